"""Projections against the matrix model and the closed forms of branching processes."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ipmstan
from ipmstan.cli import main
from ipmstan.examples.catalogue import copy_example
from ipmstan.projection.scenarios import parse_scenarios
from ipmstan.report.figures import figure_bytes
from ipmstan.study.polynomial import Symbol

TWO_STAGES = ["young ~ Poisson(adult * f)", "adult ~ Binomial(young + adult, phi)"]
ONE_STAGE = ["N ~ Binomial(N, phi) + Poisson(N * f)"]


def logit(p):
    return np.log(p / (1 - p))


def known(stages, counts, *, phi=0.7, f=0.4, formula="1", fixed=None, sigma=0.05, **keys):
    """A study with every coefficient fixed, and counts that all but give the numbers."""
    table = pd.DataFrame({"year": 2000 + np.arange(len(counts)), "count": counts})
    names = [stage.split()[0] for stage in stages]
    return ipmstan.Study(
        rates=["logit(phi) ~ 1", f"log(f) ~ {formula}"],
        stages=stages,
        counts=ipmstan.Counts(table, of=names[-1], name="counts"),
        initial=dict.fromkeys(names, f"Poisson({counts[0]})"),
        fixed={"phi.Intercept": logit(phi), "f.Intercept": np.log(f), "counts.sigma": sigma}
        | (fixed or {}),
        **keys,
    )


def column(projection, name, stage=None, scenario="baseline"):
    table = projection.table
    rows = (table["stage"] == (stage or projection.of)) & (table["scenario"] == scenario)
    return table[name][rows].to_numpy()


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_means_follow_the_matrix_model(method):
    fit = known(TWO_STAGES, [100, 120, 125], sigma=5).fit(method)
    scenarios = {"better": "phi up 5%, f -0.1"}
    projection = fit.project(years=8, scenarios=scenarios, draws=3000, seed=1)
    last = fit.abundance().query("year == 2002").set_index("stage")["estimate"][["young", "adult"]]
    for scenario, phi, f in (("baseline", 0.7, 0.4), ("better", 0.735, 0.3)):
        matrix = np.array([[0, f], [phi, phi]])
        expected = np.array([np.linalg.matrix_power(matrix, n) @ last for n in range(9)])
        for stage, wanted in zip(last.index, expected.T, strict=True):
            assert column(projection, "mean", stage, scenario) == pytest.approx(wanted, rel=0.02)


@settings(max_examples=4)
@given(st.floats(0.3, 0.8), st.floats(0.1, 0.7), st.integers(1, 5))
def test_extinction_follows_the_branching_process(phi, f, first):
    fit = known(ONE_STAGE, [first, first], phi=phi, f=f).fit("exact")
    risk = fit.project(years=12, draws=4000, seed=2).risk
    chances = [0.0]
    for _ in range(12):
        chances.append((1 - phi + phi * chances[-1]) * np.exp(f * (chances[-1] - 1)))
    expected = np.array(chances[1:]) ** first
    errors = np.sqrt(expected * (1 - expected) / 4000)
    assert (np.abs(risk["probability"] - expected) < 4 * errors + 1e-3).all()
    assert risk["mc_se"].iloc[-1] == pytest.approx(errors[-1], rel=0.3, abs=1e-3)


def test_a_threshold_once_crossed_stays_crossed():
    fit = known(ONE_STAGE, [30, 30], phi=0.5, f=0.5).fit("kalman")
    risk = fit.project(years=2, threshold=[25, 1], draws=20_000, seed=3).risk.set_index(
        ["threshold", "year"]
    )
    sizes = np.arange(120)

    def law(n):
        return np.convolve(stats.binom.pmf(sizes, n, 0.5), stats.poisson.pmf(sizes, n / 2))[:120]

    later = np.array([law(n)[:25].sum() for n in sizes])
    once = law(30)[:25].sum() + law(30)[25:] @ later[25:]
    assert risk["probability"][25, 2003] == pytest.approx(once, abs=0.012)
    assert risk["in_year"][25, 2003] == pytest.approx(law(30) @ later, abs=0.012)


def test_a_growth_model_spreads_as_its_closed_form_and_series_start_where_they_end():
    table = pd.DataFrame({"year": [1, 2, 1, 2, 3, 4], "count": [9, 50, 9, 9, 9, 900]})
    study = ipmstan.Study(
        stages=["N ~ Gompertz(1, 400, 0.2)"],
        counts=ipmstan.Counts(table.assign(series=list("aabbbb")), of="N", error="lognormal"),
        initial={"N": 9},
        fixed={"counts.sigma": 1e-4},
    )
    found = study.fit("exact").project(years=5, draws=10_000, seed=4).table
    slope = 1 - 1 / np.log(400)
    for series, last, first in (("a", 2, 50), ("b", 4, 900)):
        rows = found[found["series"] == series]
        assert rows["year"].tolist() == list(range(last, 10))
        ahead = rows["year"] - last
        mean = np.log(400) + slope**ahead * np.log(first / 400)
        sd = 0.2 * np.sqrt((1 - slope ** (2 * ahead)) / (1 - slope**2))
        assert np.abs(np.log(rows["upper"]) - mean - 1.96 * sd).max() < 0.03
        assert np.abs(np.log(rows["median"]) - mean).max() < 0.02


@pytest.fixture(scope="module")
def rainy():
    covariates = pd.DataFrame({"year": [2000, 2001], "rain": [0, 1]})
    study = known(
        ONE_STAGE, [1e6] * 3, formula="rain", fixed={"f.rain": np.log(2)}, covariates=covariates
    )
    return study.fit("kalman")


def yearly_growth(projection):
    means = column(projection, "mean")
    return means[1:] / means[:-1]


def test_future_covariates_in_every_form(rainy, tmp_path):
    table = pd.DataFrame({"year": [2002, 2003], "Rain": [1, 0], "other": "x"})
    table.to_csv(tmp_path / "future.csv", index=False)
    for form in (table, tmp_path / "future.csv", {"rain": [1, 0]}, {"rain": {2003: 0, "2002": 1}}):
        projection = rainy.project(years=2, covariates=form, draws=50, seed=1)
        assert yearly_growth(projection) == pytest.approx([1.5, 1.1], rel=1e-3)


@pytest.mark.parametrize(
    "option", [{"covariates": {"rain": "resample"}}, {"rates": {"f": "resample"}}]
)
def test_resampling_draws_a_past_year_for_each_year(rainy, option):
    projection = rainy.project(years=2, draws=4000, seed=1, **option)
    assert yearly_growth(projection) == pytest.approx([1.3, 1.3], rel=0.01)
    sd = np.sqrt(((1.1**2 + 1.5**2) / 2) ** 2 - 1.3**4)
    assert column(projection, "sd")[-1] / 1e6 == pytest.approx(sd, rel=0.04)


def test_a_rate_for_each_year_is_asked_for():
    study = known(ONE_STAGE, [1e6] * 3, formula="factor(year)", fixed={"f.year[2001]": 0.1})
    fit = study.fit("kalman")
    with pytest.raises(ipmstan.InputError, match=r"'f' has a value for each year.*resample"):
        fit.project()
    projection = fit.project(years=2, rates={"f": [0.1, 0.2]}, draws=50, seed=1)
    assert yearly_growth(projection) == pytest.approx([0.8, 0.9], rel=1e-3)


def test_thresholds_follow_the_true_population():
    fixed = {"f.cut[1]": 1.15e6, "f.threshold[1]": np.log(4)}
    fit = known(ONE_STAGE, [1e6] * 2, f=0.1, formula="threshold(counts)", fixed=fixed).fit("kalman")
    growth = yearly_growth(fit.project(years=4, draws=50, seed=1))
    assert growth == pytest.approx([1.1, 1.1, 0.8, 1.1], rel=1e-3)


def test_overdispersed_survival_varies_from_year_to_year():
    study = known(ONE_STAGE, [1e6] * 2, fixed={"phi.theta": 0.1}, overdispersed=["phi"])
    projection = study.fit("kalman").project(years=1, draws=4000, seed=1)
    assert column(projection, "sd")[1] / 1e6 == pytest.approx(np.sqrt(0.21 / 11), rel=0.04)


def test_a_posterior_draws_new_year_effects():
    study = known(ONE_STAGE, [1e6, 1.1e6], formula="(1 | year)", fixed={"f.sd": 0.3}, sigma=1e3)
    posterior = study.sample("kalman", chains=1, draws=200, seed=1)
    projection = posterior.project(years=2, draws=4000, seed=1)
    growth = stats.lognorm(0.3, loc=0.7, scale=0.4)
    sd = np.sqrt(growth.moment(2) ** 2 - growth.mean() ** 4)
    assert column(projection, "sd")[2] / 1.1e6 == pytest.approx(sd, rel=0.06)
    assert posterior.sensitivity().table["estimate"][0] == pytest.approx(1.1, abs=0.005)


@pytest.fixture(scope="module")
def lapwing():
    return ipmstan.example("lapwing").fit("kalman")


STEADY = {"frost": 0, "count_time": 0}


def test_uncertain_coefficients_widen_the_fan(lapwing):
    sure = lapwing.study.replace(fixed=lapwing.coefficients["estimate"].to_dict()).fit("kalman")
    wide, narrow = (
        column(fit.project(years=30, covariates=STEADY, draws=500, seed=1), "sd")[-1]
        for fit in (lapwing, sure)
    )
    assert wide > 1.2 * narrow


def test_a_result_repeats_from_its_seed_and_can_be_kept_and_shown(lapwing):
    options = {"covariates": STEADY, "scenarios": {"$_x": "phia +30%"}, "of": "adult", "draws": 99}
    first = lapwing.project(**options)
    again = pickle.loads(pickle.dumps(lapwing.project(**options, seed=first.seed)))
    pd.testing.assert_frame_equal(first.table, again.table)
    assert [each.code for each in again.warnings] == ["out_of_range"]
    assert json.loads(json.dumps(again.to_dict(), allow_nan=False))["of"] == "adult"
    assert "$_x: phia +30%" in repr(again)
    for figure in (again.plot(), again.plot_risk(), lapwing.sensitivity(draws=20).plot()):
        assert figure_bytes(figure, "png")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": None}, "'count_time' for 2020 to 2029, 'frost' for 2020 to 2029"),
        ({"covariates": STEADY | {"frost": {2020: 1}}}, "'frost' for 2021 to 2029"),
        ({"covariates": STEADY | {"frost": [1, 2]}}, "give 10 values"),
        ({"covariates": STEADY | {"frost": np.nan}}, "expected a number"),
        ({"covariates": STEADY | {"frst": 1}}, "Did you mean 'frost'"),
        ({"rates": {"phia": 1.2}}, "between 0 and 1"),
        ({"scenarios": "reporting +5%"}, "use no rate 'reporting'"),
        ({"scenarios": "phia = 80%"}, "write changes such as"),
        ({"scenarios": {"baseline": "phia +1%"}}, "is taken"),
        ({"threshold": 0}, "above zero"),
        ({"of": "adults"}, "Did you mean 'adult'"),
        ({"years": 10**6}, "years must be"),
    ],
)
def test_bad_options_are_explained(lapwing, options, message):
    with pytest.raises(ipmstan.InputError, match=message):
        lapwing.project(**{"covariates": STEADY} | options)


def test_scenarios_pick_levels():
    symbols = [Symbol("phi", ("first", "f")), Symbol("phi", ("older", "f")), Symbol("K")]
    _, found = parse_scenarios("phi[f] *2, phi[older, f] down 50%; K = 1e-3", symbols)
    assert found.factors.tolist() == [2, 1, 0]
    assert found.shifts.tolist() == [0, 0, 0.001]


def test_sensitivities_match_the_closed_form():
    found = known(TWO_STAGES, [100, 120]).fit("kalman").sensitivity(draws=10)
    values = found.table.set_index(["quantity", "name"])["estimate"]

    def growth(phi, f):
        return (phi + np.sqrt(phi**2 + 4 * phi * f)) / 2

    rate = growth(0.7, 0.4)
    assert values["growth_rate", ""] == pytest.approx(rate)
    assert values["stable_stage", "young"] == pytest.approx(0.4 / (0.4 + rate))
    assert values["elasticity", "phi"] == pytest.approx(
        np.log(growth(0.7000007, 0.4) / rate) * 1e6, 1e-5
    )
    assert values["sensitivity", "f"] == pytest.approx((growth(0.7, 0.400001) - rate) * 1e6, 1e-5)
    assert values["matrix_elasticity"].sum() == pytest.approx(1)


def test_one_year_has_the_fits_own_growth_rate_and_error(lapwing):
    found = lapwing.sensitivity(period=(2000, 2000), seed=1).table.iloc[0]
    own = lapwing.growth_rates().query("kind == 'asymptotic' and year == 2000").iloc[0]
    assert found["estimate"] == pytest.approx(own["estimate"])
    assert found["se"] == pytest.approx(own["se"], rel=0.1)


def test_what_the_data_cannot_separate_has_no_interval():
    study = known(ONE_STAGE, [100, 111, 119, 135, 145, 161], sigma=3)
    stages = ["N ~ Binomial(N, phi) + Poisson(N * f) + Poisson(N * arrivals)"]
    fixed = {name: value for name, value in study.fixed.items() if name != "f.Intercept"}
    fit = study.replace(rates=[*study.rates, "log(arrivals) ~ 1"], stages=stages, fixed=fixed).fit()
    found = fit.sensitivity(draws=200, seed=1)
    errors = found.table.set_index(["quantity", "name"])["se"]
    assert errors["growth_rate", ""] > 0
    assert np.isnan(errors["elasticity", "f"])
    assert [each.code for each in found.warnings] == ["redundant"]


def test_studies_with_no_matrix_or_no_population_are_refused():
    with pytest.raises(ipmstan.InputError, match="growth model has no stages"):
        ipmstan.example("growth").fit("kalman").sensitivity()
    with pytest.raises(ipmstan.InputError, match="needs stages and counts"):
        ipmstan.example("dipper").fit().project()


def test_the_command(lapwing, tmp_path, capsys):
    study = copy_example("lapwing", tmp_path)
    assert main(["project", str(study)]) == 2
    assert "needs future covariates" in capsys.readouterr().err
    lapwing.save(tmp_path / "fit.json")
    flags = f"--covariates {tmp_path}/future.csv --covariate frost=0 --threshold 900 --draws 50"
    records = []
    for source in ([str(study), "--method", "kalman"], [str(tmp_path / "fit.json")]):
        assert (
            main(["project", *source, *flags.split(), "--seed=1", "--sensitivity", "--json"]) == 0
        )
        records.append(json.loads(capsys.readouterr().out))
    fresh, saved = (record["table"]["columns"]["mean"] for record in records)
    assert fresh == pytest.approx(saved, rel=0.05)
    assert records[0]["risk"]["columns"]["year"] == list(range(2021, 2031))
    assert records[0]["sensitivity"]["period"] == [1987, 2019]


@pytest.mark.parametrize("option", [{"covariates": {"rain": 0}}, {"rates": {"f": 0.4}}])
def test_a_series_that_ended_early_catches_up_at_the_known_rates(rainy, option):
    table = pd.DataFrame({"year": [2000, 2001, 2000, 2002], "series": list("aabb"), "count": 1e6})
    counts = ipmstan.Counts(table, of="N", name="counts")
    fit = rainy.study.replace(counts=counts).fit("kalman")
    found = fit.project(years=1, draws=50, seed=1, **option).table
    assert found["year"].tolist() == [2001, 2002, 2003, 2002, 2003]
    assert (found["mean"] / 1e6).tolist() == pytest.approx([1, 1.5, 1.65, 1, 1.1], rel=1e-3)
