"""The likelihoods and expected frequencies, against sums over each animal's possible lives."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import expit

import ipmstan

seeds = st.integers(0, 10**6)
SEX = {"sex": ["f", "m"]}


def cjs_chance(history, lost, survival, recapture):
    """Sum over the last occasion alive. `survival` takes the occasions of marking and of now."""
    first, last = history.index("1"), history.rindex("1")
    end, total = last if lost else len(history) - 1, 0.0
    for alive in range(last, end + 1):
        chance = 1 - survival(first, alive) if alive < end else 1.0
        for at in range(first + 1, alive + 1):
            seen = {"1": recapture(at), "0": 1 - recapture(at), ".": 1}[history[at]]
            chance *= survival(first, at - 1) * seen
        total += chance
    return total


def open_case(seed, losses=True):
    """Random histories with groups, ages, losses, missed occasions and unequal intervals."""
    random = np.random.default_rng(seed)
    n = int(random.integers(3, 7))
    rows = [("1" * n, 2, sex, age) for sex in "fm" for age in (0, 1)]
    for _ in range(25):
        marks = random.choice(list("01."), n, p=[0.45, 0.47, 0.08])
        sign = -1 if losses and random.random() < 0.15 else 1
        if "1" in marks:
            number = sign * int(random.integers(1, 9))
            rows.append(("".join(marks), number, random.choice(["f", "m"]), random.integers(2)))
    intervals, b = random.uniform(0.5, 2, n - 1).tolist(), random.normal(0, 0.5, 6)
    data_set = ipmstan.Recaptures(
        pd.DataFrame(rows, columns=["ch", "freq", "group", "age"]),
        survival=["young", "young", "adult"],
        recapture="p",
        groups=["f", "m"],
        intervals=intervals,
        live_dead=False,
    )
    names = ["young.Intercept", "adult.Intercept", "adult.sex[m]", "p.Intercept", "p.year"]
    study = ipmstan.Study(
        rates=["logit(young) ~ 1", "logit(adult) ~ sex", "logit(p) ~ year"],
        factors=SEX,
        recaptures=data_set,
        fixed=dict(zip(names, b.tolist(), strict=False)),
    )

    def chance(history, lost, sex, age):
        def survival(first, at):
            logit = b[0] if age + at - first < 2 else b[1] + b[2] * (sex == "m")
            return expit(logit) ** intervals[at]

        return cjs_chance(history, lost, survival, lambda at: expit(b[3] + b[4] * (at + 1)))

    return study, rows, chance


@settings(max_examples=15)
@given(seeds)
def test_cjs(seed):
    study, rows, chance = open_case(seed)
    fit = study.fit()
    wanted = sum(abs(n) * math.log(chance(ch, n < 0, sex, age)) for ch, n, sex, age in rows)
    assert fit.loglik == pytest.approx(wanted, abs=1e-8)
    tests = fit.capture_tests(replicates=2, seed=seed, workers=1)
    assert tests.deviance >= 0
    assert tests.bootstrap.failed == 0
    totals = tests.frequencies.groupby(["group", "age", "cohort"])[["observed", "expected"]].sum()
    assert totals["expected"].tolist() == pytest.approx(totals["observed"].tolist())


@settings(max_examples=8)
@given(seeds)
def test_expected_open_histories(seed):
    study, rows, chance = open_case(seed, losses=False)
    whole = [row for row in rows if "." not in row[0][row[0].index("1") :]]
    whole = [(ch.replace(".", "0"), *rest) for ch, *rest in whole]
    table = study.fit().capture_tests().frequencies.set_index(["group", "age", "history"])
    for ch, _, sex, age in whole:
        if (first := ch.index("1")) < len(ch) - 1:
            cohort = sum(n for h, n, *kind in whole if h.index("1") == first and kind == [sex, age])
            found = table["expected"][(table.index == (sex, age, ch))].item()
            assert found == pytest.approx(cohort * chance(ch, False, sex, age), rel=1e-9)


@settings(max_examples=10)
@given(seeds)
def test_recoveries(seed):
    random = np.random.default_rng(seed)
    cohorts, years = int(random.integers(2, 5)), int(random.integers(4, 7))
    found = np.triu(random.integers(0, 6, (cohorts, years)))
    table = pd.DataFrame(found, columns=range(2001, 2001 + years))
    table.insert(0, "ringed", 60)
    table.insert(0, "year", range(2001, 2001 + cohorts))
    b, intervals = random.normal(size=3), random.uniform(0.5, 2, years).tolist()
    names = ["first.Intercept", "later.Intercept", "r.Intercept"]
    study = ipmstan.Study(
        rates=["logit(first) ~ 1", "logit(later) ~ 1", "logit(r) ~ 1"],
        recoveries=ipmstan.Recoveries(
            table, survival=["first", "later"], reporting="r", intervals=intervals
        ),
        fixed=dict(zip(names, b.tolist(), strict=True)),
    )
    wanted, expected = 0.0, []
    for cohort in range(cohorts):
        alive, cells = 1.0, []
        for year in range(cohort, years):
            survival = expit(b[int(year > cohort)]) ** intervals[year]
            cells.append(alive * (1 - survival) * expit(b[2]))
            alive *= survival
        cells.append(1 - sum(cells))
        wanted += np.append(found[cohort, cohort:], 60 - found[cohort].sum()) @ np.log(cells)
        expected += [60 * cell for cell in cells]
    fit = study.fit()
    assert fit.loglik == pytest.approx(wanted, abs=1e-8)
    assert fit.capture_tests().frequencies["expected"].tolist() == pytest.approx(expected)


def closed_chance(history, classes):
    total = 0.0
    for share, capture, recapture in classes:
        for at, mark in enumerate(history):
            rate = (recapture if "1" in history[:at] else capture)(at + 1)
            share *= rate if mark == "1" else 1 - rate
        total += share
    return total


@pytest.mark.parametrize("model", ["M0", "Mt", "Mb", "Mh", "Mbh"])
@settings(max_examples=4)
@given(seed=seeds)
def test_closed(model, seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 8))
    histories = ["".join(row) for row in random.choice(["0", "1"], (40, n)) if "1" in row]
    logits = dict(zip("abcds", random.normal(size=5).tolist(), strict=True))
    size, slope = (
        len(histories) + random.uniform(0, 30) ** (1 + 2 * (seed % 2)),
        0.3 * (model == "Mt"),
    )
    keys = {
        "Mb": {"capture": "a", "recapture": "c"},
        "Mh": {"capture": ["a", "b"], "mixture": "s"},
        "Mbh": {"capture": ["a", "b"], "recapture": ["c", "d"], "mixture": "s"},
    }.get(model, {"capture": "a"})
    used = [rate for rate in logits if any(rate in each for each in keys.values())]
    study = ipmstan.Study(
        rates=[f"logit({rate}) ~ occasion" for rate in used],
        closed=ipmstan.Closed(histories, name="x", **keys),
        fixed={"x.N": size}
        | {f"{rate}.Intercept": logits[rate] for rate in used}
        | {f"{rate}.occasion": slope for rate in used},
    )

    def rate(name):
        return lambda occasion: expit(logits[name] + slope * occasion)

    share = expit(logits["s"]) if "s" in used else 1
    later = "cd" if "c" in used else "ab"
    classes = [(share, rate("a"), rate(later[0])), (1 - share, rate("b"), rate(later[1]))]
    uncaught = size - len(histories)
    wanted = math.lgamma(size + 1) - math.lgamma(uncaught + 1)
    wanted += uncaught * math.log(closed_chance("0" * n, classes))
    wanted += sum(math.log(closed_chance(history, classes)) for history in histories)
    fit = study.fit()
    assert fit.loglik == pytest.approx(wanted, abs=1e-8)
    listed = fit.capture_tests().frequencies.set_index("history")["expected"]
    for code in range(1, 2**n):
        history = f"{code:0{n}b}"
        expected = size * closed_chance(history, classes)
        if history in histories or expected >= max(2, size / 2000):
            assert listed[history] == pytest.approx(expected)
