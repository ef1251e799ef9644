"""Simulation studies and data cloning, mostly on a model whose answers are known exactly."""

import functools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import ipmstan
from ipmstan.checks.simulated.thinning import thinned
from ipmstan.examples.designs import DESIGNS
from ipmstan.report.figures import figure_bytes

NESTS = ipmstan.Study(
    rates=["log(f) ~ 1"],
    productivity=ipmstan.Productivity(
        pd.DataFrame({"year": [1, 2], "broods": 100, "young": [190, 210]}), rate="f"
    ),
)
TRUTH = {"f.Intercept": np.log(2)}
SE = 1 / np.sqrt(400)
DIPPER = ipmstan.example("dipper")


def run(study, truth, **options):
    return study.simulation_study(truth, **{"seed": 1, "workers": 1} | options)


def closed_form(study, shift=0.0):
    young = study.productivity[0].table.young.sum()
    estimate, reach = np.log(young / 200) + shift, 1.959964 / np.sqrt(young)
    columns = {"estimate": estimate, "lower": estimate - reach, "upper": estimate + reach}
    return pd.DataFrame(columns, index=["f.Intercept"])


def test_summaries_match_theory():
    methods = {
        "fit": "fit",
        "own": closed_form,
        "off": functools.partial(closed_form, shift=2 * SE),
    }
    result = run(NESTS, TRUTH, methods=methods, replicates=150)
    table = result.table.set_index("method")
    figures = ["bias", "rmse", "coverage", "length"]
    assert table.loc["fit", figures].tolist() == pytest.approx(
        table.loc["own", figures].tolist(), abs=1e-4
    )
    assert table["bias"]["off"] == pytest.approx(2 * SE, abs=3 * table["bias_se"]["off"])
    assert table["rmse"].tolist() == pytest.approx([SE, SE, SE * 5**0.5], rel=0.15)
    assert table["coverage"]["fit"] == pytest.approx(0.95, abs=0.05)
    assert table["coverage"]["off"] == pytest.approx(stats.norm.cdf(-0.04), abs=0.1)
    assert table["length"]["fit"] == pytest.approx(3.92 * SE, rel=0.01)
    again = pickle.loads(pickle.dumps(result))
    assert json.loads(json.dumps(again.to_dict(), allow_nan=False))["replicates"] == 150
    assert "coverage" in repr(again)
    assert figure_bytes(again.plot(), "png")


def test_a_posterior_is_compared_with_its_prior():
    model = NESTS.replace(priors={"f.Intercept": "Normal(0.7, 0.05)"})
    result = run(NESTS, TRUTH, methods=(model, "sample"), replicates=3, chains=1, draws=1000)
    assert result.table["length_ratio"][0] == pytest.approx(0.5**0.5, rel=0.08)
    assert figure_bytes(result.plot_coverage(), "png")


def test_failures_are_counted_by_method():
    def fussy(study):
        if study.productivity[0].table.young.sum() > 400:
            raise ipmstan.ConvergenceError("Too many young.")
        return {"f.Intercept": 0.0, "other": 1.0}

    result = run(NESTS, TRUTH, methods=[closed_form, fussy], replicates=20)
    n = result.table.set_index(["method", "coefficient"])["n"]
    assert n["closed_form", "f.Intercept"] == 20
    assert 0 < n["fussy", "f.Intercept"] == 20 - len(result.failures) < 20
    assert [each.code for each in result.warnings] == ["failed_replicates", "no_truth"]
    assert "Too many young" in result.warnings[0].message


def test_a_coefficient_on_another_link_has_no_truth():
    result = run(NESTS, TRUTH, methods=NESTS.replace(rates=["identity(f) ~ 1"]), replicates=2)
    assert result.table["bias"].isna().all()


def test_a_checkpoint_resumes_only_the_same_job(tmp_path):
    options = {"checkpoint": tmp_path / "run", "methods": {"own": closed_form}}
    run(NESTS, TRUTH, replicates=3, **options)
    longer = run(NESTS, TRUTH, replicates=6, **options)
    fresh = run(NESTS, TRUTH, replicates=6, methods=options["methods"])
    pd.testing.assert_frame_equal(longer.table, fresh.table)
    with pytest.raises(ipmstan.InputError):
        run(NESTS, TRUTH, **options | {"methods": {"own": functools.partial(closed_form, shift=1)}})


@given(st.floats(0.001, 0.999), st.integers(0, 99))
def test_thinning_keeps_a_share_of_each_cohort(share, seed):
    fewer = thinned(DIPPER, share, np.random.default_rng(seed))
    for before, after in zip(DIPPER.recaptures[0].arrays, fewer.recaptures[0].arrays, strict=True):
        assert (np.abs(after.released - share * before.released) <= 1).all()
        assert (after.released > 0).all()
        assert (after.seen <= before.seen).all()
        assert (after.seen.sum(axis=1) <= after.released).all()


def test_thinning_lengthens_intervals_and_brings_boundaries():
    result = run(DIPPER, DIPPER.fit(), thin=[1, 0.25, 0.05], replicates=15)
    table = result.table.set_index(["coefficient", "thin"])
    length, boundary = table["length"]["phi.flood"], table["boundary_share"]["p.Intercept"]
    assert length[0.25] / length[1] == pytest.approx(2, rel=0.1)
    assert boundary[1] == 0 < 0.1 < boundary[0.05]


def test_a_remedys_sigma_is_scored_and_a_model_may_use_some_of_the_data():
    study = ipmstan.example("lapwing")
    methods = {"spline": "plug-in", "rings": study.replace(counts=[], stages=[])}
    result = run(study, DESIGNS["lapwing"].truth, methods=methods, replicates=2)
    table = result.table.set_index(["method", "coefficient"])
    assert table["mean"]["spline", "counts.sigma"] == pytest.approx(150, rel=0.5)
    assert "fecundity.Intercept" not in table.loc["rings"].index
    assert result.states["method"].tolist() == ["spline"]


def test_ignoring_detection_spoils_the_state():
    study = ipmstan.example("growth")
    blind = study.replace(rates=study.rates[:3], counts=study.counts[0].replace(detection=None))
    methods = {"modelled": "kalman", "ignored": (blind, "kalman")}
    states = run(study, DESIGNS["growth"].truth, methods=methods, replicates=5).states
    assert states["rmse"][0] < 0.2 < 2 < states["rmse"][1]
    assert states["coverage"][1] < 0.2 < 0.8 < states["coverage"][0]


def test_the_rmse_of_draws_is_root_two_times_that_of_their_mean():
    """A draw and the truth are two independent draws from the same posterior."""
    table = pd.DataFrame({"year": np.arange(150), "count": 100})
    study = ipmstan.Study(
        stages=["N ~ Gompertz(3, 100, 0.2)"],
        counts=ipmstan.Counts(table, of="N", error="lognormal"),
        initial={"N": 100},
        fixed={"counts.sigma": 0.2},
    )

    def sample(data, seed):
        return data.replace(fixed={}).sample("kalman", chains=1, draws=100, seed=seed)

    states = run(study, {}, methods=sample, replicates=1).states.iloc[0]
    assert states["rmse_draws"] / states["rmse"] == pytest.approx(2**0.5, rel=0.12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": "exct"}, "Did you mean 'exact'"),
        ({"methods": ["fit", "fit"]}, "same name"),
        ({"methods": DIPPER}, "no recaptures named 'dipper'"),
        ({"thin": 50}, "at most 1"),
        ({"thin": 0.5}, "no recoveries or recaptures"),
        ({"truth": {}}, "need a value: f.Intercept"),
        ({"truth": {"f.Intercept": "2"}}, "finite number"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(ipmstan.InputError, match=message):
        run(NESTS, **{"truth": TRUTH} | options)


def test_cloning_approaches_maximum_likelihood():
    cloning, fit = DIPPER.clone_data(chains=2, seed=1), DIPPER.fit().coefficients
    assert (cloning.table["verdict"] == "estimable").all()
    assert (np.abs(cloning.table["estimate"] - fit["estimate"]) < 0.1 * fit["se"]).all()
    assert cloning.table["se"].tolist() == pytest.approx(fit["se"].tolist(), rel=0.12)
    assert not cloning.warnings
    assert json.dumps(cloning.to_dict(), allow_nan=False)
    assert figure_bytes(cloning.plot(), "png")


def test_cloning_finds_detection_confounded_with_capacity():
    table = pd.DataFrame({"year": np.arange(12), "count": 1})
    study = ipmstan.Study(
        rates=["log(r) ~ 1", "log(K) ~ 1", "logit(p) ~ 1"],
        stages=["N ~ Ricker(r, K, 0.1)"],
        counts=ipmstan.Counts(table, of="N", error="poisson", detection="p"),
    ).simulate({"r.Intercept": -0.7, "K.Intercept": 5, "p.Intercept": 0, "initial.N": 20}, seed=1)
    cloning = study.clone_data(clones=[2, 16], chains=2, seed=1)
    assert cloning.table["verdict"].tolist() == ["estimable", *["not estimable"] * 3]
    assert "K.Intercept" in cloning.table["confounded_with"]["p.Intercept"]
    assert cloning.warnings[0].code == "redundant"
    assert "not estimable" in repr(cloning)


def test_cloning_tells_a_boundary_from_a_ridge():
    barren = ipmstan.Productivity(pd.DataFrame({"year": [1], "broods": 9, "young": 0}), rate="f")
    cloning = NESTS.replace(productivity=barren).clone_data(chains=2, seed=1)
    assert cloning.table["verdict"].tolist() == ["boundary"]


@pytest.mark.parametrize("clones", [4, [1, 2], [1, 0, 8], [1, 1]])
def test_cloning_needs_a_span_of_clones(clones):
    with pytest.raises(ipmstan.InputError, match="clones must"):
        NESTS.clone_data(clones=clones)
