"""The figures of MARK and R2ucare for the dipper, rabbit and mallard data."""

import json

import numpy as np
import pytest
from scipy.special import expit

import ipmstan
from ipmstan.cli import main


def closed_model(rabbits, rates, **keys):
    data_set = ipmstan.Closed(rabbits.closed[0].source, **{"capture": "p"} | keys)
    return rabbits.replace(rates=rates, closed=data_set)


@pytest.mark.parametrize("name", ["dipper", "rabbits"])
def test_the_listed_fits(shared, name):
    (wanted,) = [
        e for e in json.loads((shared / "expected.json").read_text()) if e["study"] == name
    ]
    fit = ipmstan.read_study(shared / name / "study.toml").fit()
    assert fit.loglik == pytest.approx(wanted["loglik"], abs=wanted["tolerance"])
    assert fit.n_parameters == wanted["n_parameters"]
    for coefficient, (estimate, se) in wanted["coefficients"].items():
        assert fit.coefficients.loc[coefficient, "estimate"] == pytest.approx(
            estimate, abs=0.05 * se
        )
        assert fit.coefficients.loc[coefficient, "se"] == pytest.approx(se, rel=0.05)


def test_dipper_with_constant_rates(dipper):
    fit = dipper.fit()
    assert expit(fit.coefficients["estimate"]).tolist() == pytest.approx(
        [0.5602430, 0.9025835], abs=1e-5
    )
    assert -2 * fit.loglik == pytest.approx(666.83766, abs=1e-4)
    comparison = ipmstan.compare([fit])
    assert comparison.sample_size == 426
    assert comparison.table["aicc"].item() == pytest.approx(670.86603, abs=1e-4)
    tests = fit.capture_tests()
    assert (tests.deviance, tests.df) == (pytest.approx(84.360551, abs=1e-4), 39)


def test_dipper_pooled(dipper):
    histories = dipper.recaptures[0].histories
    pooled = ipmstan.Recaptures(
        histories.caught.repeat(histories.animals, axis=0), survival="phi", recapture="p"
    )
    tests = dipper.replace(recaptures=pooled).fit().capture_tests()
    assert (tests.deviance, tests.df) == (pytest.approx(58.157883, abs=1e-4), 23)


def test_dipper_by_year(dipper):
    fit = dipper.replace(rates=["logit(phi) ~ factor(year)", "logit(p) ~ factor(year)"]).fit()
    assert (-2 * fit.loglik, fit.n_parameters) == (pytest.approx(656.95021, abs=1e-4), 11)
    (notice,) = [each for each in fit.warnings if each.code == "redundant"]
    assert set(notice.parameters) == {"phi.year[1986]", "p.year[1987]"}


def test_contingency_tests_of_female_dippers(dipper):
    table = dipper.fit().capture_tests().table.set_index(["group", "test"]).loc["female"]
    # R2ucare rounds each table's part to three places before it adds them.
    assert table["statistic"].tolist() == pytest.approx([4.985, 2.041, 3.250, 0, 10.276], abs=2e-3)
    assert table["df"].tolist() == [5, 3, 4, 0, 12]


def test_rabbits_m0(rabbits):
    fit = rabbits.fit()
    assert fit.coefficients.loc["rabbits.N", "estimate"] == pytest.approx(96.25877, abs=1e-3)
    assert fit.rates()["estimate"][0] == pytest.approx(0.081955, abs=1e-6)
    assert -2 * fit.loglik == pytest.approx(375.59414, abs=1e-4)
    tests = fit.capture_tests(replicates=1000, seed=1, workers=1)
    assert (tests.deviance, tests.df) == (pytest.approx(364.8259, abs=1e-4), 42)
    assert tests.deviance_per_df == pytest.approx(8.686, abs=1e-3)
    assert tests.bootstrap.failed == 0
    assert tests.bootstrap.mean == pytest.approx(297.6, abs=4)
    assert tests.c_hat == pytest.approx(1.23, abs=0.02)


def test_the_interval_of_n_is_lognormal_in_the_uncaught(rabbits):
    fit = rabbits.fit()
    size, se = fit.coefficients.loc["rabbits.N", ["estimate", "se"]]
    factor = np.exp(1.96 * np.sqrt(np.log(1 + (se / (size - 76)) ** 2)))
    wanted = pytest.approx([76 + (size - 76) / factor, 76 + (size - 76) * factor], abs=0.01)
    assert (
        ipmstan.compare([fit]).abundance().loc["rabbits.N", ["lower", "upper"]].tolist() == wanted
    )
    assert fit.coefficients.loc["rabbits.N", ["lower", "upper"]].tolist() == wanted


@pytest.mark.parametrize(
    ("rates", "keys", "size", "minus_twice"),
    [
        (["logit(p) ~ factor(occasion)"], {}, 95.078, 316.033),
        (["logit(p) ~ 1", "logit(c) ~ 1"], {"recapture": "c"}, 93.892, 375.532),
        (
            ["logit(a) ~ 1", "logit(b) ~ 1", "logit(share) ~ 1"],
            {"capture": ["a", "b"], "mixture": "share"},
            135.48,
            361.616,
        ),
    ],
    ids=["Mt", "Mb", "Mh"],
)
def test_other_rabbit_models(rabbits, rates, keys, size, minus_twice):
    fit = closed_model(rabbits, rates, **keys).fit()
    assert fit.converged
    assert fit.coefficients.loc["rabbits.N", "estimate"] == pytest.approx(size, abs=0.01)
    assert -2 * fit.loglik == pytest.approx(minus_twice, abs=1e-3)


def test_mallards_match_the_closed_form_of_brownies_model_1(shared):
    path = shared / "mallard-recovery-matrix.inp"
    rings = ipmstan.Recoveries(path, survival="S", reporting="r", first_year=1963)
    rates = ["logit(S) ~ factor(year)", "logit(r) ~ factor(year)"]
    fit = ipmstan.Study(rates=rates, recoveries=rings).fit()
    (array,) = rings.arrays
    recovered, in_year = array.seen.sum(axis=1), array.seen.sum(axis=0)
    at_large = np.array([array.seen[: i + 1, i:].sum() for i in range(9)])
    share = recovered / array.released
    survival = (share * (1 - in_year / at_large))[:-1] / share[1:]
    assert fit.n_parameters == 17
    assert fit.rates().query("rate == 'S'")["estimate"][:8].tolist() == pytest.approx(
        survival, abs=1e-4
    )
    tests = fit.capture_tests(replicates=20, seed=1, workers=1)
    assert set(tests.components["test"]) == {"2.CT", "2.CL"}
    assert tests.frequencies["expected"].sum() == pytest.approx(array.released.sum())
    assert tests.bootstrap.failed == 0
    # 45 cells less 17 parameters, to within three Monte Carlo errors.
    assert tests.bootstrap.mean == pytest.approx(28, abs=5)


def test_the_command(shared, tmp_path, capsys):
    files = ["--frequencies", str(tmp_path / "f.csv"), "--plot", str(tmp_path / "f.png")]
    options = ["--replicates", "5", "--seed", "3", "--workers", "1", "--json", *files]
    assert main(["captures", str(shared / "rabbits" / "study.toml"), *options]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["df"], record["bootstrap"]["seed"]) == (42, 3)
    assert "[000000100000000000],8" in (tmp_path / "f.csv").read_text()
    assert (tmp_path / "f.png").read_bytes().startswith(b"\x89PNG")


def test_an_integrated_fit_has_tests_but_no_bootstrap(shared):
    fit = ipmstan.read_study(shared / "lapwing" / "study.toml").fit("kalman")
    tests = fit.capture_tests()
    assert tests.deviance > 0
    assert np.isnan(tests.df)
    assert {"integrated", "age_structure"} <= {each.code for each in tests.warnings}
    with pytest.raises(ipmstan.InputError, match="marked animals alone"):
        fit.capture_tests(replicates=10)
