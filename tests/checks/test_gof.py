import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from checked_studies import broods, counts, small_study, study_of_everything
from scipy import stats

import ipmstan
from ipmstan.cli import main
from ipmstan.examples.catalogue import STUDIES
from ipmstan.report.figures import figure_bytes


@pytest.fixture(scope="module")
def small():
    return small_study(1).fit("kalman")


@pytest.fixture(scope="module")
def lapwing(shared):
    return ipmstan.read_study(shared / "lapwing" / "study.toml").replace(initial="vague")


def test_the_published_lapwing_values(lapwing):
    found = lapwing.fit("kalman").gof(draws=2000, seed=1)
    assert found.p_values["recoveries"]["freeman_tukey"] == pytest.approx(0.40, abs=0.05)
    assert found.p_values["counts"]["mape"] == pytest.approx(0.66, abs=0.10)
    assert found.p_values["counts"]["mpe"] == pytest.approx(0.56, abs=0.10)
    assert found.table["se"].between(0.005, 0.012).all()
    assert not found.verdicts["fits_badly"].any()


def test_constant_rates_fail_the_lapwing_recoveries_as_they_do_data_from_the_full_model(lapwing):
    rates = [rate.partition("~")[0] + "~ 1" for rate in lapwing.rates]
    fit = lapwing.replace(rates=rates).fit("kalman")
    found = fit.gof(draws=100, calibrate=5, simulate_from=lapwing.fit("kalman"), seed=1, workers=1)
    assert found.p_values["recoveries"]["freeman_tukey"] < 0.02
    assert "'recoveries' fits badly" in found.summary()
    assert found.calibration.query("measure == 'freeman_tukey'")["p"].median() < 0.1
    assert found.verdicts["p"].isna().all()


def test_boundary_and_redundant_parameters_do_not_spoil_the_owls(shared):
    owl = ipmstan.read_study(shared / "owl" / "study.toml")
    rates = ["logit(phi) ~ age + sex", owl.rates[1], "log(fecundity) ~ 1", owl.rates[3]]
    found = owl.replace(rates=rates, productivity=[]).fit("kalman").gof(draws=300, seed=1)
    assert {"boundary", "redundant"} <= {each.code for each in found.warnings}
    assert found.table["p"].between(0.003, 0.997).all()
    assert found.discrepancies[["observed", "simulated"]].abs().to_numpy().max() < 1e3


def test_calibrated_p_values_are_uniform_under_the_true_model():
    """Each study is simulated, fitted and calibrated afresh."""
    options = {"draws": 50, "calibrate": 4, "measures": ["mape", "freeman_tukey"], "workers": 1}
    tables = [small_study(seed).fit("kalman").gof(seed=seed, **options).table for seed in range(30)]
    for _, values in pd.concat(tables).groupby("measure")["calibrated"]:
        spread = values + np.random.default_rng(1).uniform(-0.1, 0.1, len(values))
        assert stats.kstest(spread, "uniform").pvalue > 0.01


def test_calibration_names_the_data_set_that_fits_badly(small):
    nests = broods()
    uneven = pd.DataFrame({"year": nests.table.years, "broods": 60, "young": [8, 24, 40] * 5})
    study = small.study.replace(productivity=[ipmstan.Productivity(uneven, rate="f", name="nests")])
    found = study.fit("kalman").gof(draws=100, calibrate=19, seed=1, workers=1)
    assert found.verdicts["fits_badly"].to_dict() == {"counts": False, "nests": True}
    assert "'nests' (productivity) fits badly (calibrated p = 0.050" in found.summary()


def test_every_kind_of_data_set_is_checked_and_shown():
    fit = study_of_everything(2).fit("kalman")
    found = fit.gof(draws=200, calibrate=2, seed=1, workers=1)
    assert {name: list(each) for name, each in found.p_values.items()} == {
        **{name: ["mape", "mpe", "smape"] for name in ("counts", "index", "survey")},
        **{
            n: ["freeman_tukey", "pearson", "deviance"] for n in ("rings", "nets", "nests", "traps")
        },
        "trial": ["mahalanobis"],
    }
    assert found.table["p"].between(0.01, 0.99).all()
    assert found.cells["residual"].std() == pytest.approx(1, abs=0.15)
    record = json.loads(json.dumps(pickle.loads(pickle.dumps(found)).to_dict(), allow_nan=False))
    assert record["p_values"] == found.p_values
    assert len(found.plot().axes) == len(found.table)
    assert len(found.plot_residuals().axes) == len(found.plot_expected().axes) == 8
    assert figure_bytes(found.plot_calibration(), "png")


@pytest.mark.parametrize("name", ["growth", "dipper", "rabbits"])
def test_exact_fits_of_the_examples_are_calibrated(name):
    found = ipmstan.example(name).fit().gof(draws=100, calibrate=2, seed=1, workers=1)
    assert (found.method, found.failures) == ("exact", {})
    assert found.table[["p", "calibrated"]].notna().all(axis=None)


def test_a_threshold_is_held_at_its_estimate(small):
    fit = small.study.replace(rates=["logit(phi) ~ threshold(counts)", "log(f) ~ 1"]).fit("kalman")
    found = fit.gof(draws=200, calibrate=2, seed=1, workers=1)
    assert found.table["p"].between(0.02, 0.98).all()
    assert [each.parameters for each in found.warnings if each.code == "held"] == [("phi.cut[1]",)]


def test_counts_of_a_population_that_often_dies_out_are_still_judged():
    fixed = {"phi.Intercept": 0.4, "f.Intercept": -0.9, "counts.sigma": 0.2, "initial.adult": 1}
    study = small_study(1).replace(counts=[counts("lognormal")], fixed=fixed)
    found = study.fit("kalman").gof(draws=200, seed=1)
    assert 80 < found.table["draws"][0] < 170  # one in e starts empty
    assert found.table["p"].notna().all()
    assert "undefined_draws" in [each.code for each in found.warnings]


def test_the_user_s_own_measures(small):
    def late(observed, expected, cells):
        if cells["kind"][0] == "counts":
            return np.abs(observed - expected)[cells["year"] > 2010].sum()

    own = {
        "mine": lambda observed, expected: ((observed**0.5 - expected**0.5) ** 2).sum(),
        "tied": lambda observed, expected: 1,
        "theirs": "freeman_tukey",
        "late": late,
    }
    p = small.gof(draws=100, measures=own, seed=1).p_values
    assert p["nests"] == {"mine": p["nests"]["theirs"], "tied": 0.5, "theirs": p["nests"]["mine"]}
    assert list(p["counts"]) == ["mine", "tied", "late"]
    assert list(small.gof(draws=5, data_sets="nests").p_values) == ["nests"]


def test_workers_and_a_checkpoint_change_nothing(small, tmp_path):
    from concurrent.futures import ThreadPoolExecutor

    options = {"draws": 30, "measures": ["mape", lambda o, e: (o - e).max()]}
    small.gof(calibrate=2, seed=5, checkpoint=tmp_path / "run", workers=1, **options)
    with ThreadPoolExecutor(2) as threads:
        resumed = small.gof(calibrate=4, checkpoint=tmp_path / "run", executor=threads, **options)
    afresh = small.gof(calibrate=4, seed=5, workers=1, **options)
    pd.testing.assert_frame_equal(resumed.table, afresh.table, check_exact=True)
    options["measures"] = ["mape", lambda o, e: (o - e).min()]
    with pytest.raises(ipmstan.InputError, match="another job"):
        small.gof(calibrate=4, checkpoint=tmp_path / "run", **options)


def test_kernel_draws_agree_with_normal_ones_where_the_estimator_is_normal():
    fit = ipmstan.example("rabbits").fit()
    kernel = fit.bootstrap(replicates=30, seed=1, workers=1)
    found = fit.gof(draws=500, kernel=kernel, seed=1)
    assert found.parameters == "kernel"
    np.testing.assert_allclose(found.table["p"], fit.gof(draws=500, seed=2).table["p"], atol=0.1)
    rough = fit.bootstrap(replicates=3, seed=1, workers=1)
    assert len(fit.gof(draws=20, kernel=rough, calibrate=2, workers=1).calibration) == 6


def test_bayesian_p_values_are_close_to_p_c(small):
    posterior = small.study.sample(method="kalman", chains=2, draws=300, seed=1)
    found = posterior.gof(draws=500, seed=1)
    assert "Bayesian p-values" in found.summary()
    np.testing.assert_allclose(found.table["p"], small.gof(draws=500, seed=1).table["p"], atol=0.15)
    with pytest.raises(ipmstan.InputError, match="not a posterior"):
        posterior.gof(calibrate=10)


def test_memory_grows_only_by_the_results_kept():
    fit = ipmstan.example("dipper").fit()
    fit.gof(draws=1)
    peaks = []
    for draws in (500, 3000):
        tracemalloc.start()
        found = fit.gof(draws=draws, seed=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 2 * found.discrepancies.memory_usage().sum()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"draws": 0}, "draws must be"),
        ({"measures": "freeman-tukey"}, "Did you mean 'freeman_tukey'"),
        ({"measures": [lambda o, e: 1, lambda o, e: 2]}, "different name"),
        ({"measures": lambda o, e: o - e}, "must return one number"),
        ({"measures": lambda o: 1}, "raised TypeError"),
        ({"measures": "mahalanobis"}, "None of these measures"),
        ({"data_sets": ["nest"]}, "Did you mean 'nests'"),
        ({"pooling": float("nan")}, "pooling must be"),
        ({"calibrate": True}, "calibrate must be"),
        ({"checkpoint": "run"}, "give calibrate too"),
        ({"calibrate": 2, "simulate_from": "other.toml"}, "must be the fit"),
        ({"kernel": 100}, "must be a bootstrap"),
    ],
)
def test_bad_options_are_explained(small, options, words):
    with pytest.raises(ipmstan.InputError, match=words):
        small.gof(**options)


def test_the_command(tmp_path, capsys):
    command = ["gof", str(STUDIES / "dipper" / "study.toml"), "--draws", "50", "--seed", "1"]
    extra = ["--calibrate", "2", "--kernel", "3", "--json", "--checkpoint", str(tmp_path / "run")]
    assert main([*command, *extra, "--plot", str(tmp_path / "fit.svg")]) == 0
    record = json.loads(capsys.readouterr().out)
    assert {"format_version", "method", "engine", "seconds", "warnings"} <= record.keys()
    assert 0 <= record["p_values"]["dipper"]["freeman_tukey"] <= 1
    assert 0 < record["calibrated_p_values"]["dipper"]["freeman_tukey"] < 1
    assert (tmp_path / "fit.svg").stat().st_size
    assert main([*command, "--plot", "fit.doc"]) == 2
    assert ".png" in capsys.readouterr().err
