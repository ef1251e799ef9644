import json
import os
import pickle
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import ipmstan
from ipmstan.cli import main
from ipmstan.inference.mcmc import diagnostics

OPTIONS = {"chains": 2, "draws": 60, "warmup": 160, "seed": 3}
TABLES = ("rates", "abundance", "growth_rates")


@pytest.fixture(scope="module")
def posterior(one_stage):
    rates = ["logit(phi) ~ 1", "log(f) ~ (1 | year)"]
    return one_stage([30, 36, 28, 33], rates=rates, fixed={"phi.Intercept": 0}).sample(**OPTIONS)


def test_the_json_result_keeps_the_contract(posterior):
    record = json.loads(json.dumps(posterior.to_dict(), allow_nan=False))
    assert {"format_version", "method", "engine", "seconds", "warnings", "divergences"} < set(
        record
    )
    assert {"mean", "sd", "lower", "upper", "ess_bulk", "rhat"} < set(
        record["coefficients"]["f.sd"]
    )
    assert record["coefficients"]["phi.Intercept"]["rhat"] is None
    assert "few_draws" in [each["code"] for each in record["warnings"]]
    assert "HalfNormal(1)" in posterior.summary()


def test_a_seed_repeats_the_draws(posterior):
    again = posterior.study.sample(**OPTIONS)
    for what in ("coefficients", "abundance"):
        pd.testing.assert_frame_equal(again.draws(what), posterior.draws(what))


def test_tables_summarise_the_draws(posterior):
    for what in TABLES:
        table, draws = getattr(posterior, what)(), posterior.draws(what)
        assert table["mean"].tolist() == pytest.approx(draws.mean().tolist())
    draws = posterior.draws()
    rate = np.exp(draws["f.Intercept"] + draws["f.sd"] * draws["f.z[2001]"])
    assert posterior.draws("rates")["f", "", 2001].tolist() == pytest.approx(rate.tolist())
    points, paths = posterior._resampled(200, np.random.default_rng(1))
    assert (points.shape, paths.shape) == ((200, 6), (200, 4, 1))
    assert (paths == np.round(paths)).all()


def test_arviz_has_years_as_coordinates(posterior):
    tree = posterior.to_arviz()
    numbers = tree["posterior"]["abundance"].sel(stage="N", year=2002)
    assert numbers.values.ravel().tolist() == posterior.draws("abundance")["N", "", 2002].tolist()
    assert tree["posterior"]["rate.f"].dims == ("chain", "draw", "year")
    assert int(tree["sample_stats"]["diverging"].sum()) == posterior.divergences


def test_saving_and_pickling_lose_nothing(posterior, nests, tmp_path):
    for original in (posterior, nests([21, 17]).sample(**OPTIONS)):
        original.save(tmp_path / "saved.json")
        for copy in (ipmstan.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(original))):
            assert copy.to_dict() == original.to_dict()
            assert copy.summary() == original.summary()
            for what in ("coefficients", *TABLES):
                pd.testing.assert_frame_equal(copy.draws(what), original.draws(what))


def test_plots_have_a_panel_for_each_thing(posterior):
    assert len(posterior.plot_trace().axes) == 6
    assert len(posterior.plot_posterior(["f.sd", "initial.N"]).axes) == 2
    assert (len(posterior.plot_counts().axes), len(posterior.plot_rates().axes)) == (1, 2)
    with pytest.raises(ipmstan.InputError, match="Valid names"):
        posterior.plot_trace("f.intercept")


@pytest.mark.parametrize(
    "options",
    [
        {"chains": 0},
        {"draws": 2.5},
        {"seed": -1},
        {"route": "quick"},
        {"method": "kalman", "route": "direct"},
        {"target_acceptance": 1},
        {"chains": 256, "draws": 10**6},
    ],
)
def test_bad_options_are_refused(posterior, options):
    with pytest.raises(ipmstan.InputError):
        posterior.study.sample(**options)


def test_a_prior_at_odds_with_the_data_is_flagged(nests):
    for text in ("Normal(-3, 0.1)", "Uniform(-5, 0)"):
        found = nests([210, 170], priors={"f.Intercept": text}).sample(**OPTIONS)
        assert "prior_conflict" in [notice.code for notice in found.warnings]


def test_smoothed_weights_favour_high_ratios_and_see_heavy_tails():
    draws = np.random.default_rng(1).normal(size=4000)
    shifted = diagnostics.smoothed_weights(0.5 * draws)
    assert shifted.weights @ draws == pytest.approx(0.5, abs=0.06)
    assert shifted.efficiency == pytest.approx(np.exp(-0.25), abs=0.03)
    assert diagnostics.smoothed_weights(0.6 * draws**2).pareto_k > 0.7


def test_overlap_is_the_area_under_both_densities():
    shares = np.random.default_rng(1).uniform(size=(4000, 1)) * [1, 0.3, 0.001]
    assert diagnostics.overlap(shares) == pytest.approx([1, 0.3, 0], abs=0.04)


def test_lapwing_posterior_matches_jags(shared):
    posterior = ipmstan.read_study(shared / "lapwing/study.toml").sample(seed=1, draws=500)
    assert (posterior.method, posterior.route) == ("exact", "importance")
    for name, mean in {"phi1.Intercept": 0.52, "phia.Intercept": 1.52, "counts.sigma": 164}.items():
        row = posterior.coefficients.loc[name]
        assert row["mean"] == pytest.approx(mean, abs=0.25 * row["sd"])


def test_owls_sample_cleanly_despite_their_boundaries(shared, capsys):
    assert main(["sample", str(shared / "owl/study.toml"), "--seed", "1", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["method"], record["divergences"]) == ("exact", 0)
    assert max(each["rhat"] for each in record["coefficients"].values()) < 1.01
    (weak,) = record["warnings"]
    assert "p.year[1984]" in weak["parameters"]
    assert "phi.age[older]" not in weak["parameters"]


@pytest.mark.parametrize(("name", "method"), [("rabbits", None), ("growth", "exact")])
def test_well_known_coefficients_agree_with_the_fit(shared, name, method):
    study = ipmstan.read_study(shared / name / "study.toml")
    if name == "growth":
        study = study.replace(fixed={"r.Intercept": -2.3, "K.Intercept": 6.9})
    table = study.sample(method, **OPTIONS | {"draws": 200}).coefficients
    table = table.join(study.fit().coefficients[["estimate", "se"]]).dropna()
    assert (np.abs(table["mean"] - table["estimate"]) < 0.7 * table["se"]).all()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_every_chain(shared):
    command = [sys.executable, "-m", "ipmstan", "sample", str(shared / "lapwing/study.toml")]
    with subprocess.Popen(
        [*command, "--warmup", "100000", "--progress"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        try:
            printed = b""
            while printed.count(b"Warming up") < 3 and process.poll() is None:
                printed += process.stderr.read1()
            process.send_signal(signal.SIGINT)
            assert b"Traceback" not in process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert process.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
