import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.cli import main
from ipmstan.simulation.observations import simulate

COUNTS = [200, 262, 321, 302, 270, 335, 310, 281, 345, 329, 296, 255, 318]
FIXED = {"phi.Intercept": 0.5, "counts.sigma": 8}
CUT = "births.cut[1]"


def stepped(counted, n_cuts=1, counts=COUNTS, fixed=FIXED, phi="1", **keys):
    rates = [f"logit(phi) ~ {phi}", f"log(births) ~ threshold(counts, {n_cuts})"]
    return counted(counts, rates=rates, fixed=fixed, **keys)


def gaps(counts=COUNTS):
    used = np.unique(counts[:-1])
    return (used[1:] + used[:-1]) / 2


def best_by_brute_force(study, names, placings, method="kalman"):
    held = [dict(zip(names, each, strict=True)) for each in placings]
    return max(study.replace(fixed={**study.fixed, **each}).fit(method).loglik for each in held)


def with_thresholds(heron, n_cuts):
    return heron.replace(rates=[*heron.rates[:-1], f"log(fecundity) ~ threshold(counts, {n_cuts})"])


@pytest.fixture(scope="module")
def heron_fit(heron):
    return with_thresholds(heron, 1).fit()


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_a_fixed_cut_is_a_covariate_that_marks_the_low_years(counted, method):
    low = pd.DataFrame({"year": 2000 + np.arange(13), "low": 1.0 * (np.array(COUNTS) < 302)})
    rates = ["logit(phi) ~ 1", "log(births) ~ low"]
    plain = counted(COUNTS, rates=rates, covariates=low, fixed=FIXED).fit(method)
    fit = stepped(counted, fixed=FIXED | {CUT: 302}).fit(method)
    assert fit.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert fit.n_parameters == plain.n_parameters
    assert fit.thresholds.empty


@settings(max_examples=4)
@given(counts=st.lists(st.integers(200, 300), min_size=8, max_size=8, unique=True))
def test_the_profile_is_the_fit_at_each_cut(counted, counts):
    study = stepped(counted, counts=counts)
    expected = [best_by_brute_force(study, [CUT], [[cut]]) for cut in gaps(counts)]
    fit = study.fit("kalman")
    assert fit.threshold_profile()["loglik"].to_numpy() == pytest.approx(expected, abs=1e-3)
    assert fit.loglik == pytest.approx(max(expected), abs=1e-4)


@pytest.mark.parametrize("n_cuts", [2, 3])
def test_several_cuts_match_an_exhaustive_search(counted, n_cuts):
    study = stepped(counted, n_cuts, COUNTS[:10])
    fit = study.fit("kalman")
    placings = itertools.combinations(gaps(COUNTS[:10]), n_cuts)
    assert fit.loglik == pytest.approx(best_by_brute_force(study, fit.thresholds.index, placings))
    assert fit.n_parameters == 1 + 2 * n_cuts
    assert fit.thresholds["estimate"].is_monotonic_increasing


def test_cuts_on_two_rates_match_an_exhaustive_search(counted):
    fixed = FIXED | {"phi.threshold[1]": 0.4}
    study = stepped(counted, 1, COUNTS[:8], fixed, phi="threshold(counts)")
    fit = study.fit("kalman")
    placings = itertools.product(gaps(COUNTS[:8]), repeat=2)
    assert list(fit.thresholds.index) == ["phi.cut[1]", CUT]
    assert fit.loglik == pytest.approx(best_by_brute_force(study, fit.thresholds.index, placings))


def test_one_cut_can_be_fixed_and_another_found(counted):
    study = stepped(counted, 2, fixed=FIXED | {"births.cut[2]": 230})
    fit = study.fit("kalman")
    assert list(fit.thresholds.index) == [CUT]
    assert fit.loglik == pytest.approx(best_by_brute_force(study, [CUT], gaps()[:, None]))


def test_exact_search_matches_exact_fits_at_every_cut(counted):
    counts = [9, 15, 22, 18, 12, 20, 17, 11, 19, 14]
    study = stepped(counted, 1, counts, {"phi.Intercept": 0.5}, error="poisson")
    fit = study.fit("exact")
    expected = best_by_brute_force(study, [CUT], gaps(counts)[:, None], "exact")
    assert fit.loglik == pytest.approx(expected, abs=1e-4)
    assert fit.threshold_profile()["exact_loglik"].max() == fit.loglik


def test_simulation_follows_the_true_population_not_the_counts(counted):
    values = {"births.Intercept": -1.5, "births.threshold[1]": 1, CUT: 280, "counts.sigma": 100}
    block = Block(stepped(counted, fixed=FIXED | values))
    found = simulate(block, block.coefficients.natural(np.zeros((50, 0))), np.random.default_rng(1))
    is_low = found.numbers[:, :-1, 0] < 280
    assert 0.2 < is_low.mean() < 0.8
    assert found.rates[:, block.design.rows["births"]] == pytest.approx(np.exp(-1.5 + is_low))


def test_heron_with_one_threshold(heron_fit):
    estimate, cut = heron_fit.coefficients["estimate"], heron_fit.thresholds.iloc[0]
    assert (cut["above"], cut["up_to"]) == (3225, 3400)
    assert cut["lower"] <= 3225 < estimate["fecundity.cut[1]"] <= 3400 <= cut["upper"]
    assert estimate["fecundity.Intercept"] == pytest.approx(-0.111, abs=1e-3)
    assert estimate["fecundity.threshold[1]"] == pytest.approx(0.283, abs=1e-3)
    assert estimate["counts.sigma"] == pytest.approx(381.1, abs=0.1)
    assert heron_fit.aic == pytest.approx(2 * 14 + 2 * 9009.73, abs=0.02)
    assert "between the counts 3225 and 3400" in heron_fit.summary()


def test_heron_with_two_thresholds(heron):
    assert with_thresholds(heron, 2).fit().loglik >= -9001.69


def test_cuts_travel_with_the_fit(heron_fit, tmp_path):
    heron_fit.save(tmp_path / "fit.json")
    for copy in (ipmstan.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(heron_fit))):
        assert copy.to_dict() == heron_fit.to_dict()
        pd.testing.assert_frame_equal(copy.thresholds, heron_fit.thresholds)
        assert len(copy.plot_thresholds().axes) == 1
    assert not heron_fit.study.fixed
    again = heron_fit.simulate(seed=1)
    assert not again.fixed
    held = heron_fit.study.replace(fixed=heron_fit.coefficients["estimate"].to_dict())
    assert (again.counts[0].table.counts == held.simulate({}, seed=1).counts[0].table.counts).all()


def test_goodness_of_fit_holds_the_cuts(heron_fit):
    held = heron_fit.study.replace(fixed=heron_fit.thresholds["estimate"].to_dict()).fit()
    found, expected = (each.gof(draws=200, seed=1).to_dict() for each in (heron_fit, held))
    assert found["p_values"]["counts"] == pytest.approx(expected["p_values"]["counts"], abs=0.15)


def test_too_few_counts_are_refused(counted):
    with pytest.raises(ipmstan.InputError, match=r"different counts.*there are 2"):
        stepped(counted, 2, [100, 120, 100, 120]).fit()


def test_command_line(shared, tmp_path, capsys):
    text = (shared / "heron" / "study.toml").read_text()
    text = text.replace("log(fecundity) ~ 1", "log(fecundity) ~ threshold(counts)")
    for name in ("counts", "recoveries", "covariates"):
        text = text.replace(f'"{name}.csv"', json.dumps(str(shared / "heron" / f"{name}.csv")))
    (tmp_path / "study.toml").write_text(text)
    plot = ["--plot-thresholds", str(tmp_path / "cuts.png")]
    assert main(["fit", str(tmp_path / "study.toml"), "--json", *plot]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["thresholds"]["cuts"]["fecundity.cut[1]"]["up_to"] == 3400
    assert (tmp_path / "cuts.png").stat().st_size
    assert main(["fit", str(shared / "heron" / "study.toml"), *plot]) == 2
