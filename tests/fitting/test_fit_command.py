import json
import subprocess
import sys

import pytest

import ipmstan
from ipmstan.cli import main

STUDY = """\
covariates = "weather.csv"
rates = ["logit(phi) ~ frost", "logit(found) ~ 1", "log(f) ~ 1"]
stages = ["young ~ Poisson(adult * f)", "adult ~ Binomial(young + adult, phi)"]

[[counts]]
file = "counts.csv"
of = "adult"
error = "poisson"

[[recoveries]]
file = "rings.csv"
survival = "phi"
reporting = "found"
"""
FILES = {
    "study.toml": STUDY,
    "weather.csv": "year,frost\n2001,1\n2002,-2\n2003,0\n2004,3\n2005,1\n",
    "counts.csv": "year,count\n2001,210\n2002,190\n2003,232\n2004,221\n2005,187\n",
    "rings.csv": "year,ringed,2001,2002,2003,2004\n2001,900,50,20,19,25\n2002,800,0,30,28,31\n"
    "2003,700,0,0,35,40\n",
}


@pytest.fixture
def fit(tmp_path, capsys):
    def run(*flags, change=("study.toml", "", "")):
        file, old, new = change
        assert old in FILES[file]
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new, 1) if name == file else text)
        status = main(["fit", str(tmp_path / "study.toml"), *map(str, flags)])
        return status, *capsys.readouterr()

    return run


def test_the_json_has_what_the_contract_promises(fit):
    status, out, _ = fit("--json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, result["method"], result["engine"]) == (0, "exact", "embedded")
    assert result["converged"]
    assert result["format_version"] == 1
    assert result["aic"] == pytest.approx(2 * result["n_parameters"] - 2 * result["loglik"])
    assert list(result["components"]) == ["counts", "rings"]
    assert {"estimate", "se", "lower", "upper"} <= set(result["coefficients"]["phi.frost"])
    assert result["seconds"] > 0


def test_the_summary_plots_and_saved_fit(fit, tmp_path):
    files = [tmp_path / name for name in ("fit.json", "counts.png", "rates.svg")]
    status, out, _ = fit("--save", files[0], "--plot-counts", files[1], "--plot-rates", files[2])
    assert status == 0
    assert out.strip() == ipmstan.load(files[0]).summary()
    assert files[1].read_bytes().startswith(b"\x89PNG")
    assert "<svg" in files[2].read_text()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("rings.csv", "2003,700", "2003,70"), ["rings.csv", "2003", "70"]),
        (("rings.csv", "800,0,", "800,2,"), ["rings.csv", "2002", "before"]),
        (("counts.csv", "232", "many"), ["counts.csv", "many"]),
        (("counts.csv", "232", "-232"), ["counts.csv", "negative"]),
        (("counts.csv", "2003", "2002"), ["counts.csv", "2002", "twice"]),
        (("weather.csv", "2003,0", "2003,"), ["weather.csv", "frost", "2003"]),
        (("study.toml", "~ frost", "~ frots"), ["study.toml", "Did you mean 'frost'"]),
        (("study.toml", "adult * f", "adlut * f"), ["study.toml", "Did you mean 'adult'"]),
        (("study.toml", '"found"', '"fuond"'), ["rings", "Did you mean 'found'"]),
        (("study.toml", "counts.csv", "count.csv"), ["count.csv", "no such file"]),
        (("study.toml", "stages", "stage"), ["unknown key 'stage'", "Did you mean 'stages'"]),
        (("study.toml", "error", "eror"), ["[[counts]]", "Did you mean 'error'"]),
        (("study.toml", 'of = "adult"\n', ""), ["[[counts]]", "'of' is missing"]),
        (("study.toml", '"found"\n', '"found"\ninitial = "vague"'), ["move it above"]),
        (("study.toml", "~ frost", "~ exec(frost)"), ["do not allow the function exec"]),
        (("study.toml", "~ frost", "~ I(open(frost))"), ["do not allow the function open"]),
        (("study.toml", "~ frost", "~ frost + (1 | year)"), ["random effect", "sample"]),
        (("study.toml", "logit(phi)", "probit(phi)"), ["not a link"]),
        (("study.toml", "adult * f", "adult * young"), ["a stage by a stage"]),
        (("study.toml", "adult * f", "adult / f"), ["divide only by a number"]),
        (("study.toml", "adult, phi)", "adult, 1.2)"), ["1.2 must be between 0 and 1"]),
        (
            ("study.toml", "rates", 'fixed = { "phi.frots" = 0 }\nrates'),
            ["Did you mean 'phi.frost'"],
        ),
        (("study.toml", "rates", 'initial = { adult = "Poisson(9)" }\nrates'), ["'young' has no"]),
        (("study.toml", '"found"', "0"), ["impossible"]),
        (("study.toml", "[[counts]]", "[[counts]"), ["not valid TOML", "line 5"]),
    ],
)
def test_bad_input_exits_2_and_names_its_cause(fit, change, words):
    status, out, err = fit(change=change)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert all(word in err for word in words), err


def test_a_lattice_too_large_for_memory_is_refused(fit):
    flags = [
        f"--{key}={stage}={value}"
        for stage in ("young", "adult")
        for key, value in (("stride", 1), ("bounds", "0:1000000"))
    ]
    status, _, err = fit(*flags)
    assert status == 2
    assert "too large for memory" in err


def test_a_start_for_the_kalman_filter_alone_is_refused_by_the_exact_likelihood(fit):
    vague = ("study.toml", "rates", 'initial = "vague"\nrates')
    assert json.loads(fit("--json", change=vague)[1])["method"] == "kalman"
    status, _, err = fit("--method", "exact", change=vague)
    assert status == 2
    assert "vague" in err


def test_a_fit_that_does_not_converge_says_so_and_exits_3(fit):
    # No population in these bounds could leave the next year's.
    status, out, err = fit(
        "--json", "--bounds=adult=5000:5100", "--bounds=young=0:5", "--start=phi.frost=0"
    )
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, result["converged"]) == (3, False)
    assert "not_converged" in [warning["code"] for warning in result["warnings"]]
    assert result["coefficients"]["phi.frost"]["se"] is None
    assert err


def test_help_answers_without_the_scientific_stack():
    script = (
        "import sys, ipmstan.cli\n"
        "try: ipmstan.cli.main(['--help'])\n"
        "finally: print('loaded:', {'numpy', 'pandas', 'scipy', 'stanli'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert "fit" in done.stdout
    assert done.stdout.endswith("loaded: set()\n")
