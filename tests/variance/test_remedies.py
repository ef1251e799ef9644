import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import make_smoothing_spline
from scipy.optimize import minimize_scalar

import ipmstan
from ipmstan.cli import main
from ipmstan.inference.remedies.plug_in import smoothing_spline
from ipmstan.inference.remedies.pseudo_replicates import with_pseudo_replicates

SMOOTH = [200, 204, 211, 209, 215, 222, 219, 226, 235, 231, 228, 238]
NOISY = [200, 262, 191, 242, 270, 205, 250, 281, 215, 259, 296, 225]
QUICK = {"plug-in": {}, "penalty": {"alpha": 2}, "pseudo-replicates": {"repeats": 2, "seed": 1}}


def sigma(result):
    return result.coefficients.loc["counts.sigma", "estimate"]


def test_spline_residuals_are_those_of_leaving_each_count_out():
    years = np.array([0, 1, 2, 4, 5, 6, 9, 10, 11, 12, 14])
    values = np.sin(years / 2) + np.random.default_rng(3).normal(0, 0.2, len(years))

    def left_out(log_stiffness):
        others = ~np.eye(len(years), dtype=bool)
        # A tiny weight leaves a count out while keeping the straight ends of a natural spline.
        splines = [
            make_smoothing_spline(years, values, kept + 1e-9, np.exp(log_stiffness))
            for kept in others
        ]
        return values - [spline(year) for spline, year in zip(splines, years, strict=True)]

    best = minimize_scalar(lambda x: (left_out(x) ** 2).sum(), bounds=(-4, 4), method="bounded")
    assert smoothing_spline(years, values)[1] == pytest.approx(left_out(best.x), abs=1e-4)


def test_heron_plug_in(overdispersed_heron):
    result = overdispersed_heron.fit_with_remedy("plug-in", variance_multiple=0.5)
    assert result.settings["spline_sigma"]["counts.sigma"] == pytest.approx(290.5, abs=0.1)
    assert sigma(result) == pytest.approx(290.5 / np.sqrt(2), abs=0.1)
    assert result.n_parameters == 13


def test_lognormal_counts_are_smoothed_on_the_log_scale(counted):
    result = counted(NOISY, error="lognormal").fit_with_remedy("plug-in", method="kalman")
    residuals = smoothing_spline(np.arange(len(NOISY)), np.log(NOISY))[1]
    assert sigma(result) == pytest.approx(residuals.std(ddof=1))


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_penalty_maximises_the_profile_plus_alpha_log_sigma(counted, method):
    study = counted(SMOOTH)
    result = study.fit_with_remedy("penalty", alpha=2, method=method)

    def penalised(value):
        held = study.replace(fixed={**study.fixed, "counts.sigma": value})
        return held.fit(method).loglik + 2 * np.log(value)

    top = penalised(sigma(result))
    assert result.loglik + 2 * np.log(sigma(result)) == pytest.approx(top, abs=1e-4)
    assert max(penalised(sigma(result) * each) for each in (0.98, 1.02)) < top


def test_cross_validation_equals_refits_without_each_count(counted):
    counts, alpha = np.array(NOISY[:7]), 1.0
    study = counted(counts)
    result = study.fit_with_remedy("penalty", alpha=[0, alpha], folds=6, method="kalman")
    score = 0
    for left_out in range(1, 7):
        kept = np.arange(7) != left_out
        fewer = counted(counts[kept], years=2000 + np.arange(7)[kept])
        found = fewer.fit_with_remedy("penalty", alpha=alpha, method="kalman")
        held = study.replace(fixed=found.coefficients["estimate"].to_dict())
        score += held.fit("kalman").loglik - found.loglik
    assert result.table.query("alpha == 1")["score"].iloc[0] == pytest.approx(score, abs=1e-2)


def test_heron_cross_validation_chooses_no_penalty_as_published(overdispersed_heron):
    result = overdispersed_heron.fit_with_remedy("penalty", alpha=[0, 1, 8], folds=5)
    assert result.settings["alpha"] == 0
    assert "cross_validation" in [each.code for each in result.warnings]
    assert result.table.query("coefficient == 'counts.sigma'")["estimate"].is_monotonic_increasing


@pytest.mark.parametrize(("neighbours", "expected"), [(3, 10.8), (5, 11.5)])
def test_heron_pseudo_replicates(overdispersed_heron, neighbours, expected):
    result = overdispersed_heron.fit_with_remedy("pseudo-replicates", neighbours=neighbours, seed=1)
    assert 2 * np.log(sigma(result)) == pytest.approx(expected, abs=0.25)
    assert result.table["repeat"].nunique() == 20


@settings(max_examples=20)
@given(
    years=st.lists(st.integers(1990, 2020), min_size=3, max_size=12, unique=True).map(sorted),
    neighbours=st.sampled_from([3, 5]),
    replicates=st.integers(1, 3),
)
def test_pseudo_replicates_come_from_the_neighbours(counted, years, neighbours, replicates):
    counts = counted(100 + np.arange(len(years)), years=years).counts[0]
    table = with_pseudo_replicates(counts, neighbours, replicates, np.random.default_rng(0)).table
    is_real = np.array(table.replicates) == ""
    assert (table.counts[is_real] == counts.table.counts).all()
    assert table.years[~is_real].tolist() == np.repeat(years[1:-1], replicates).tolist()
    own = 100 + np.searchsorted(years, table.years)
    assert np.abs(table.counts - own).max() <= neighbours // 2


@pytest.mark.parametrize("method", ["kalman", "exact"])
@pytest.mark.parametrize("remedy", QUICK)
def test_every_remedy_reports_the_likelihood_of_the_real_data(counted, remedy, method):
    study = counted(SMOOTH)
    plain, result = study.fit(method), study.fit_with_remedy(remedy, method=method, **QUICK[remedy])
    held = study.replace(fixed=result.coefficients["estimate"].to_dict()).fit(method)
    assert result.converged
    assert sigma(result) > 1 > sigma(plain)
    assert result.loglik == pytest.approx(held.loglik, abs=1e-4)
    assert result.aic > plain.aic
    assert result.n_parameters == plain.n_parameters
    assert list(result.coefficients) == list(plain.coefficients)
    assert "not a maximum" in " ".join(result.summary().split())
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.plot().axes


def test_a_seed_is_recorded_and_repeats_the_result(counted):
    def run(seed):
        options = {"repeats": 2, "seed": seed, "method": "kalman"}
        return counted(SMOOTH).fit_with_remedy("pseudo-replicates", **options)

    first = run(None)
    assert run(first.settings["seed"]).table.equals(first.table)
    assert sigma(run(1)) != sigma(run(2))


@pytest.mark.parametrize("remedy", QUICK)
def test_cuts_are_held_and_still_counted(counted, remedy):
    study = counted(NOISY, rates=["logit(phi) ~ 1", "log(births) ~ threshold(counts)"])
    plain = study.fit("kalman")
    result = study.fit_with_remedy(remedy, method="kalman", **QUICK[remedy])
    assert result.n_parameters == plain.n_parameters
    assert result.coefficients.loc["births.cut[1]", "estimate"] == plain.thresholds.iloc[0, 0]


@pytest.mark.parametrize(
    ("remedy", "options", "message"),
    [
        ("plugin", {}, "Did you mean 'plug-in'"),
        ("plug-in", {"alpha": 1}, "belongs to the remedy 'penalty'"),
        ("plug-in", {"variance_multiple": 0}, "above zero"),
        ("plug-in", {"counts": "nests"}, "no counts 'nests'"),
        ("penalty", {"alpha": 50}, "must be below 11"),
        ("penalty", {"alpha": float("nan")}, "above zero"),
        ("pseudo-replicates", {"neighbours": 4}, "3 or 5"),
        ("pseudo-replicates", {"repeats": 0}, "whole number"),
    ],
)
def test_bad_options(counted, remedy, options, message):
    with pytest.raises(ipmstan.InputError, match=message):
        counted(SMOOTH).fit_with_remedy(remedy, **options)


def test_poisson_counts_have_nothing_to_remedy(counted):
    with pytest.raises(ipmstan.InputError, match="nothing to remedy"):
        counted(SMOOTH, error="poisson").fit_with_remedy("plug-in")


def test_command_line(shared, tmp_path, capsys):
    command = ["fit", str(shared / "heron" / "study.toml"), "--json"]
    files = ["--save", str(tmp_path / "fit.json"), "--plot-remedy", str(tmp_path / "spline.png")]
    assert main([*command, "--remedy", "plug-in", *files]) == 0
    result = json.loads(capsys.readouterr().out)
    assert 285 < result["coefficients"]["counts.sigma"]["estimate"] < 292
    assert result["remedy"]["name"] == "plug-in"
    assert ipmstan.load(tmp_path / "fit.json").warnings[-1].code == "remedy"
    assert main([*command, "--alpha", "1"]) == 2
    assert "goes with --remedy" in capsys.readouterr().err
