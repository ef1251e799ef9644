import json
from pathlib import Path

import field_studies
import pandas as pd
import pytest

import ipmstan

TABLES = ("rates", "abundance", "growth_rates", "residuals")
# Results saved by each format's first release. They must open in every later one.
RELEASED = sorted((Path(__file__).parent / "saved").glob("*.json"))


@pytest.fixture(scope="module")
def fit():
    study, truth = field_studies.two_sites(n=6)
    return study.simulate(truth, seed=1).fit()


def test_a_saved_fit_comes_back_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.json")
    loaded = ipmstan.load(tmp_path / "fit.json")
    assert loaded.to_dict() == fit.to_dict()
    pd.testing.assert_frame_equal(loaded.correlation, fit.correlation)
    for table in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(fit, table)())
    assert loaded.study.fit().loglik == pytest.approx(fit.loglik)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_released_formats_open_and_work(path):
    record, result = json.loads(path.read_text()), ipmstan.load(path)
    assert list(result.coefficients.index) == list(record["coefficients"])
    assert result.gof(draws=20, seed=1).to_dict()["p_values"]
    if record["kind"] == "fit":
        assert result.study.fit(result.method).loglik == pytest.approx(record["loglik"], abs=1e-4)


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: text[:500], "cut short"),
        (lambda text: "[1, 2]", "not a result"),
        (lambda text: text.replace('"format_version":1', '"format_version":99', 1), "Upgrade"),
        (lambda text: text.replace('"optimum"', '"other"'), "damaged"),
    ],
)
def test_a_file_that_cannot_be_opened_says_why(fit, tmp_path, damage, words):
    fit.save(path := tmp_path / "fit.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(ipmstan.InputError, match=words):
        ipmstan.load(path)


def test_a_failed_save_leaves_nothing_behind(fit, tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(ipmstan.InputError, match="cannot write"):
        fit.save(tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]
