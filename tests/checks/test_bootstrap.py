import json
import pickle

import numpy as np
import pandas as pd
import pytest
from checked_studies import broods, small_study, study_of_everything
from scipy import stats

import ipmstan
from ipmstan.checks.deviance_test import deviances
from ipmstan.checks.resampling import Resampler
from ipmstan.cli import main
from ipmstan.examples.catalogue import STUDIES


@pytest.fixture(scope="module")
def everything():
    return study_of_everything(1).fit("kalman")


def nests_alone(young):
    table = pd.DataFrame({"year": 2001 + np.arange(len(young)), "broods": 20, "young": young})
    nests = ipmstan.Productivity(table, rate="f", name="nests")
    return ipmstan.Study(rates=["log(f) ~ 1"], productivity=[nests]).fit()


@pytest.mark.parametrize("kind", ["parametric", "nonparametric"])
def test_standard_errors_agree_with_the_hessian_s(kind):
    rings = ipmstan.example("dipper").recaptures
    study = small_study(1).replace(
        rates=["logit(phi) ~ 1", "log(f) ~ 1", "logit(p) ~ 1"],
        recaptures=rings,
        factors={"sex": ["male", "female"]},
    )
    found = study.fit("kalman").bootstrap(kind=kind, replicates=60, seed=1, workers=1)
    assert found.table["se_ratio"].between(0.7, 1.4).all()
    assert (found.table["estimate"].between(found.table["lower"], found.table["upper"])).all()
    assert (found.rates["estimate"].between(found.rates["lower"], found.rates["upper"])).all()


def test_a_poisson_rate_s_interval_and_skew_are_those_of_the_poisson_distribution():
    found = nests_alone([2, 2, 3]).bootstrap(replicates=200, seed=1, workers=1)
    totals = 60 * np.exp(found.draws["f.Intercept"])
    np.testing.assert_allclose(totals, totals.round(), atol=1e-2)
    limits = 60 * found.rates.loc[0, ["lower", "upper"]].to_numpy(float)
    np.testing.assert_allclose(limits, stats.poisson.interval(0.95, 7), atol=1.1)
    assert found.table["skewness"].iloc[0] < 0
    assert "not_normal" in [each.code for each in found.warnings]


def test_a_fit_s_own_innovations_rebuild_its_counts(everything):
    residuals = everything.residuals()
    rebuilt = Resampler(everything).counts_from(residuals["residual"].to_numpy())
    np.testing.assert_allclose(rebuilt[0], residuals["count"])


def test_resampled_counts_have_the_innovations_they_were_given():
    fit = small_study(1).fit("kalman")
    study = Resampler(fit).study(np.random.default_rng(1))
    held = study.replace(fixed=fit.coefficients["estimate"].to_dict()).fit("kalman")
    pool = fit.residuals()["residual"].to_numpy()
    gaps = held.residuals()["residual"].to_numpy()[:, None] - (pool - pool.mean())
    assert np.abs(gaps).min(axis=1).max() < 1e-8
    assert not np.allclose(study.counts[0].table.counts, fit.study.counts[0].table.counts)


def test_animals_are_resampled_within_their_cohorts(everything):
    resampler, generator = Resampler(everything), np.random.default_rng(1)
    real = everything.study.recoveries[0].arrays[0]
    seen = np.array([resampler.study(generator).recoveries[0].arrays[0].seen for _ in range(40)])
    assert not seen[:, real.seen == 0].any()
    assert (np.abs(seen.mean(axis=0) - real.seen) <= 4 * np.sqrt(real.seen / 40)).all()
    assert seen.std(axis=0).max() > 1


@pytest.mark.parametrize("kind", ["parametric", "nonparametric"])
def test_every_kind_of_data_set_is_bootstrapped(everything, kind):
    found = everything.bootstrap(kind=kind, replicates=3, seed=1, workers=1)
    assert not found.failures
    assert (found.table["se"] > 0).all()
    record = json.loads(json.dumps(pickle.loads(pickle.dumps(found)).to_dict(), allow_nan=False))
    assert record["table"]["columns"]["coefficient"] == list(everything.coefficients.index)
    assert len(found.plot().axes) == len(found.table)


def test_redundant_coefficients_get_no_interval():
    study = ipmstan.Study(rates=["log(a) ~ 1", "log(b) ~ 1"], productivity=[broods("a * b")])
    found = study.fit().bootstrap(replicates=5, seed=1, workers=1)
    assert found.table[["se", "lower", "upper"]].isna().all(axis=None)
    assert found.rates["lower"].isna().all()
    assert len(found.plot().axes) == 2


def test_the_deviance_test_agrees_with_chi_square_in_large_samples():
    young = np.array([110, 90, 104, 86, 100, 116])
    exact = stats.power_divergence(young, lambda_="log-likelihood")
    found = nests_alone(young).deviance_test(replicates=150, seed=1, workers=1)
    row = found.table.loc["nests"]
    assert row["deviance"] == pytest.approx(exact.statistic, abs=1e-5)
    assert row["p"] == pytest.approx(exact.pvalue, abs=3 * row["se"])
    assert row["mean"] == pytest.approx(5, abs=0.8)
    poor = nests_alone([150, 50, 100]).deviance_test(replicates=19, seed=1, workers=1)
    assert "too large for the model in: 'nests'" in poor.summary()


def test_the_deviance_test_covers_every_kind_of_data_set(everything):
    found = everything.deviance_test(replicates=3, seed=1, workers=1)
    assert len(found.table) == len(found.plot().axes) == 9
    assert (found.table["deviance"] >= 0).all()
    assert found.table["deviance"].iloc[-1] == pytest.approx(found.table["deviance"][:-1].sum())
    json.dumps(found.to_dict(), allow_nan=False)


def test_the_rabbits_deviance_is_mark_s(shared):
    fit = ipmstan.read_study(shared / "rabbits" / "study.toml").fit()
    assert deviances(fit) == pytest.approx({"rabbits": 364.8259}, abs=1e-3)


def test_bad_options_are_explained():
    with pytest.raises(ipmstan.InputError, match="Did you mean 'nonparametric'"):
        nests_alone([5, 6]).bootstrap(kind="non-parametric")
    study = nests_alone([5, 6]).study.replace(fixed={"f.Intercept": 0})
    with pytest.raises(ipmstan.InputError, match="nothing to bootstrap"):
        study.fit().bootstrap()


def test_the_command(capsys):
    command = ["bootstrap", str(STUDIES / "dipper" / "study.toml"), "--replicates", "3"]
    assert main([*command, "--kind", "nonparametric", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["kind"] == "nonparametric"
    assert main([*command, "--deviance-test"]) == 0
    assert "Monte Carlo deviance test: 3 refits" in capsys.readouterr().out
