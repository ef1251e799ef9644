import json
import pickle

import pandas as pd
import pytest

import ipmstan
from ipmstan.cli import main


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_owl_fecundity_is_confounded_with_immigration_without_nest_records(study_of, method):
    rates = ["logit(phi) ~ age + sex", "logit(p) ~ factor(year) + sex"]
    rates += ["log(fecundity) ~ 1", "log(immigration) ~ 1"]
    fit = study_of("owl").replace(productivity=[], rates=rates).fit(method)
    report = fit.redundancy()
    assert report.groups == (("fecundity.Intercept", "immigration.Intercept"),)
    assert report.rank == report.n_coefficients - 1 == fit.n_parameters
    assert set(report.rates["rate"]) == {"fecundity", "immigration"}
    assert (report.table["status"] == "boundary").sum() == 4
    assert "Confounded: fecundity.Intercept and immigration.Intercept" in report.summary()
    assert pickle.loads(pickle.dumps(report)).to_dict() == report.to_dict()
    assert report.plot().axes


def test_dipper_last_survival_and_recapture_are_confounded(study_of):
    rates = ["logit(phi) ~ factor(year)", "logit(p) ~ factor(year)"]
    report = study_of("dipper").replace(rates=rates).fit().redundancy()
    assert (report.rank, report.n_coefficients) == (11, 12)
    assert report.rates["rate"].tolist() == ["phi", "p"]
    assert report.rates["year"].diff().iloc[1] == 1


def test_a_product_of_rates_is_flat_and_many_groups_share_a_warning():
    table = pd.DataFrame({"year": range(2000, 2008), "broods": 10, "young": range(11, 19)})
    fit = ipmstan.Study(
        rates=["log(eggs) ~ 0 + factor(year)", "log(hatching) ~ 0 + factor(year)"],
        productivity=ipmstan.Productivity(table, rate="eggs * hatching"),
    ).fit()
    report = fit.redundancy()
    assert (report.rank, len(report.groups)) == (8, 8)
    assert [len(each.parameters) for each in fit.warnings] == [16]
    assert fit.profile("eggs.year[2000]").intervals["status"].tolist() == ["flat"]


def test_a_fit_with_everything_fixed_has_rank_zero(study_of):
    fit = study_of("dipper").fit()
    report = fit.study.replace(fixed=fit.coefficients["estimate"].to_dict()).fit().redundancy()
    assert (report.rank, report.n_coefficients) == (0, 0)
    assert report.plot().axes


def test_command_line(shared, capsys):
    study = shared / "lapwing" / "study.toml"
    assert main(["redundancy", str(study), "--method", "kalman", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["rank"], result["groups"]) == (11, [])
