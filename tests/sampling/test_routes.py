"""Posteriors against quadrature over a brute-force forward algorithm."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ipmstan
from ipmstan.inference.sampling import sample_clones

QUICK = {"chains": 2, "warmup": 170, "seed": 1}


def by_quadrature(counts, start, size):
    """The posterior mean and sd of log f, and the mean number in each year."""
    grid, states = np.linspace(-5, 1, 91), np.arange(size)
    survive = stats.binom.pmf(states, states[:, None], 0.5)
    seen = stats.poisson.pmf(np.array(counts)[:, None], states)
    weights, means = [], []
    for log_f in grid:
        born = stats.poisson.pmf(states, states[:, None] * np.exp(log_f))
        step = np.array([np.convolve(a, b)[:size] for a, b in zip(survive, born, strict=True)])
        forward, backward = [stats.poisson.pmf(states, start) * seen[0]], [np.ones(size)]
        for ahead, behind in zip(seen[1:], seen[:0:-1], strict=True):
            forward.append(forward[-1] @ step * ahead)
            backward.insert(0, step @ (behind * backward[0]))
        joint = np.array(forward) * backward
        weights.append(joint[0].sum() * stats.norm.pdf(log_f, -1, 1))
        means.append(joint @ states / joint.sum(axis=1))
    weights = np.array(weights) / sum(weights)
    mean = weights @ grid
    return mean, np.sqrt(weights @ (grid - mean) ** 2), weights @ np.array(means)


def agrees_with_quadrature(one_stage, counts, size, **options):
    study = one_stage(
        counts,
        initial={"N": f"Poisson({counts[0]})"},
        fixed={"phi.Intercept": 0},
        priors={"f.Intercept": "Normal(-1, 1)"},
    )
    posterior = study.sample(**QUICK | options)
    mean, sd, numbers = by_quadrature(counts, counts[0], size)
    row, abundance = posterior.coefficients.loc["f.Intercept"], posterior.abundance()
    assert row["mean"] == pytest.approx(mean, abs=3.5 * sd / np.sqrt(row["ess_bulk"]))
    assert row["sd"] == pytest.approx(sd, rel=0.15)
    assert (np.abs(abundance["mean"] - numbers) < 0.2 * abundance["sd"] + 0.02).all()
    assert "lattice" not in [notice.code for notice in posterior.warnings]
    return posterior


@pytest.mark.parametrize("route", [None, "direct"])
def test_both_routes_give_the_exact_posterior(one_stage, route):
    posterior = agrees_with_quadrature(one_stage, [14, 19, 12, 17], 70, route=route, draws=400)
    assert posterior.route == (route or "importance")


def test_a_population_near_extinction_takes_the_direct_route(one_stage):
    counts = [4, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]
    posterior = agrees_with_quadrature(one_stage, counts, 40, draws=300)
    assert posterior.route == "direct"
    assert "unsafe" in posterior.summary()


def test_forced_weights_that_are_unreliable_carry_a_warning(one_stage):
    study = one_stage([4, 1, *[0] * 10], initial={"N": "Poisson(4)"})
    posterior = study.sample(route="importance", draws=100, **QUICK)
    assert "pareto_k" in [notice.code for notice in posterior.warnings]


def test_kalman_paths_have_the_smoothers_moments(one_stage):
    fixed = {"phi.Intercept": 0, "f.Intercept": -0.7, "counts.sigma": 30, "initial.N": 500}
    table = pd.DataFrame(
        {"year": [1, 2, 3, 4] * 2, "series": [*"aaaabbbb"], "count": [510, 480, 520, 470] * 2}
    )
    fixed |= dict.fromkeys(["initial.N[a]", "initial.N[b]"], fixed.pop("initial.N"))
    study = one_stage(table, "normal", fixed=fixed)
    fit = study.fit("kalman")
    for method in ("kalman", "exact"):
        posterior = study.sample(method, draws=300, seed=1)
        for name in ("abundance", "growth_rates"):
            drawn, smoothed = (getattr(each, name)().head(6) for each in (posterior, fit))
            assert drawn.iloc[:, :3].to_numpy().tolist() == smoothed.iloc[:, :3].to_numpy().tolist()
            assert (np.abs(drawn["mean"] - smoothed["estimate"]) < 0.15 * smoothed["se"]).all()
            assert drawn["sd"].tolist() == pytest.approx(smoothed["se"].tolist(), rel=0.1)


def test_a_uniform_prior_bounds_the_weighted_draws(one_stage):
    priors = {"f.Intercept": "Uniform(-0.5, 0)", "initial.N": "Uniform(10, 12)"}
    study = one_stage([14, 12, 12, 9], priors=priors, fixed={"phi.Intercept": 0})
    posterior = study.sample(draws=150, **QUICK)
    draws = posterior.draws()
    assert draws["f.Intercept"].between(-0.5, 0).all()
    assert draws["initial.N"].between(10, 12).all()
    assert posterior.priors["overlap"]["initial.N"] > 0.7
    assert posterior.draws("rates")["f"].to_numpy().min() >= np.exp(-0.5)


def test_clones_raise_the_likelihood_to_a_power(nests):
    study = nests([3, 5], "identity(f) ~ 1", priors={"f.Intercept": "Gamma(2, 1)"})
    row = sample_clones(study, 10, seed=1).coefficients.loc["f.Intercept"]
    exact = stats.gamma(2 + 80, scale=1 / (1 + 200))
    assert [row["mean"], row["sd"]] == pytest.approx([exact.mean(), exact.std()], rel=0.06)


def test_each_clone_has_its_own_random_effects(nests):
    young = [21, 9, 30, 12, 44]
    cloned = sample_clones(nests(young, "log(f) ~ (1 | year)"), 4, seed=1, draws=600)
    repeated = nests(young * 4, "log(f) ~ (1 | year)").sample(seed=2, draws=600)
    for name in ("f.Intercept", "f.sd"):
        one, other = cloned.coefficients.loc[name], repeated.coefficients.loc[name]
        assert one["mean"] == pytest.approx(other["mean"], abs=0.2 * other["sd"])
        assert one["sd"] == pytest.approx(other["sd"], rel=0.15)


def test_simulation_based_calibration_with_a_random_effect():
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "sampler_ranks.py"))
    assert (script["uniformity"](script["ranks"](40, seed=1)) > 0.005).all()


def test_maximum_likelihood_refuses_a_random_effect(nests):
    with pytest.raises(ipmstan.InputError, match="ipmstan sample"):
        nests([3, 5], "log(f) ~ (1 | year)").fit()


def test_cuts_are_found_held_and_reported(one_stage):
    counts = [300, 380, 490, 610, 520, 640, 560, 470, 600, 530, 650, 570, 480, 620]
    rates = ["logit(phi) ~ 1", "log(f) ~ threshold(counts) + (1 | year)"]
    fixed = {"phi.Intercept": 0, "counts.sigma": 20, "f.sd": 0.05}
    posterior = one_stage(counts, "normal", rates=rates, fixed=fixed).sample(
        "kalman", draws=50, **QUICK
    )
    (notice,) = (each for each in posterior.warnings if each.code == "threshold")
    assert notice.parameters == ("f.cut[1]",)
    assert 530 < posterior._block.study.fixed["f.cut[1]"] < 560
    assert posterior.coefficients["lower"]["f.threshold[1]"] > 0
