"""Awkward data, from a study file to its fit and its tests."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import digamma
from scipy.stats import chi2_contingency, fisher_exact

import ipmstan
from ipmstan.checks.capture.contingency import independence

CONSTANT = ["logit(phi) ~ 1", "logit(p) ~ 1"]
CJS = 'survival = "phi"\nrecapture = "p"'
HISTORIES = "111 12; 110 15; 101 6; 100 40; 011 14; 010 30;"


def codes(result):
    return {notice.code for notice in result.warnings}


def test_unsampled_years_are_long_intervals(study_file):
    years, rows = (2005, 2006, 2009), ["animal,year"]
    for entry in HISTORIES.split(";")[:-1]:
        history, number = entry.split()
        for animal in range(int(number)):
            rows += [
                f"a{history}_{animal},{y}" for y, c in zip(years, history, strict=True) if c == "1"
            ]
    gaps = study_file("recaptures", "\n".join(rows), CONSTANT, CJS, name="rows.csv").fit()
    rates = gaps.rates().groupby("rate")["year"].agg(list)
    assert (rates["phi"], rates["p"]) == ([2005, 2006, 2007, 2008], [2006, 2009])
    long = study_file("recaptures", HISTORIES, CONSTANT, f"{CJS}\nintervals = [1, 3]").fit()
    assert gaps.loglik == pytest.approx(long.loglik, abs=1e-7)
    assert abs(study_file("recaptures", HISTORIES, CONSTANT, CJS).fit().loglik - long.loglik) > 0.1
    tests = [fit.capture_tests(replicates=5, seed=1, workers=1) for fit in (gaps, long)]
    assert tests[0].bootstrap.deviances == pytest.approx(tests[1].bootstrap.deviances, abs=1e-3)
    assert tests[0].frequencies["expected"].tolist() == pytest.approx(
        tests[1].frequencies["expected"], 1e-4
    )


@pytest.mark.parametrize("extra", ["001 25;", "100 -7;", "001 -2;"])
def test_animals_never_released_change_nothing(study_file, extra):
    plain, more = (
        study_file("recaptures", HISTORIES + e, CONSTANT, CJS).fit() for e in ("", extra)
    )
    assert more.loglik == pytest.approx(plain.loglik, abs=1e-9)
    assert more.capture_tests().table.equals(plain.capture_tests().table)


@pytest.mark.parametrize(
    ("kind", "data", "keys", "rates"),
    [
        ("recaptures", "1111 20; 0111 10;", CJS, CONSTANT),
        ("recaptures", "1111 20; 1110 5; 1100 9; 1000 12;", CJS, CONSTANT),
        ("closed", "111 30;", 'capture = "p"', CONSTANT[1:]),
    ],
)
def test_always_caught_is_a_boundary(study_file, kind, data, keys, rates):
    fit = study_file(kind, data, rates, keys).fit()
    assert fit.converged
    assert "boundary" in codes(fit)
    assert fit.coefficients.loc["p.Intercept", "status"] == "boundary"
    assert fit.capture_tests(replicates=3, seed=1, workers=1).bootstrap.failed == 0


def test_lincoln_petersen(study_file):
    data, keys = "11 30; 10 70; 01 50;", 'capture = "p"'
    fit = study_file("closed", data, ["logit(p) ~ factor(occasion)"], keys).fit()

    def slope(size):
        return digamma(size + 1) - digamma(size - 149) + np.log((1 - 100 / size) * (1 - 80 / size))

    size = fit.coefficients.loc["animals.N", "estimate"]
    assert size == pytest.approx(brentq(slope, 200, 400), abs=0.01)
    # The maximum of the full likelihood is a little below the ratio estimate, as Chapman's is.
    assert 101 * 81 / 31 - 1 < size < 100 * 80 / 30
    tests = fit.capture_tests()
    assert tests.frequencies["expected"].tolist() == pytest.approx([30, 70, 50], abs=0.3)
    assert tests.table["df"].tolist() == [0, 0]
    assert tests.table["p"].isna().all()
    equal = study_file("closed", data, ["logit(p) ~ 1"], keys).fit()
    size, p = equal.coefficients.loc["animals.N", "estimate"], equal.rates()["estimate"][0]
    expected = size * p * np.array([p, 1 - p, 1 - p])
    pearson = (([30, 70, 50] - expected) ** 2 / expected).sum()
    test = equal.capture_tests().table.set_index("test").loc["frequencies"]
    assert (test["statistic"], test["df"]) == (pytest.approx(pearson), 1)


@pytest.mark.parametrize(
    ("data", "rates", "keys"),
    [
        ("10 20; 01 25;", ["logit(p) ~ 1"], 'capture = "p"'),
        (
            "100 10; 010 15; 001 25; 110 3; 011 4;",
            ["logit(p) ~ 1", "logit(c) ~ 1"],
            'capture = "p"\nrecapture = "c"',
        ),
        (
            "1000 30; 0100 30; 0010 30; 0001 30; 1111 10; 1110 5; 0111 5; 1011 5; 1101 5;",
            ["logit(p) ~ 1", "logit(b) ~ 1", "logit(s) ~ 1"],
            'capture = ["p", "b"]\nmixture = "s"',
        ),
    ],
    ids=["no recaptures", "no depletion", "a class never recaptured"],
)
def test_a_size_without_limit_is_not_given_as_an_estimate(study_file, data, rates, keys):
    fit = study_file("closed", data, rates, keys).fit()
    assert codes(fit) & {"boundary", "redundant"}
    assert np.isnan(fit.coefficients.loc["animals.N", "se"])


def test_losses_on_capture_are_conditioned_on(study_file):
    # Half of the animals of 110 and 111 were taken on the second occasion: the fit is unchanged.
    data = "111 20; 110 20; 110 -40; 101 20; 100 60;"
    rates = ["logit(phi) ~ factor(year)", "logit(p) ~ factor(year)"]
    tests = study_file("recaptures", data, rates, CJS).fit().capture_tests()
    assert (tests.deviance, tests.df) == (pytest.approx(0, abs=1e-4), 0)
    table = tests.frequencies.set_index("history")
    assert table.loc["110 lost", "observed"] == 40
    assert table["expected"].tolist() == pytest.approx(table["observed"].tolist(), abs=0.01)


def test_unequal_capture_between_groups_is_found(study_file):
    top, groups = '[factors]\nsite = ["a", "b"]', 'groups = ["a", "b"]'
    data = "111 40 5; 110 20 10; 101 5 30; 100 35 55; 011 30 12; 010 30 48;"
    for kind, rates, keys in (
        ("recaptures", CONSTANT, CJS),
        ("closed", CONSTANT[1:], 'capture = "p"'),
    ):
        tests = study_file(kind, data, rates, f"{keys}\n{groups}", top).fit().capture_tests()
        found = tests.table.set_index("test").loc["equal capture"]
        counts = [[60, 5], [15, 30]] if kind == "recaptures" else [[65, 55, 40], [103, 52, 5]]
        assert found["statistic"] == pytest.approx(
            chi2_contingency(counts, correction=False).statistic
        )
        assert "not equally likely" in tests.summary()


@pytest.mark.parametrize("table", [[[3, 1], [0, 4]], [[1, 9], [2, 3]], [[0, 50], [3, 2]]])
def test_sparse_tables_have_fishers_p_value(table):
    found = independence(table)
    assert (found.method, found.p) == ("Fisher", pytest.approx(fisher_exact(table).pvalue))


def test_sparse_columns_and_groups_are_pooled():
    pooled = independence([[20, 10, 3, 1, 0], [15, 12, 2, 0, 1]])
    assert pooled[:2] == pytest.approx(independence([[20, 10, 4], [15, 12, 3]])[:2])
    assert independence([[20, 10], [15, 22], [1, 0], [0, 1]]).df == 1
    assert independence([[0, 0], [4, 5]]).df == independence([[3, 0], [4, 0]]).df == 0


def test_bad_options_are_refused(study_file):
    fit = study_file("recaptures", HISTORIES, CONSTANT, CJS).fit()
    for options in ({"replicates": -1}, {"replicates": 2.5}, {"seed": "a"}, {"workers": 0}):
        with pytest.raises(ipmstan.InputError, match=next(iter(options))):
            fit.capture_tests(**options)
