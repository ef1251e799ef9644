import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import brentq

import ipmstan
from ipmstan.cli import main
from ipmstan.inference.exact import Check, ExactLikelihood

DROP = stats.chi2.ppf(0.95, 1) / 2


def refitted(fit, **held):
    return fit.study.replace(fixed={**fit.study.fixed, **held}).fit(fit.method).loglik


def nests(young, link="log"):
    table = pd.DataFrame({"year": [2000], "broods": [10], "young": [young]})
    return ipmstan.Study(
        rates=[f"{link}(f) ~ 1"], productivity=ipmstan.Productivity(table, rate="f")
    )


@pytest.fixture(scope="module")
def small_exact_fit():
    counts = [60, 75, 52, 70, 88, 64, 81, 99, 72, 90]
    table = pd.DataFrame({"year": 2000 + np.arange(10), "count": counts})
    return ipmstan.Study(
        rates=["logit(phi) ~ 1", "log(births) ~ 1"],
        stages=["adult ~ Binomial(adult, phi) + Poisson(adult * births)"],
        fixed={"phi.Intercept": 1.5},
        counts=ipmstan.Counts(table, of="adult", name="counts"),
    ).fit("exact")


@settings(max_examples=10)
@given(young=st.integers(1, 500), link=st.sampled_from(["log", "identity"]))
def test_a_poisson_rate_has_its_textbook_interval(young, link):
    def excess(mean):
        return young * np.log(young / mean) + mean - young - DROP

    means = np.array([brentq(excess, 1e-9, young), brentq(excess, young, 1e4)])
    _, *limits, status = nests(young, link).fit().profile("f.Intercept").intervals.iloc[0]
    assert (np.exp(limits) if link == "log" else limits) == pytest.approx(means / 10, rel=2e-3)
    assert status == "two-sided"


def test_a_rate_of_zero_has_only_an_upper_limit():
    profile = nests(0).fit().profile("f.Intercept")
    _, lower, upper, status = profile.intervals.iloc[0]
    assert (lower, status) == (-np.inf, "one-sided")
    assert np.exp(upper) == pytest.approx(DROP / 10, rel=2e-3)
    assert profile.to_dict()["intervals"]["f.Intercept"]["lower"] is None


@pytest.mark.parametrize(
    ("name", "coefficient"), [("lapwing", "counts.sigma"), ("rabbits", "rabbits.N")]
)
def test_limits_are_where_a_refit_drops_by_the_cutoff(study_of, name, coefficient):
    fit = study_of(name).fit("kalman")
    for limit in fit.profile(coefficient).intervals.loc[coefficient, ["lower", "upper"]]:
        assert fit.loglik - refitted(fit, **{coefficient: limit}) == pytest.approx(DROP, abs=2e-3)


def test_heron_contours_meet_the_boundary_as_in_figure_2d(study_of):
    fit = study_of("heron").replace(overdispersed=["phia"]).fit()
    profile = fit.profile("phia.theta", "counts.sigma", points=7)
    table = profile.table
    assert table.loc[table["loglik"].idxmax(), "counts.sigma"] == 0
    assert profile.intervals["status"].tolist() == ["two-sided", "one-sided"]
    assert profile.intervals.loc["counts.sigma", "lower"] == 0
    inside = table[table["drop"] < stats.chi2.ppf(0.95, 2) / 2]
    assert inside["counts.sigma"].max() < table["counts.sigma"].max()
    for theta, sigma, loglik, _ in table.iloc[[0, 24, 48]].to_numpy():
        held = {"phia.theta": theta, "counts.sigma": sigma}
        assert loglik == pytest.approx(refitted(fit, **held), abs=1e-4)
    # At a low theta, sigma has to leave its boundary.
    lowest = profile.curves.iloc[0]
    assert lowest["loglik"] == pytest.approx(
        refitted(fit, **{"phia.theta": lowest["value"]}), abs=1e-3
    )
    assert len(profile.plot().axes) == 1
    assert len(profile.plot_curves().axes) == 2
    assert pickle.loads(pickle.dumps(profile)).to_dict() == profile.to_dict()


def test_exact_points_far_from_the_fit_equal_fresh_fits(small_exact_fit):
    table = small_exact_fit.profile("counts.sigma", values=[0.7, 3, 60]).table
    expected = [refitted(small_exact_fit, **{"counts.sigma": v}) for v in table["counts.sigma"]]
    assert table["loglik"].to_numpy() == pytest.approx(expected, abs=2e-4)
    assert (table["lattice_error"] < 1e-4).all()


def test_exact_grid(small_exact_fit):
    profile = small_exact_fit.profile(["births.Intercept", "initial.adult"], points=3)
    corner = profile.table.iloc[0]
    assert corner["loglik"] == pytest.approx(refitted(small_exact_fit, **corner[:2]), abs=2e-4)


def test_a_point_whose_lattice_fails_has_no_value(small_exact_fit, monkeypatch):
    monkeypatch.setattr(ExactLikelihood, "check", lambda _, lattice, point, value: Check(value, 1))
    monkeypatch.setattr(ExactLikelihood, "refine", lambda *_: False)
    monkeypatch.setattr(ExactLikelihood, "raise_level", lambda _: False)
    profile = small_exact_fit.profile("counts.sigma")
    assert profile.table["loglik"].notna().sum() == 1
    assert profile.intervals["status"].tolist() == ["incomplete"]
    assert {each.code for each in profile.warnings} == {"failed_points"}


def test_a_fit_that_is_no_maximum_is_found_out():
    fit = nests(20).fit()
    profile = dataclasses.replace(fit, loglik=fit.loglik - 1).profile("f.Intercept")
    assert profile.warnings[0].code == "not_maximum"


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["counts.sgima"], {}, "Did you mean 'counts.sigma'"),
        (["phi.Intercept"], {}, "is fixed"),
        (["counts.sigma", "counts.sigma"], {}, "twice"),
        ([[]], {}, "one or two"),
        (["counts.sigma"], {"values": [0.1]}, "cannot be below 0.5"),
        (["counts.sigma"], {"values": ["wide"]}, "list of numbers"),
        (["counts.sigma"], {"values": [np.nan]}, "finite"),
        (["counts.sigma", "initial.adult"], {"points": 10**6}, "whole number"),
    ],
)
def test_bad_requests(small_exact_fit, names, options, message):
    with pytest.raises(ipmstan.InputError, match=message):
        small_exact_fit.profile(*names, **options)


def test_command_line(shared, tmp_path, capsys):
    command = ["profile", str(shared / "rabbits" / "study.toml"), "rabbits.N"]
    plot = ["--plot", str(tmp_path / "profile.png")]
    assert main([*command, "--values", "rabbits.N=80,100", "--json", *plot]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["table"]["columns"]["rabbits.N"] == [80, 100]
    assert 80 < result["intervals"]["rabbits.N"]["lower"] < 96
    assert (tmp_path / "profile.png").stat().st_size
    assert main(command) == 0
    assert "two-sided" in capsys.readouterr().out
