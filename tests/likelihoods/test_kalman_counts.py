import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from life_cycles import kalman, random_cycle, run, study_of, survey_of
from scipy import stats

import ipmstan


@settings(max_examples=25)
@given(n_stages=st.integers(1, 7), seed=st.integers(0, 10_000))
def test_any_life_cycle_equals_the_textbook_filter(n_stages, seed):
    generator = np.random.default_rng(seed)
    cycle = random_cycle(generator, n_stages, 8, 200)
    cycle.survival /= np.maximum(1.15 * cycle.survival.sum(axis=0), 1)
    cycle.immigrants += 30
    numbers = run(cycle, generator)
    surveys = [
        survey_of(numbers, generator, np.ones(n_stages), "normal", 20, replicates=2, gaps=[2, 3]),
        survey_of(numbers, generator, np.eye(n_stages)[0], "poisson", detection=0.5, gaps=[0, 3]),
    ]
    fit = study_of(cycle, surveys).fit("kalman")
    assert fit.loglik == pytest.approx(kalman(cycle, surveys), abs=1e-8)
    assert fit.components["survey0"] == pytest.approx(kalman(cycle, surveys[:1]), abs=1e-8)


def test_lognormal_counts_of_many_animals_are_close_to_the_exact_likelihood():
    generator = np.random.default_rng(1)
    cycle = random_cycle(generator, 2, 10, 50_000)
    study = study_of(
        cycle, [survey_of(run(cycle, generator), generator, [1, 1], "lognormal", 0.02)]
    )
    assert study.fit("kalman").loglik == pytest.approx(study.fit("exact").loglik, abs=0.01)


def two_years(initial, fixed, counts=(100, 130), **table):
    return ipmstan.Study(
        stages=["young ~ Poisson(old * 0.9)", "old ~ Binomial(young, 0.4) + Binomial(old, 0.7)"],
        counts=ipmstan.Counts(pd.DataFrame({"year": [1, 2], "count": counts} | table), of="old"),
        initial=initial,
        fixed={"counts.sigma": 10} | fixed,
    )


SIZES = {"initial.young": 80, "initial.old": 95}
STABLE_YOUNG = 100 * 0.9 / max(np.linalg.eigvals([[0, 0.9], [0.4, 0.7]]))


@pytest.mark.parametrize(
    ("initial", "fixed", "mean", "variance"),
    [
        ("poisson", SIZES, [80, 95], [80, 95]),
        ("point", SIZES, [80, 95], [0, 0]),
        ({"young": "Poisson(70)", "old": "Poisson(110)"}, {}, [70, 110], [70, 110]),
        ("vague", {}, [STABLE_YOUNG, 100], [STABLE_YOUNG**2, 100**2]),
    ],
)
def test_the_four_kinds_of_start(initial, fixed, mean, variance):
    fit = two_years(initial, fixed).fit("kalman")
    old = mean[1] + variance[1] / (variance[1] + 100) * (100 - mean[1])
    spread = 0.16 * variance[0] + 0.49 * 100 * variance[1] / (variance[1] + 100)
    expected = np.array([mean[1], 0.4 * mean[0] + 0.7 * old])
    sd = np.sqrt([variance[1] + 100, spread + 0.24 * mean[0] + 0.21 * old + 100])
    assert fit.loglik == pytest.approx(stats.norm.logpdf([100, 130], expected, sd).sum())
    assert fit.residuals()["residual"].to_numpy() == pytest.approx(([100, 130] - expected) / sd)


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_series_are_independent_populations(method):
    start = {"young": "Poisson(70)", "old": "Poisson(110)"}
    both = two_years(start, {}, (100, 130, 120, 95), year=[1, 2, 7, 8], series=list("aabb"))
    apart = [two_years(start, {}, counts).fit(method).loglik for counts in ((100, 130), (120, 95))]
    assert both.fit(method).loglik == pytest.approx(sum(apart), abs=1e-5)


def test_productivity_is_poisson_with_its_constants():
    table = pd.DataFrame({"year": [1, 2, 4], "broods": [10, 4, 7], "young": [23, 0, 15]})
    study = ipmstan.Study(
        rates="log(f) ~ 1", productivity=ipmstan.Productivity(table, rate="2 * f")
    )
    at_one = study.replace(fixed={"f.Intercept": 0}).fit()
    assert at_one.loglik == pytest.approx(stats.poisson.logpmf(table.young, 2 * table.broods).sum())
    estimate, se = study.fit().coefficients.loc["f.Intercept", ["estimate", "se"]]
    assert (estimate, se) == pytest.approx((np.log(38 / 42), 38**-0.5), rel=1e-3)
