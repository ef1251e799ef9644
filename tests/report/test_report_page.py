import base64
import dataclasses
import re
from xml.etree import ElementTree

import pandas as pd
import pytest

import ipmstan
from ipmstan.cli import main
from ipmstan.examples.catalogue import copy_example


def section(page, name):
    return re.search(rf'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]


def rows(html):
    return [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr>.*</tr>", html)]


def sections(page):
    return re.findall(r'<section id="(\w+)">', page)


@pytest.fixture(scope="module")
def dipper_fit():
    return ipmstan.example("dipper").fit()


@pytest.fixture
def dipper_file(tmp_path):
    return copy_example("dipper", tmp_path / "dipper")


def test_the_page_has_every_section_with_warnings_first(lapwing_page):
    assert sections(lapwing_page) == [
        *("warnings", "model", "data", "estimates", "rates", "population", "goodness", "versions")
    ]
    assert "<dd>7</dd>" in section(lapwing_page, "versions")
    assert f"ipmstan {ipmstan.__version__}" in section(lapwing_page, "versions")


def test_the_numbers_are_those_of_the_fit(lapwing_fit, lapwing_page):
    shown = {
        name: list(map(float, rest)) for name, *rest in rows(section(lapwing_page, "estimates"))
    }
    assert list(shown) == list(lapwing_fit.coefficients.index)
    for name, row in lapwing_fit.coefficients.drop(columns="status").iterrows():
        assert shown[name] == pytest.approx(row.tolist(), rel=1e-3)
    p_values = [float(row[2]) for row in rows(section(lapwing_page, "goodness"))]
    assert p_values == pytest.approx(lapwing_fit.gof(draws=100, seed=7).table["p"].tolist())
    abundance = [float(row[2]) for row in rows(section(lapwing_page, "population"))]
    expected = lapwing_fit.abundance()["estimate"].tolist()
    assert abundance[: len(expected)] == pytest.approx(expected, rel=1e-3)


def test_the_data_are_summed_up_as_their_files_have_them(lapwing_page, tmp_path):
    table = pd.read_csv(copy_example("lapwing", tmp_path / "birds").with_name("recoveries.csv"))
    ringed, found = table["ringed"].sum(), table.iloc[:, 2:].sum().sum()
    assert f"{ringed:,} marked, {found:,.0f} found dead" in section(lapwing_page, "data")


def test_users_text_stays_text_in_the_page_and_its_plots(marked_up_fit, markup):
    page = marked_up_fit.report(draws=20, seed=1)
    assert "<script" not in page
    assert "<img src=x" not in page
    assert "{{ 7*7 }}" in page
    texts = []
    for encoded in re.findall(r"data:image/svg\+xml;base64,([^\"]*)", page):
        image = ElementTree.fromstring(base64.b64decode(encoded))
        assert not any(element.tag.endswith(("script", "img")) for element in image.iter())
        texts += image.itertext()
    assert markup in texts


def test_a_seed_repeats_the_page_and_the_file_holds_it(dipper_fit, tmp_path):
    page = dipper_fit.report(tmp_path / "page.html", draws=50, seed=3)
    assert (tmp_path / "page.html").read_text(encoding="utf-8") == page
    assert dipper_fit.report(draws=50, seed=3) == page
    assert dipper_fit.report(draws=50, seed=4) != page


def test_a_poor_fit_is_a_warning(lapwing_fit):
    study = lapwing_fit.study
    wrong = study.replace(fixed={"reporting.ring_time": 0.5}).fit("kalman")
    page = wrong.report(draws=50, seed=1)
    assert "&#39;recoveries&#39; fits badly" in section(page, "warnings")


def test_a_warning_of_the_fit_is_given_once():
    by_year = ["logit(phi) ~ factor(year)", "logit(p) ~ factor(year)"]
    page = ipmstan.example("dipper").replace(rates=by_year).fit().report(draws=20, seed=1)
    assert section(page, "warnings").count("cannot tell apart") == 1


def test_a_check_is_shown_only_with_its_own_fit(dipper_fit):
    check = dipper_fit.gof(draws=20, calibrate=3, seed=5, workers=1)
    assert "calibrated p" in section(dipper_fit.report(gof=check), "goodness")
    other = dipper_fit.study.replace(rates=["logit(phi) ~ 1", "logit(p) ~ 1"]).fit()
    with pytest.raises(ipmstan.InputError, match="another result"):
        other.report(gof=check)


def test_a_page_without_a_check_says_so(dipper_fit):
    assert "was not checked" in section(dipper_fit.report(gof=False), "warnings")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"path": "study.toml"}, "must end in .html"),
        ({"path": "no/such/folder/page.html"}, "cannot write there"),
        ({"gof": "yes"}, "gof must be"),
        ({"gof": False, "calibrate": 20}, "calibrate goes with"),
        ({"draws": 0}, "draws"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(dipper_fit, options, message):
    with pytest.raises(ipmstan.InputError, match=message):
        dipper_fit.report(**options)


@pytest.mark.parametrize("name", ["growth", "rabbits"])
def test_other_kinds_of_study_have_pages(name):
    page = ipmstan.example(name).fit().report(draws=20, seed=1)
    assert ("population" in sections(page)) == (name == "growth")
    assert "<svg" in section(page, "model")


def test_the_command_writes_the_page_that_python_gives(dipper_file, tmp_path):
    page = tmp_path / "page.html"
    assert main(["report", str(dipper_file), "-o", str(page), "--draws", "30", "--seed", "2"]) == 0
    expected = ipmstan.read_study(dipper_file).fit().report(draws=30, seed=2)
    assert page.read_text(encoding="utf-8") == expected


def test_the_command_samples_a_study_with_random_effects(dipper_file, tmp_path, capsys):
    dipper_file.write_text(dipper_file.read_text().replace('~ flood",', '~ (1 | year)",'))
    command = ["report", str(dipper_file), "-o", str(tmp_path / "page.html"), "--seed", "2"]
    assert main([*command, "--calibrate", "20"]) == 2
    assert "random effects" in capsys.readouterr().err
    assert main([*command, "--draws", "20"]) == 0
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Bayesian posterior" in page
    assert "<dt>Seed of the sampler</dt><dd>2</dd>" in page


@pytest.mark.parametrize("has_result", [True, False])
def test_without_convergence_the_page_says_so_and_the_status_is_3(
    dipper_fit, dipper_file, tmp_path, monkeypatch, has_result
):
    def fit(*_, **__):
        if not has_result:
            raise ipmstan.ConvergenceError("It stopped short.")
        notice = ipmstan.Notice("not_converged", "It stopped short.")
        return dataclasses.replace(dipper_fit, converged=False, warnings=(notice,))

    monkeypatch.setattr(ipmstan.Study, "fit", fit)
    assert main(["report", str(dipper_file), "-o", str(tmp_path / "page.html")]) == 3
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "Do not use these estimates</b> It stopped short." in section(page, "warnings")
    assert "rates" not in sections(page)
    assert ("estimates" in sections(page)) == has_result
