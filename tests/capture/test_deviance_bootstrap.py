"""The quick refits and the simulated histories, against whole fits and expected frequencies."""

import collections
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import ipmstan
from ipmstan.checks.capture import closed_histories
from ipmstan.checks.capture.marked_model import MarkedModel
from ipmstan.checks.capture.refits import DevianceRefit
from ipmstan.checks.capture.samples import history_texts

OPEN = {"11111": 9, "11010": 7, "10110": 6, "11000": 30, "10000": 70, "10100": 8, "11100": -6}
OPEN |= {"01111": 11, "01100": 22, "01000": 50, "01010": -5, "00110": 20, "00101": 7, "00100": 44}
OPEN |= {"00011": 25, "00010": 35, "10001": 2}
CLOSED = {
    f"{code:05b}": 40 // f"{code:b}".count("1") ** 2 + 3 * (code == 31) for code in range(1, 32)
}
MODELS = {
    "ages and losses": (
        ["logit(a) ~ 1", "logit(b) ~ year", "logit(p) ~ 1"],
        {"survival": ["a", "b"], "recapture": "p"},
    ),
    "by year": (
        ["logit(a) ~ factor(year)", "logit(p) ~ factor(year)"],
        {"survival": "a", "recapture": "p"},
    ),
    "Mb": (["logit(p) ~ 1", "logit(c) ~ 1"], {"capture": "p", "recapture": "c"}),
    "Mh": (
        ["logit(a) ~ 1", "logit(b) ~ 1", "logit(s) ~ 1"],
        {"capture": ["a", "b"], "mixture": "s"},
    ),
}


def fitted(model, table=None):
    rates, keys = MODELS[model]
    kind = ipmstan.Closed if "capture" in keys else ipmstan.Recaptures
    if table is None:
        table = pd.DataFrame(
            (CLOSED if "capture" in keys else OPEN).items(), columns=["ch", "freq"]
        )
    return ipmstan.Study(rates=rates, **{kind.kind: kind(table, **keys)}).fit()


def as_table(data):
    signs = np.where(getattr(data, "lost", False), -1, 1)
    return pd.DataFrame({"ch": history_texts(data.caught), "freq": signs * data.animals})


@pytest.mark.parametrize("model", MODELS)
def test_a_quick_refit_has_the_deviance_of_a_whole_fit(model):
    fit, generator = fitted(model), np.random.default_rng(1)
    marked = MarkedModel(fit)
    refit = DevianceRefit(marked, fit._estimates)
    for _ in range(4):
        data = marked.samples[0].simulate(generator)
        whole = fitted(model, as_table(data)).capture_tests()
        assert refit.deviance([data]) == pytest.approx(whole.deviance, abs=2e-3)


@pytest.mark.parametrize(
    ("model", "few"), [("ages and losses", 0), ("Mb", 0), ("Mb", 1e9), ("Mh", 1e9)]
)
def test_simulated_histories_have_the_expected_frequencies(model, few, monkeypatch):
    monkeypatch.setattr(closed_histories, "_FEW_TRIALS", few)
    fit, generator, n = fitted(model), np.random.default_rng(2), 300
    (sample,) = MarkedModel(fit).samples
    totals = collections.Counter()
    for _ in range(n):
        for text, number in as_table(sample.simulate(generator)).to_numpy():
            totals[text + " lost" * (number < 0)] += abs(number)
    expected = fit.capture_tests().frequencies.query("history != 'other'")
    assert any(expected["history"].str.endswith("lost")) == (model == "ages and losses")
    for history, mean in zip(expected["history"], expected["expected"], strict=True):
        assert totals[history] / n == pytest.approx(mean, abs=4 * np.sqrt(mean / n))


def test_a_seed_gives_one_answer_however_it_is_run(tmp_path):
    fit, file = fitted("ages and losses"), tmp_path / "run.jsonl"
    first = fit.capture_tests(replicates=6, workers=1)
    seed = first.bootstrap.seed
    with ThreadPoolExecutor(2) as executor:
        fit.capture_tests(replicates=3, seed=seed, executor=executor, checkpoint=file)
    resumed = fit.capture_tests(replicates=6, seed=seed, workers=1, checkpoint=file)
    assert resumed.bootstrap.deviances == pytest.approx(first.bootstrap.deviances, abs=1e-9)
    assert pickle.loads(pickle.dumps(first)).summary() == first.summary()


def test_a_refit_leaves_a_boundary_that_the_fit_was_on():
    table = pd.DataFrame({"ch": ["1111", "1011", "1101", "1001", "1110", "1010", "0111", "0101"]})
    table["freq"] = [10, 9, 11, 8, 6, 5, 12, 11]

    def fit_to(table):
        data_set = ipmstan.Recaptures(table, survival="a", recapture="p", live_dead=False)
        return ipmstan.Study(rates=["logit(a) ~ 1", "logit(p) ~ 1"], recaptures=data_set).fit()

    fit, generator = fit_to(table), np.random.default_rng(3)
    assert fit.coefficients.loc["a.Intercept", "status"] == "boundary"
    marked, statuses = MarkedModel(fit), set()
    refit = DevianceRefit(marked, fit._estimates)
    for _ in range(8):
        data = marked.samples[0].simulate(generator)
        whole = fit_to(as_table(data))
        statuses.add(whole.coefficients.loc["a.Intercept", "status"])
        assert refit.deviance([data]) == pytest.approx(whole.capture_tests().deviance, abs=2e-3)
    assert statuses == {"boundary", "estimated"}
