import numpy as np
import pytest
from life_cycles import (
    Cycle,
    Survey,
    random_cycle,
    run,
    study_of,
    summed_over_all_states,
    survey_of,
)

ERRORS = [("poisson", 0.0), ("normal", 1.5), ("lognormal", 0.3)]


def random_surveys(cycle, generator):
    numbers, n_stages = run(cycle, generator), len(cycle.initial)
    surveys = []
    for number in range(generator.integers(1, 3)):
        error, sigma = ERRORS[generator.integers(3)]
        of = generator.random(n_stages) < 0.5
        of[generator.integers(n_stages)] = True
        surveys.append(
            survey_of(
                numbers,
                generator,
                of.astype(float),
                error,
                sigma,
                detection=generator.choice([1, 0.6]),
                replicates=generator.integers(1, 3),
                gaps=[1 + number],
            )
        )
    return surveys


@pytest.mark.parametrize(
    ("n_stages", "seed"),
    [(n, seed) for n, many in ((1, 8), (2, 24), (3, 5)) for seed in range(many)],
)
def test_random_small_life_cycles_equal_the_sum_over_all_states(n_stages, seed):
    generator = np.random.default_rng([n_stages, seed])
    size, n_years, most = {1: (8, 7, 70), 2: (5, 5, 48), 3: (1.5, 4, 21)}[n_stages]
    cycle = random_cycle(generator, n_stages, n_years, size)
    surveys = random_surveys(cycle, generator)
    fit = study_of(cycle, surveys).fit("exact")
    assert fit.converged
    assert fit.loglik == pytest.approx(summed_over_all_states(cycle, surveys, most)[0], abs=1e-8)


def cycle_of(survival, births, initial, immigrants=None, n_years=5):
    immigrants = np.zeros(len(initial)) if immigrants is None else immigrants
    arrays = (np.array(each, dtype=float) for each in (survival, births, immigrants, initial))
    return Cycle(*arrays, np.linspace(0.95, 1.05, n_years - 1))


# Large enough for strides above one and for windows that leave zero, small enough to enumerate.
MIDDLING = {
    "delayed breeding": cycle_of([[0, 0], [0.7, 0.7]], [[0, 0.45], [0, 0]], [40, 90]),
    "juveniles and adults": cycle_of([[0, 0], [0.3, 0.7]], [[0, 1.0], [0, 0]], [90, 90]),
    "two sites": cycle_of([[0.5, 0.1], [0.15, 0.5]], [[0.4, 0], [0, 0.35]], [80, 80], [5, 0]),
}


@pytest.mark.parametrize("name", MIDDLING)
def test_strides_and_windows_lose_nothing_that_matters(name):
    cycle, generator = MIDDLING[name], np.random.default_rng(3)
    surveys = [survey_of(run(cycle, generator), generator, [0, 1], "normal", 12.0)]
    fit = study_of(cycle, surveys).fit()
    loglik, last = summed_over_all_states(cycle, surveys, 190)
    assert max(fit.lattice.strides.values()) > 1
    assert fit.lattice.error < 1e-4
    assert fit.loglik == pytest.approx(loglik, abs=1e-5)
    numbers = fit.abundance().query("year == 2005").set_index("stage")
    for stage, chances in (("s0", last.sum(axis=1)), ("s1", last.sum(axis=0))):
        values = np.arange(len(chances))
        mean = chances @ values
        assert numbers.loc[stage, "estimate"] == pytest.approx(mean, abs=1e-3)
        assert numbers.loc[stage, "se"] == pytest.approx(
            np.sqrt(chances @ (values - mean) ** 2), 1e-3
        )


def counted(of, error, sigma, counts):
    return [Survey(np.array(of, float), error, sigma, 1.0, np.array(counts, float)[:, None])]


HARD = {
    "dies out": (
        cycle_of([[0.4]], [[0.3]], [12], n_years=12),
        counted([1], "poisson", 0, [13, 9, 4, 5, 1, 0, 0, 0, 0, 0, 0, 0]),
        80,
    ),
    "two stages die out": (
        cycle_of([[0, 0], [0.2, 0.5]], [[0, 0.6], [0, 0]], [5, 9], n_years=10),
        counted([0, 1], "poisson", 0, [10, 6, 2, 0, 0, 0, 0, 0, 0, 0]),
        50,
    ),
    "returns after many zeros": (
        cycle_of([[0.5]], [[0.5]], [3], n_years=9),
        counted([1], "poisson", 0, [2, 0, 0, 0, 0, 0, 1, 14, 25]),
        120,
    ),
    "crashes far into the tail": (
        cycle_of([[0.5]], [[0.5]], [100]),
        counted([1], "normal", 1.0, [100, 104, 5, 6, 4]),
        220,
    ),
    "booms far into the tail": (
        cycle_of([[0.5]], [[0.5]], [10]),
        counted([1], "normal", 1.0, [10, 9, 80, 85, 78]),
        220,
    ),
    "a long gap": (
        cycle_of([[0.5]], [[0.55]], [4], n_years=16),
        counted([1], "poisson", 0, [3, *[np.nan] * 14, 30]),
        250,
    ),
    "a tiny stage beside a larger one": (
        cycle_of([[0.6, 0.1], [0.002, 0.4]], [[0.4, 0], [0, 0.2]], [300, 1]),
        counted([1, 0], "normal", 25.0, [310, 280, 320, 335, 300])
        + counted([0, 1], "poisson", 0, [1, 0, 3, 0, 1]),
        [520, 30],
    ),
    "many young from each parent": (
        cycle_of([[0, 0], [0.01, 0.5]], [[0, 60], [0, 0]], [120, 2], n_years=4),
        counted([1, 0], "normal", 4.0, [118, 115, 185, 121]),
        [260, 25],
    ),
    "certain survival": (
        Cycle(
            np.array([[0, 0], [1.0, 0]]),
            np.array([[0, 1.0], [0, 0]]),
            np.zeros(2),
            np.array([6.0, 5]),
            np.ones(4),
        ),
        counted([0, 1], "poisson", 0, [5, 7, 4, 6, 3]),
        60,
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_cases_equal_the_sum_over_all_states(name):
    cycle, surveys, most = HARD[name]
    fit = study_of(cycle, surveys).fit("exact")
    assert fit.converged
    assert fit.loglik == pytest.approx(summed_over_all_states(cycle, surveys, most)[0], abs=1e-5)


@pytest.mark.parametrize("name", MIDDLING)
@pytest.mark.parametrize("noise", [0.0003, 0.05])
def test_a_million_animals_are_all_but_normal(name, noise):
    small, generator = MIDDLING[name], np.random.default_rng(5)
    cycle = Cycle(
        small.survival, small.births, small.immigrants * 1e4, small.initial * 1e4, small.weather
    )
    surveys = [survey_of(run(cycle, generator), generator, [1, 1], "normal", noise * 1e6)]
    study = study_of(cycle, surveys)
    fit = study.fit()
    assert (fit.method, fit.converged) == ("exact", True)
    assert fit.loglik == pytest.approx(study.fit("kalman").loglik, abs=5e-3)


def test_each_count_data_set_is_taken_given_those_before_it():
    cycle, surveys, most = HARD["a tiny stage beside a larger one"]
    fit = study_of(cycle, surveys).fit()
    first = summed_over_all_states(cycle, surveys[:1], most)[0]
    assert fit.components["survey0"] == pytest.approx(first, abs=1e-5)
    assert fit.components.sum() == pytest.approx(fit.loglik)
