import field_studies
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ipmstan
from ipmstan.blocks.block import Block

COVARIATES = pd.DataFrame(
    {"year": [1990, 1991, 1992], "rain": [1.0, 2, 4], "voles": ["low", "high", "low"]}
)


def study_with(formula, rates=("f[a, x]", "f[a, y]", "f[b, x]", "f[b, y]")):
    return ipmstan.Study(
        rates=[formula],
        covariates=COVARIATES,
        factors={"age": ["a", "b", "unused"], "sex": ["x", "y"]},
        productivity=[field_studies.productivity(3, 5, rate=rate, name=rate) for rate in rates],
    )


def names(study):
    return [name.removeprefix("f.") for name in Block(study).coefficients.names]


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("1", "Intercept"),
        ("rain + age", "Intercept rain age[b]"),
        ("0 + age + sex", "age[a] age[b] sex[y]"),
        ("age - 1", "age[a] age[b]"),
        ("age * sex", "Intercept age[b] sex[y] age[b]:sex[y]"),
        ("0 + age:sex", "age[a]:sex[x] age[b]:sex[x] age[a]:sex[y] age[b]:sex[y]"),
        ("age:sex", "Intercept age[a]:sex[x] age[b]:sex[x] age[a]:sex[y]"),
        ("age + age:rain", "Intercept age[b] age[a]:rain age[b]:rain"),
        ("rain * (age + sex)", "Intercept rain age[b] sex[y] rain:age[b] rain:sex[y]"),
        ("factor(year)", "Intercept year[1991] year[1992]"),
        ("year + I(rain ^ 2)", "Intercept year I(rain^2)"),
        ("voles + factor(rain)", "Intercept voles[low] rain[2] rain[4]"),
    ],
)
def test_coefficients_are_coded_and_named_as_in_r(right, expected):
    assert names(study_with(f"log(f) ~ {right}")) == expected.split()


def test_a_combination_of_levels_that_nothing_uses_gets_no_coefficient():
    study = study_with("log(f) ~ age * sex", rates=("f[a, x]", "f[a, y]", "f[b, x]"))
    assert names(study) == ["Intercept", "age[b]", "sex[y]"]


def test_arithmetic_follows_the_usual_precedence():
    study = study_with("identity(f) ~ 0 + I(-rain^2 / 2 + 2^-1 * (30 - rain - 1))", rates=["f"])
    rain = COVARIATES["rain"].to_numpy()
    assert Block(study).rates(np.ones(1)) == pytest.approx(-(rain**2) / 2 + (29 - rain) / 2)


def test_a_rate_may_have_a_name_that_python_reserves():
    assert names(study_with("log(lambda) ~ 1", rates=["lambda"])) == ["lambda.Intercept"]


def merged_stages(stages, of):
    study = ipmstan.Study(
        rates=["logit(s) ~ 1", "logit(t) ~ 1", "log(f) ~ 1"],
        stages=stages,
        counts=field_studies.counts(3, of=of),
    )
    return Block(study).population.stages


@pytest.mark.parametrize(
    ("adults", "of", "expected"),
    [
        ("Binomial(y + a, s)", "y + a", ("y+a",)),
        ("Binomial(y, s) + Binomial(a, s * t + (1 - t) * s)", "y + a", ("y+a",)),
        ("Binomial(y + a, s)", "a", ("y", "a")),
        ("Binomial(y, t) + Binomial(a, s)", "y + a", ("y", "a")),
    ],
)
def test_stages_merge_only_if_nothing_tells_them_apart(adults, of, expected):
    assert merged_stages(["y ~ Poisson(f * y / 2 + a * 0.5 * f)", f"a ~ {adults}"], of) == expected


PIECES = [
    *("s", "f", "N", "rain", "age", "year", "counts", "f[a]", "[x, ]", "0", "1", "2.5", "1e999"),
    *("Binomial(", "Poisson(", "Ricker(", "factor(", "I(", "log(", "threshold(", "__import__("),
    *"()+-*/:^|~,`' ",
]


@settings(max_examples=600)
@given(
    text=st.lists(st.sampled_from(PIECES), max_size=9).map("".join) | st.text(max_size=12),
    place=st.sampled_from(
        ["formula", "whole formula", "stage", "mean", "of", "detection", "initial"]
    ),
)
def test_any_text_gives_a_block_or_our_own_error(text, place):
    def at(name, otherwise, form="{}"):
        return form.format(text) if place == name else otherwise

    try:
        study = ipmstan.Study(
            rates=["logit(s) ~ 1", at("whole formula", at("formula", "log(f) ~ 1", "log(f) ~ {}"))],
            stages=[at("stage", at("mean", "N ~ Poisson(N * f)", "N ~ Poisson({})"), "N ~ {}")],
            covariates=COVARIATES,
            factors={"age": ["a", "b"]},
            initial={"N": at("initial", "Poisson(3)")},
            counts=field_studies.counts(3, of=at("of", "N"), detection=at("detection", "s")),
        )
        message = str(Block(study).data["n_free"])
    except ipmstan.InputError as error:
        message = str(error)
    assert message


@pytest.mark.parametrize(
    "right",
    ["(" * 500 + "rain" + ")" * 500, "-" * 500 + "1", "+".join(["rain"] * 700), "rain" * 2000],
    ids=["brackets", "signs", "sum", "length"],
)
def test_text_past_the_limits_is_refused(right):
    with pytest.raises(ipmstan.InputError, match="limit"):
        study_with(f"log(f) ~ {right}")


def test_a_study_cannot_be_changed():
    study = study_with("log(f) ~ 1")
    with pytest.raises(AttributeError, match="replace"):
        study.rates = []
    assert study.replace(title="Other").title == "Other"
    assert study.title == ""
