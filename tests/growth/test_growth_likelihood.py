"""Growth likelihoods against closed forms and brute-force quadrature."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import ipmstan
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.exact import ExactLikelihood

RATES = ["log(r) ~ 1", "log(K) ~ 1", "log(sigma) ~ 1"]
STAGES = {
    "Ricker": "Ricker(r, K, sigma)",
    "Gompertz": "Gompertz(r, K, sigma)",
    "ThetaLogistic": "ThetaLogistic(r, K, 2, sigma)",
}


def mean_after(model, x, r, capacity):
    if model == "Gompertz":
        return x + r * (1 - x / np.log(capacity))
    return x + r * (1 - (np.exp(x) / capacity) ** (1 if model == "Ricker" else 2))


def log_density(error, count, x, sd):
    if error == "poisson":
        return stats.poisson.logpmf(count, np.exp(x))
    if error == "normal":
        return stats.norm.logpdf(count, np.exp(x), sd)
    return stats.norm.logpdf(np.log(count), x, sd) - np.log(count)


def simulated(model, error, r, capacity, sigma, sd, first, years, seed):
    generator, x, counts = np.random.default_rng(seed), np.log(first), []
    for _ in range(years):
        noise = sd * generator.normal()
        seen = {"normal": abs(np.exp(x) + noise), "poisson": generator.poisson(np.exp(x))}
        counts.append(np.exp(x + noise) if error == "lognormal" else seen[error])
        x = mean_after(model, x, r, capacity) + sigma * generator.normal()
    return pd.DataFrame({"year": 1 + np.arange(years), "count": counts})


def study_of(table, model, error, initial="poisson", at=None, detection=None):
    fixed = {}
    if at:
        *rates, sd = at
        fixed = dict(
            zip(["r.Intercept", "K.Intercept", "sigma.Intercept"], np.log(rates), strict=True)
        )
        fixed |= {} if error == "poisson" else {"counts.sigma": sd}
    counts = ipmstan.Counts(table, of="N", error=error, name="counts", detection=detection)
    stages = [f"N ~ {STAGES[model]}"]
    return ipmstan.Study(rates=RATES, stages=stages, counts=counts, initial=initial, fixed=fixed)


def quadrature(table, model, error, at, first, grid, detection=1.0):
    """The forward algorithm on one fine grid. `first` is the mean and sd of the log start."""
    r, capacity, sigma, sd = at
    step = grid[1] - grid[0]
    law = stats.norm.pdf(grid[:, None], mean_after(model, grid, r, capacity), sigma) * step
    x = grid if first[1] else np.array([first[0]])
    chances = stats.norm.pdf(grid, *first) * step if first[1] else np.ones(1)
    total = 0.0
    for year in range(table["year"].min(), table["year"].max() + 1):
        for count in table["count"][table["year"] == year]:
            chances = chances * np.exp(log_density(error, count, x + np.log(detection), sd))
        total += np.log(chances.sum())
        chances /= chances.sum()
        if len(x) == 1:
            chances = stats.norm.pdf(grid, mean_after(model, x, r, capacity), sigma) * step
        else:
            chances = law @ chances
        x = grid
    return total


def gompertz_closed_form(table, at, first):
    """The log counts are jointly normal."""
    r, capacity, sigma, sd = at
    slope, lags = 1 - r / np.log(capacity), (table["year"] - table["year"].min()).to_numpy()
    since = lags[:, None] - np.arange(lags.max() + 1)
    loadings = np.where(since >= 0, slope ** np.maximum(since, 0), 0)
    loadings *= [first[1], *[sigma] * lags.max()]
    mean = np.log(capacity) + slope**lags * (first[0] - np.log(capacity))
    covariance = loadings @ loadings.T + sd**2 * np.eye(len(lags))
    logs = np.log(table["count"].to_numpy())
    return stats.multivariate_normal.logpdf(logs, mean, covariance) - logs.sum()


@pytest.mark.parametrize("model", STAGES)
@pytest.mark.parametrize(("error", "sd"), [("poisson", 0), ("normal", 8), ("lognormal", 0.2)])
@pytest.mark.parametrize("known", [True, False])
def test_gaps_replicates_and_detection_match_quadrature(model, error, sd, known):
    at = (0.4, 80, 0.15, sd)
    once = simulated(model, error, *at, 30, 16, seed=1).drop([3, 4, 5, 11])
    again = once[::3].assign(count=once["count"][::3] + 2, replicate="b")
    table = pd.concat([once.assign(replicate="a"), again])
    initial = {"N": 40 if known else "LogNormal(3.7, 0.8)"}
    fit = study_of(table, model, error, initial, at, detection=0.8).fit()
    first = (np.log(40), 0) if known else (3.7, 0.8)
    expected = quadrature(table, model, error, at, first, np.linspace(-2, 7, 500), 0.8)
    assert fit.converged
    assert fit.loglik == pytest.approx(expected, abs=1e-5)


@settings(max_examples=20)
@given(st.floats(0.05, 3), st.floats(-12, -0.5), st.floats(-3, -0.5), st.integers(0, 99))
def test_gompertz_with_lognormal_counts_is_the_kalman_likelihood(r, log_sigma, log_sd, seed):
    at = (r, 500, np.exp(log_sigma), np.exp(log_sd))
    table = simulated("Gompertz", "lognormal", *at, 100, 20, seed).drop([2, 9, 10])
    study = study_of(table, "Gompertz", "lognormal", {"N": "LogNormal(4.5, 1)"}, at)
    expected = gompertz_closed_form(table, at, (4.5, 1))
    assert study.fit("kalman").loglik == pytest.approx(expected, abs=1e-7)
    assert study.fit("exact").loglik == pytest.approx(expected, abs=1e-5)


def test_series_share_rates_and_have_their_own_starts():
    at, grid = (0.3, 200, 0.1, 0), np.linspace(0, 7, 600)
    starts = {"east": 20, "west": 300}
    tables = {
        name: simulated("Ricker", "poisson", *at, first, 12, seed=first).assign(series=name)
        for name, first in starts.items()
    }
    tables["west"]["year"] += 5
    fit = study_of(pd.concat(tables.values()), "Ricker", "poisson", at=at).fit()
    best = [
        optimize.minimize_scalar(
            lambda x, table=table: -quadrature(table, "Ricker", "poisson", at, (x, 0), grid),
            bounds=(2, 6.5),
        )
        for table in tables.values()
    ]
    assert fit.loglik == pytest.approx(-sum(each.fun for each in best), abs=1e-5)
    found = fit.coefficients["estimate"][["initial.N[east]", "initial.N[west]"]]
    assert found.to_numpy() == pytest.approx(np.exp([each.x for each in best]), rel=1e-3)


def test_two_centuries_from_three_animals_with_zero_counts():
    at = (0.1, 1000, 0.1, 0)
    table = simulated("Ricker", "poisson", *at, 3, 200, seed=2)
    table["count"] = np.random.default_rng(0).binomial(table["count"], 0.05)
    assert (table["count"] == 0).sum() >= 10
    fit = study_of(table, "Ricker", "poisson", {"N": 3}, detection=0.05).fit()
    best = (*np.exp(fit.coefficients["estimate"]), 0)
    grid = np.linspace(-3, 9, 900)
    assert not fit.warnings
    expected = quadrature(table, "Ricker", "poisson", best, (np.log(3), 0), grid, 0.05)
    assert fit.loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("r", "gaps"), [(2.3, []), (2.9, []), (2.9, [7, 20]), (3.6, [])])
def test_cycles_and_chaos(r, gaps):
    truth = (r, 100, 0.15, 0)
    table = simulated("Ricker", "poisson", *truth, 50, 40, seed=3).drop(gaps)
    fit = study_of(table, "Ricker", "poisson", {"N": "LogNormal(4, 1)"}).fit()
    best, grid = (*np.exp(fit.coefficients["estimate"]), 0), np.linspace(-16, 8, 2000)
    assert fit.converged
    assert best[0] == pytest.approx(r, rel=0.1)
    expected = quadrature(table, "Ricker", "poisson", best, (4, 1), grid)
    assert fit.loglik == pytest.approx(expected, abs=1e-4)


def without_process_error(table, r, capacity, first):
    x = np.linspace(-0.8, 0.8, 2001) + np.log(20) if first[1] else np.array([first[0]])
    logs = stats.norm.logpdf(x, *first) + np.log(x[1] - x[0]) if first[1] else np.zeros(1)
    for count in table["count"]:
        logs = logs + log_density("poisson", count, x, 0)
        x = mean_after("Ricker", x, r, capacity)
    return special.logsumexp(logs)


@pytest.mark.parametrize("first", [(np.log(20), 0), (3, 1)])
def test_no_process_error_is_a_boundary_with_the_right_likelihood(first):
    table = simulated("Ricker", "poisson", 0.2, 400, 0, 0, 20, 40, seed=1)
    initial = {"N": "LogNormal(3, 1)" if first[1] else 20}
    fit = study_of(table, "Ricker", "poisson", initial).fit()
    best = optimize.minimize(
        lambda logs: -without_process_error(table, *np.exp(logs), first), np.log([0.2, 400])
    )
    assert fit.converged
    assert [(w.code, w.parameters) for w in fit.warnings] == [("boundary", ("sigma.Intercept",))]
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert fit.lattice.n_states < 80
    assert fit.abundance()[["estimate", "lower", "upper"]].notna().all().all()


def test_no_count_error_is_a_boundary_with_the_right_likelihood():
    table = simulated("Gompertz", "lognormal", 1.0, 500, 0.2, 0, 400, 30, seed=1)
    study = study_of(table, "Gompertz", "lognormal", {"N": "LogNormal(6, 1)"})
    fit = study.fit()
    *logs, sd = fit.coefficients["estimate"]
    assert [(w.code, w.parameters) for w in fit.warnings] == [("boundary", ("counts.sigma",))]
    expected = gompertz_closed_form(table, (*np.exp(logs), sd), (6, 1))
    assert fit.loglik == pytest.approx(expected, abs=1e-5)
    assert fit.loglik == pytest.approx(study.fit("kalman").loglik, abs=1e-5)


@pytest.mark.parametrize("sigma", [0.2, 0.01, 1e-7])
def test_drawn_paths_have_the_smoothed_moments_and_steps(sigma):
    at = (0.3, 500, sigma, 0.3)
    table = simulated("Gompertz", "lognormal", *at, 100, 12, seed=4)
    fit = study_of(table, "Gompertz", "lognormal", {"N": "LogNormal(4.5, 1)"}, at).fit()
    exact, points = ExactLikelihood(fit._estimates.block, EmbeddedEngine()), np.zeros((1500, 0))
    paths = exact.paths_model(exact.plan(points[:1])).draw(points, np.random.default_rng(0))[1]
    logs, moments = np.log(paths[..., 0]), exact.smoother.moments(points[:1])
    variance = moments.covariance[0, :, 0, 0]
    assert (np.abs(logs.mean(axis=0) - moments.mean[0, :, 0]) < 0.1 * np.sqrt(variance)).all()
    assert logs.var(axis=0) == pytest.approx(variance, rel=0.15)
    steps = logs[:, 1:] - mean_after("Gompertz", logs[:, :-1], 0.3, 500)
    assert 0.7 * sigma < steps.std() < 1.1 * sigma


def test_a_lattice_set_by_hand():
    study = ipmstan.example("growth")
    fit = study.fit(strides={"N": 0.03}, bounds={"N": (200, 10000)})
    assert fit.lattice.strides == {"N": 0.03}
    assert fit.loglik == pytest.approx(study.fit().loglik, abs=1e-5)


@pytest.mark.parametrize("initial", ["poisson", "point"])
def test_detection_with_no_covariate_is_confounded_with_capacity(initial):
    table = simulated("Ricker", "poisson", 0.3, 300, 0.1, 0, 100, 40, seed=5)
    study = study_of(table, "Ricker", "poisson", initial)
    counts = study.counts[0].replace(detection="p")
    fit = study.replace(rates=[*RATES, "logit(p) ~ 1"], counts=counts).fit()
    (warning,) = fit.warnings
    assert warning.code == "redundant"
    assert {"K.Intercept", "p.Intercept"} <= set(warning.parameters)
    assert fit.loglik == pytest.approx(study.fit().loglik, abs=1e-5)


def test_every_argument_may_change_from_year_to_year():
    table = simulated("Ricker", "poisson", 0.3, 100, 0.1, 0, 40, 12, seed=6)
    food = np.sin(np.arange(12))
    fixed = {"r.Intercept": 0.3, "K.Intercept": 4.6, "theta.Intercept": 0.2, "sigma.Intercept": -2}
    study = study_of(table, "Ricker", "poisson").replace(
        rates=["identity(r) ~ food", *(f"log({rate}) ~ food" for rate in ("K", "theta", "sigma"))],
        stages=["N ~ ThetaLogistic(r, 2 * K, theta, sigma)"],
        covariates=table[["year"]].assign(food=food),
        initial={"N": "LogNormal(3.7, 0.5)"},
        fixed=fixed | {name.replace("Intercept", "food"): 0.4 for name in fixed},
    )
    x, step = np.linspace(1, 7, 600, retstep=True)
    chances = stats.norm.pdf(x, 3.7, 0.5) * step
    for count, shift in zip(table["count"], 0.4 * food, strict=True):
        chances = chances * stats.poisson.pmf(count, np.exp(x))
        expected = np.log(chances.sum())
        r, capacity, theta, sigma = 0.3 + shift, *np.exp(np.array([4.6, 0.2, -2]) + shift)
        mean = x + r * (1 - (np.exp(x) / (2 * capacity)) ** theta)
        chances = stats.norm.pdf(x[:, None], mean, sigma) @ chances * step
    assert study.fit().loglik == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("at", "gaps"), [((2.9, 100, 0.15, 0), [5, 6]), ((2.9, 1000, 0.05, 0), [4, 5, 6, 7])]
)
def test_a_gap_in_a_chaotic_series_may_hide_a_boom_or_a_bust(at, gaps):
    first, grid = np.log(at[1] / 2), np.log(at[1]) + np.linspace(-9, 3, 1000)
    table = simulated("Ricker", "poisson", *at, at[1] / 2, 12, seed=len(gaps)).drop(gaps)
    fit = study_of(table, "Ricker", "poisson", {"N": f"LogNormal({first}, 1)"}, at).fit()
    expected = quadrature(table, "Ricker", "poisson", at, (first, 1), grid)
    assert fit.loglik == pytest.approx(expected, abs=1e-5)
    assert "approximate" in [notice.code for notice in fit.warnings]
