from concurrent.futures import ThreadPoolExecutor

import field_studies
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import maximise
from ipmstan.inference.search import _about_peaks
from ipmstan.inference.start import starting_point


def nests(young, rates, rate="f", name="nests", **covariates):
    table = pd.DataFrame({"year": range(len(young)), "broods": 10, "young": young})
    return ipmstan.Study(
        rates=rates,
        covariates=table[["year"]].assign(**covariates) if covariates else None,
        productivity=ipmstan.Productivity(table, rate=rate, name=name),
    )


def codes(fit):
    return {notice.code: notice.parameters for notice in fit.warnings}


def test_a_boundary_counts_as_a_parameter_and_leaves_the_other_errors_usable():
    fit = nests([20, 0, 45], "log(f) ~ factor(year)").fit()
    assert codes(fit) == {"boundary": ("f.year[1]",)}
    assert (fit.converged, fit.n_parameters) == (True, 3)
    assert fit.coefficients.loc["f.year[2]", "se"] == pytest.approx(np.sqrt(1 / 20 + 1 / 45), 1e-3)


def test_a_boundary_in_the_reference_year_leaves_the_other_years_rates_usable():
    fit = nests([0, 20, 45], "log(f) ~ factor(year)").fit()
    assert len(codes(fit)["boundary"]) == 3
    rates = fit.rates()
    assert list(rates["status"]) == ["boundary", "estimated", "estimated"]
    assert rates["se"][1:].to_numpy() == pytest.approx(np.sqrt([20, 45]) / 10, rel=1e-3)


def test_a_rare_event_is_no_boundary():
    fit = nests([3, 1], "log(f) ~ 1", rate="f * 10000000").fit()
    assert not fit.warnings
    assert fit.coefficients.loc["f.Intercept", "se"] == pytest.approx(0.5, rel=1e-3)


@pytest.mark.parametrize("scale", [1, 100_000])
@pytest.mark.parametrize("rate", ["a * b * c", "(a + b) * c"])
def test_redundant_parameters_are_named_and_not_counted(rate, scale):
    young = np.array([20, 31, 45, 52]) * scale
    fit = nests(young, ["log(a) ~ 1", "log(b) ~ 1", "log(c) ~ 0 + x"], rate, x=[0, 1, 2, 3]).fit()
    plain = nests(young, "log(f) ~ x", x=[0, 1, 2, 3]).fit()
    assert codes(fit) == {"redundant": ("a.Intercept", "b.Intercept")}
    assert (fit.n_parameters, fit.aic) == (2, pytest.approx(plain.aic))
    assert fit.coefficients.loc["c.x", "se"] == pytest.approx(
        plain.coefficients.loc["f.x", "se"], 1e-3
    )
    assert fit.correlation.loc["a.Intercept"].isna().all()


def test_covariates_that_repeat_each_other_are_redundant():
    fit = nests([20, 31, 45], "log(f) ~ x + y", x=[1, 2, 4], y=[10, 20, 40]).fit()
    assert codes(fit) == {"redundant": ("f.x", "f.y")}
    assert (fit.rates()["status"] == "estimated").all()


@pytest.mark.parametrize(("origin", "unit"), [(1990, 1), (0, 1e-6), (5e6, 1e4)])
def test_the_origin_and_unit_of_a_covariate_do_not_matter(origin, unit):
    x, young = np.arange(6.0), [20, 31, 45, 41, 40, 22]
    plain = nests(young, "log(f) ~ x + I(x^2)", x=x).fit()
    moved = nests(young, "log(f) ~ x + I(x^2)", x=origin + unit * x).fit()
    assert not moved.warnings
    assert moved.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert moved.rates()["se"].to_numpy() == pytest.approx(plain.rates()["se"].to_numpy(), 1e-2)


def test_a_search_that_starts_on_a_false_boundary_comes_back():
    fit = nests([20, 31], "logit(f) ~ 1", rate="5 * f").fit(start={"f.Intercept": 30})
    assert not fit.warnings
    assert fit.rates()["estimate"][0] == pytest.approx(0.51, abs=1e-4)


def test_an_identity_link_can_end_on_its_limit():
    fit = nests([0, 0, 9, 30], "identity(f) ~ x", x=[0, 1, 2, 3]).fit()
    assert fit.converged
    assert "f is 0 in 0" in fit.warnings[0].message
    assert fit.rates()["estimate"].to_numpy() == pytest.approx(np.arange(4) * 39 / 60, abs=1e-4)


def test_shares_of_a_stage_can_add_up_to_one():
    counts = [
        ipmstan.Counts(
            pd.DataFrame({"year": [1, 2], "count": seen}), of=of, error="poisson", name=of
        )
        for of, seen in (("a", [100, 75]), ("b", [0, 50]))
    ]
    fit = ipmstan.Study(
        rates=["logit(stay) ~ 1", "logit(move) ~ 1"],
        stages=["a ~ Binomial(a, stay)", "b ~ Binomial(a, move)"],
        initial={"a": "Poisson(100)", "b": "Poisson(0)"},
        counts=counts,
    ).fit("exact")
    total, stay = np.ogrid[:200, :200]
    first = stats.poisson.pmf(total, 100) * stats.poisson.pmf(100, total)
    seen = stats.poisson.pmf(75, stay) * stats.poisson.pmf(50, np.maximum(total - stay, 0))
    best = optimize.minimize_scalar(
        lambda share: -np.log((first * stats.binom.pmf(stay, total, share) * seen).sum()),
        bounds=(0.3, 0.9),
    )
    assert (fit.converged, set(codes(fit)["boundary"])) == (
        True,
        {"stay.Intercept", "move.Intercept"},
    )
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)


def test_a_fit_runs_in_any_thread():
    study, truth = field_studies.one_stage()
    simulated = study.simulate(truth, seed=0)
    with ThreadPoolExecutor(2) as threads:
        fits = list(threads.map(simulated.fit, ["kalman", "exact"]))
    assert [fit.loglik for fit in fits] == pytest.approx(
        [simulated.fit(f.method).loglik for f in fits]
    )


def test_a_search_stuck_on_a_slope_is_not_called_redundant():
    class Cliff:
        """Defined at one point only, so that no curvature can be measured."""

        def gradients(self, points):
            return np.where(points.any(axis=1), -np.inf, 0.0), ~points.any(axis=1)[:, None] * [
                [5.0]
            ]

    geometry = Geometry(Block(nests([20, 31], "log(f) ~ 1")), np.zeros(1))
    assert not maximise(Cliff(), np.zeros(1), geometry).converged


def test_a_count_that_cannot_happen_is_refused():
    study, truth = field_studies.one_stage(immigrants=0)
    with pytest.raises(ipmstan.InputError, match="in 1990, which is impossible"):
        study.simulate(truth, seed=0).replace(initial={"N": "Poisson(0)"}).fit()


def test_the_kalman_filter_owns_up_to_a_population_that_dies_out():
    study, truth = field_studies.one_stage(15, 20, 0.15, 0)
    simulated = study.simulate(truth, seed=0)
    assert "approximate" in codes(simulated.fit("kalman"))
    assert "approximate" not in codes(simulated.fit())


def test_too_many_animals_for_the_lattice_go_to_the_kalman_filter():
    study, truth = field_studies.one_stage(1e10, 10, 0.4, 0, "normal")
    simulated = study.simulate(truth, seed=0)
    assert (simulated.fit().method, set(codes(simulated.fit()))) == ("kalman", {"approximate"})
    with pytest.raises(ipmstan.InputError, match="100,000,000 animals"):
        simulated.fit("exact")


def test_releases_in_some_years_only_need_no_starting_values():
    study, truth = field_studies.one_stage(immigrants=0)
    study = study.replace(
        rates=[*study.rates, "identity(settled) ~ 0 + released"],
        stages=["N ~ Binomial(N, s) + Poisson(N * f + settled)"],
        covariates=pd.DataFrame(
            {"year": field_studies.years(20), "released": [0, 20, 20, 20] + [0] * 16}
        ),
        initial={"N": "Poisson(0)"},
    )
    del truth["initial.N"]
    simulated = study.simulate(truth | {"settled.released": 0.7}, seed=1)
    assert 0.05 < starting_point(Block(simulated))[-1] < 2
    lower, upper = simulated.fit().coefficients.loc["settled.released", ["lower", "upper"]]
    assert lower < 0.7 < upper


def test_an_index_is_not_silently_taken_for_animals():
    study, _ = field_studies.one_stage(error="normal")
    table = pd.DataFrame({"year": field_studies.years(4), "count": [1, 1.08, 0.97, 1.2]})
    fixed = {"s.Intercept": 0, "p.Intercept": 0, "f.Intercept": -1, "arrivals.Intercept": -1}
    fixed |= {"counts.sigma": 1, "initial.N": 1}
    for detection, expected in ((None, True), (0.01, False)):
        index = ipmstan.Counts(table, of="N", detection=detection)
        assert ("index" in codes(study.replace(counts=index, fixed=fixed).fit())) == expected


def with_counts(study, years, counts):
    table = pd.DataFrame({"year": years, "count": counts})
    return study.replace(counts=ipmstan.Counts(table, of="N", error="poisson"))


def test_a_count_with_an_extra_zero_is_named():
    study, truth = field_studies.one_stage(120, 12, 0.4, 0)
    counts = [122, 109, 106, 113, 131, 116, 90, 1600, 124, 135, 143, 135]
    mistyped = with_counts(study.simulate(truth, seed=0), field_studies.years(12), counts)
    for fit in (mistyped.fit(), mistyped.fit("kalman")):
        assert fit.method == "kalman"
        assert "1600 in 1997" in fit.warnings[0].message


@pytest.mark.parametrize("years", [[1900, 1991, 1992, 1993], [1, 2, 3, 4]])
def test_suspect_years_get_a_warning(years):
    study, truth = field_studies.one_stage()
    assert "years" in codes(with_counts(study.simulate(truth, seed=0), years, 40).fit("kalman"))


def test_rival_maxima_get_a_warning():
    assert not _about_peaks([]) + _about_peaks([-5.0, -5.001]) + _about_peaks([-9.0, -5.0, -5.0])
    for peaks in ([-9.0, -9.0, -5.0], [-9.0, -7.0, -5.0, -5.0]):
        assert "from -9.00 to -5.00" in _about_peaks(peaks)[0].message


def test_recoveries_named_by_the_end_of_their_year_get_a_warning():
    for first, expected in ((2001, False), (2002, True)):
        table = pd.DataFrame({"year": [2001, 2002], "ringed": 90, first: [9, 0], first + 1: [5, 8]})
        rings = ipmstan.Recoveries(table, survival="s", reporting=0.2)
        fit = ipmstan.Study(rates="logit(s) ~ 1", recoveries=rings).fit()
        assert ("years" in codes(fit)) == expected


def test_negative_simulated_counts_can_be_refitted():
    study, truth = field_studies.one_stage(4, 15, 0.2, 0.5, "normal")
    simulated = study.simulate(truth | {"counts.sigma": 4}, seed=0)
    assert simulated.counts[0].table.counts.min() < -1
    assert np.isfinite(starting_point(Block(simulated))).all()
    assert simulated.fit().converged
