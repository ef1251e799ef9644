import field_studies
import numpy as np
import pytest

from ipmstan.blocks.block import Block
from ipmstan.simulation.observations import simulate
from ipmstan.simulation.studies import with_data

CASES = {
    "juveniles and adults": lambda: field_studies.juveniles_and_adults(),
    "lognormal counts": lambda: field_studies.juveniles_and_adults(60, error="lognormal"),
    "a million": lambda: field_studies.juveniles_and_adults(1e6),
    "two sites": lambda: field_studies.two_sites(),
    "two sites of a million": lambda: field_studies.two_sites(1e6, 5e5),
    "a tiny site beside a large one": lambda: field_studies.two_sites(20_000, 3, 1e-4),
    "immigration": lambda: field_studies.one_stage(),
    "dying out": lambda: field_studies.one_stage(15, 20, 0.15, 0),
}


@pytest.mark.parametrize("name", CASES)
def test_the_exact_fit_needs_no_help(name):
    study, truth = CASES[name]()
    simulated = study.simulate(truth, seed=0)
    fit = simulated.fit()
    assert (fit.method, fit.converged) == ("exact", True)
    assert fit.lattice.error < 1e-4
    gain = fit.loglik - simulated.replace(fixed=truth).fit().loglik
    assert 0 < gain < 2 * len(truth)
    estimates = fit.coefficients["estimate"]
    assert simulated.replace(fixed=estimates).fit().loglik == pytest.approx(fit.loglik, abs=1e-4)


@pytest.mark.parametrize(
    ("method", "case", "replicates"),
    [
        ("kalman", lambda: field_studies.juveniles_and_adults(n=25), 150),
        ("exact", lambda: field_studies.one_stage(20, 15, 0.4, 0), 80),
    ],
    ids=["kalman", "exact"],
)
def test_intervals_cover_about_95_percent_of_the_time(method, case, replicates):
    study, truth = case()
    block = Block(study)
    natural = np.tile(block.coefficients.from_names(truth), (replicates, 1))
    simulated = simulate(block, natural, np.random.default_rng(11))
    totals = simulated.numbers.sum(axis=-1)
    coefficients, numbers = [], []
    for draw in range(replicates):
        fit = with_data(study, block, simulated, draw).fit(method)
        assert fit.converged
        table = fit.coefficients
        coefficients.append((table["lower"] < natural[0]) & (natural[0] < table["upper"]))
        if draw < 40:
            last = fit.abundance().tail(totals.shape[1])
            numbers.append((last["lower"] <= totals[draw]) & (totals[draw] <= last["upper"]))
    assert 0.925 < np.mean(coefficients) < 0.975
    assert np.mean(coefficients, axis=0).min() > 0.87
    assert 0.91 < np.mean(numbers) < 0.99


def test_a_seed_repeats_a_simulation():
    study, truth = field_studies.two_sites()
    first, again, other = (study.simulate(truth, seed=s).counts[0].table.counts for s in (1, 1, 2))
    assert (first == again).all()
    assert (first != other).any()
