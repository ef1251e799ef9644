import dataclasses
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2

import ipmstan
from ipmstan import InputError, compare
from ipmstan.cli import main

GRID = {"phi": ["1", "flood", "sex", "factor(year)"], "p": ["1", "factor(year)"]}
CONSTANT, FLOOD, SEX = "phi(1) p(1)", "phi(flood) p(1)", "phi(sex) p(1)"
BY_YEAR = "phi(factor(year)) p(factor(year))"


@pytest.fixture(scope="module")
def dipper(shared):
    return ipmstan.read_study(shared / "dipper" / "study.toml")


@pytest.fixture(scope="module")
def grid(dipper):
    return dipper.fit_grid(GRID, workers=1)


@pytest.fixture(scope="module")
def lapwing(shared):
    return ipmstan.read_study(shared / "lapwing" / "study.toml")


def dipper_with(dipper, rates, **keys):
    keys = {"survival": "phi", "recapture": "p", "groups": ["male", "female"]} | keys
    data_set = ipmstan.Recaptures(dipper.recaptures[0].source, first_year=1981, **keys)
    return dipper.replace(rates=[*rates, "logit(p) ~ 1"], recaptures=data_set).fit()


def codes(result):
    return {notice.code for notice in result.warnings}


def test_the_table(grid):
    table = grid.table
    assert (grid.criterion, table.index[0], len(table)) == ("aicc", FLOOD, 8)
    assert grid.best is grid.fits[FLOOD]
    assert table.loc[CONSTANT, "aicc"] == pytest.approx(670.86603, abs=1e-4)
    assert table.loc[BY_YEAR, "aic"] == pytest.approx(656.95021 + 22, abs=1e-4)
    assert table["weight"].sum() == pytest.approx(1)
    odds = table.loc[FLOOD, "weight"] / table.loc[CONSTANT, "weight"]
    assert 2 * np.log(odds) == pytest.approx(670.86603 - (660.1028 + 6 + 24 / 422), abs=1e-3)
    assert compare(grid.fits, criterion="aic").table.loc[CONSTANT, "delta"] == pytest.approx(
        4.7349, 1e-4
    )


def test_c_hat(grid):
    inflated = compare(grid.fits, c_hat=4)
    assert (inflated.criterion, inflated.table.index[0]) == ("qaicc", CONSTANT)
    assert inflated.table.loc[CONSTANT, "qaicc"] == pytest.approx(666.83766 / 4 + 4 + 12 / 423)
    test = inflated.likelihood_ratio(CONSTANT, FLOOD)
    assert test.statistic == pytest.approx((666.83766 - 660.1028) / 4, abs=1e-3)
    own = grid.fits[FLOOD].coefficients
    table = inflated.coefficients.query("model == @FLOOD").set_index("coefficient")
    assert table["se"].tolist() == pytest.approx(2 * own["se"])
    assert (table["upper"] - table["lower"]).tolist() == pytest.approx(
        2 * (own["upper"] - own["lower"])
    )
    below = compare(grid.fits, c_hat=0.8)
    assert (below.c_hat, below.criterion, "c_hat" in codes(below)) == (1, "aicc", True)


@pytest.mark.parametrize("c_hat", [1, 1.7])
def test_averages_by_hand(grid, c_hat):
    found = compare({name: grid.fits[name] for name in (CONSTANT, FLOOD, SEX)}, c_hat=c_hat)
    wanted = "rate == 'phi' and year == 1982 and levels in ('', 'male')"
    rows = pd.concat([found.fits[name].rates().query(wanted) for name in found.table.index])
    weights = found.table["weight"].to_numpy()
    mean = weights @ rows["estimate"]
    se = np.sqrt(weights @ (c_hat * rows["se"] ** 2 + (rows["estimate"] - mean) ** 2))
    assert found.rates().query(wanted)[["estimate", "se"]].to_numpy() == pytest.approx(
        np.array([[mean, se]])
    )
    assert len(found.rates()) == 18


def test_one_model_averages_to_itself(grid):
    columns, fit = ["estimate", "se", "lower", "upper"], grid.fits[FLOOD]
    assert compare([fit]).rates()[columns].to_numpy() == pytest.approx(
        fit.rates()[columns].to_numpy()
    )


def test_averages_leave_out_what_a_model_cannot_estimate(grid):
    found = compare({name: grid.fits[name] for name in (CONSTANT, BY_YEAR)})
    last = found.rates().query("rate == 'phi' and year == 1986").iloc[0]
    assert last["estimate"] == pytest.approx(0.560243, abs=1e-5)
    assert last["weight"] == pytest.approx(found.table.loc[CONSTANT, "weight"])


def test_only_nested_models_are_tested(grid):
    pairs = set(zip(grid.tests()["simpler"], grid.tests()["general"], strict=True))
    within = {("1", other) for other in GRID["phi"]} | {("flood", "factor(year)")}
    models = [(phi, p) for phi in GRID["phi"] for p in GRID["p"]]
    assert pairs == {
        ("phi({}) p({})".format(*a), "phi({}) p({})".format(*b))
        for a in models
        for b in models
        if a != b and all(x == y or (x, y) in within for x, y in zip(a, b, strict=True))
    }
    test = grid.likelihood_ratio(CONSTANT, FLOOD)
    assert (test.df, test.p) == (1, pytest.approx(chi2.sf(666.83766 - 660.1028, 1), rel=1e-3))
    with pytest.raises(InputError, match="special case"):
        grid.likelihood_ratio(SEX, BY_YEAR)
    assert grid.likelihood_ratio(SEX, BY_YEAR, assume_nested=True).df == 8
    with pytest.raises(InputError, match="comes first"):
        grid.likelihood_ratio(FLOOD, CONSTANT)
    worse = grid.likelihood_ratio(FLOOD, "phi(sex) p(factor(year))", assume_nested=True)
    assert np.isnan(worse.p)


def test_a_fixed_coefficient_nests_only_where_it_can_be_matched(dipper, grid):
    held = dipper.replace(fixed={"phi.flood": -0.5}).fit()
    found = compare({"held": held, FLOOD: grid.fits[FLOOD], SEX: grid.fits[SEX]})
    assert found.tests()[["simpler", "general"]].to_numpy().tolist() == [["held", FLOOD]]


def test_other_ages_and_groups_are_the_same_data(dipper, grid):
    aged = dipper_with(dipper, ["logit(new) ~ 1", "logit(phi) ~ 1"], survival=["new", "phi"])
    histories = dipper.recaptures[0].histories
    keys = {"survival": "phi", "recapture": "p", "first_year": 1981, "name": "dipper"}
    pooled = ipmstan.Recaptures(histories.caught.repeat(histories.animals, axis=0), **keys)
    alone = grid.fits[CONSTANT].study.replace(recaptures=pooled).fit()
    found = compare({"aged": aged, "pooled": alone, SEX: grid.fits[SEX]})
    assert found.table.loc["pooled", "aicc"] == pytest.approx(670.86603, abs=1e-4)
    assert set(found.tests()["general"]) == {"aged", SEX}
    assert "averaging" in codes(found)


def test_different_data_are_refused(grid):
    other = grid.best.simulate(seed=1).fit()
    with pytest.raises(InputError, match=r"different data.*recaptures"):
        compare([grid.best, other])


def test_unconverged_fits_have_no_weight(grid):
    stuck = dataclasses.replace(grid.fits[FLOOD], converged=False)
    found = compare({"stuck": stuck, CONSTANT: grid.fits[CONSTANT]})
    assert found.table["weight"].tolist() == pytest.approx([1, np.nan], nan_ok=True)
    assert "not_converged" in codes(found)
    assert found.tests().empty
    with pytest.raises(ipmstan.ConvergenceError):
        found.likelihood_ratio(CONSTANT, "stuck")
    with pytest.raises(ipmstan.ConvergenceError):
        compare([stuck])


def test_closed_models(shared):
    study = ipmstan.read_study(shared / "rabbits" / "study.toml")

    def fitted(rates, **keys):
        data_set = ipmstan.Closed(study.closed[0].source, **keys)
        return study.replace(rates=[f"logit({r}) ~ 1" for r in rates], closed=data_set).fit()

    fits = {"M0": study.fit(), "Mb": fitted("pc", capture="p", recapture="c")}
    fits["Mh"] = fitted("abs", capture=["a", "b"], mixture="s")
    found = compare(fits)
    assert found.sample_size == 76 * 18
    assert found.likelihood_ratio("M0", "Mb").statistic == pytest.approx(
        375.594 - 375.532, abs=2e-3
    )
    assert np.isnan(found.likelihood_ratio("M0", "Mh").p)
    sizes = pd.Series({"M0": 96.259, "Mb": 93.892, "Mh": 135.48})
    assert found.abundance()["estimate"].item() == pytest.approx(
        sizes @ found.table["weight"], abs=0.02
    )
    assert "rabbits.N" in found.summary()


def test_integrated_models(lapwing):
    found = lapwing.fit_grid({"phia": ["1", "frost"]}, method="kalman", workers=1)
    assert (found.criterion, found.table.index[0]) == ("aic", "phia(frost)")
    assert found.table["aic"].iloc[0] == pytest.approx(2 * 7379.3521 + 22, abs=0.01)
    assert found.tests()["df"].tolist() == [1]
    with pytest.raises(InputError, match="sample size"):
        compare(found.fits, criterion="aicc")
    assert compare(found.fits, sample_size=100).criterion == "aicc"
    with pytest.raises(InputError, match="same method"):
        compare([found.best, dataclasses.replace(found.best, method="exact")])
    remedied = lapwing.fit_with_remedy("penalty", alpha=2, method="kalman")
    for other in (remedied, remedied.fit):
        with pytest.raises(InputError, match="remedy"):
            compare([found.best, other])


def test_a_grid_reports_its_failures(dipper):
    # The covariate has no value for the last year of recapture.
    found = dipper.fit_grid({"p": ["1", "flood", "log(p) ~ 1"]}, workers=1)
    assert set(found.table.index) == {"p(1)", "p(log: 1)"}
    assert "1987" in found.failures["p(flood)"]
    assert "failed_models" in codes(found)
    assert "p(flood) failed" in found.summary()


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        ({"phy": ["1"]}, "Did you mean 'phi'"),
        ({"phi": ["1", "flod"]}, "Did you mean 'flood'"),
        ({"phi": ["sex + flood", "flood+sex"]}, "twice"),
        ({"phi": ["logit(p) ~ 1"]}, "listed under"),
        ({"phi": []}, "list of formulas"),
        ({"p": ["flood"]}, "No model could be fitted"),
        ({rate: [f"I(year^{n})" for n in range(50)] for rate in ("phi", "p")}, "limit"),
        (["phi"], "formulas to try"),
    ],
)
def test_bad_grids(dipper, rates, message):
    with pytest.raises(InputError, match=message):
        dipper.fit_grid(rates, workers=1)


@pytest.mark.parametrize(
    "options", [{"c_hat": 0}, {"c_hat": np.nan}, {"criterion": "bic"}, {"sample_size": "9"}]
)
def test_bad_options(grid, options):
    with pytest.raises(InputError, match=next(iter(options))):
        compare(grid.fits, **options)


def test_results_travel(grid):
    record = json.loads(json.dumps(grid.to_dict(), allow_nan=False))
    assert record["table"]["columns"]["model"][0] == FLOOD
    assert pickle.loads(pickle.dumps(grid)).summary() == grid.summary()
    names = compare([grid.fits[CONSTANT], grid.best]).table.index.tolist()
    assert names == ["logit(phi) ~ flood", "logit(phi) ~ 1"]
    assert len(grid.plot().axes) + len(grid.plot_rates().axes) == 3


def test_the_command(shared, grid, tmp_path, capsys):
    study, saved = str(shared / "dipper" / "study.toml"), tmp_path / "=constant.json"
    grid.fits[CONSTANT].save(saved)
    assert main(["compare", study, str(saved), "--table", str(tmp_path / "t.csv")]) == 0
    assert "=constant  in  study" in capsys.readouterr().out
    assert "\n'=constant," in (tmp_path / "t.csv").read_text()
    vary = ["--vary", "phi=1", "--vary", "phi=flood", "--workers", "1"]
    assert main(["compare", study, *vary, "--c-hat", "1.2", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["criterion"] == "qaicc"
    assert main(["compare", study, str(shared / "rabbits" / "study.toml")]) == 2
    assert "different data" in capsys.readouterr().err
