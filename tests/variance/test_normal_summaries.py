import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ipmstan

NAMES = ["phi.Intercept", "births.Intercept"]
MEAN, COVARIANCE = np.array([0.4, -0.9]), np.array([[0.04, -0.015], [-0.015, 0.01]])


def summary(estimates, covariance, names):
    table = pd.DataFrame(np.asarray(covariance), columns=names)
    table = table.assign(coefficient=names, estimate=np.asarray(estimates))
    return ipmstan.Summary(table, name="marked")


@pytest.fixture
def study(counted):
    return counted([500, 540, 470], summaries=summary(MEAN, COVARIANCE, NAMES), fixed={})


def test_its_likelihood_falls_as_the_multivariate_normal_does(study):
    def at(values):
        fixed = dict(zip(NAMES, values, strict=True)) | {"counts.sigma": 20}
        return study.replace(fixed=fixed).fit("kalman").components["marked"]

    law = stats.multivariate_normal(MEAN, COVARIANCE)
    assert at([0.7, -1.2]) - at(MEAN) == pytest.approx(law.logpdf([0.7, -1.2]) - law.logpdf(MEAN))


def test_simulated_estimates_have_its_covariance(study):
    truth = {"phi.Intercept": 0.5, "births.Intercept": -1, "counts.sigma": 20}
    drawn = [study.simulate(truth, seed=n).summaries[0].table.estimates for n in range(300)]
    white = np.linalg.solve(np.linalg.cholesky(COVARIANCE), (np.array(drawn) - [0.5, -1]).T)
    assert white.mean(axis=1) == pytest.approx([0, 0], abs=0.2)
    assert np.cov(white) == pytest.approx(np.eye(2), abs=0.25)


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_lapwing_summary_stands_in_for_the_recoveries(shared, method):
    lapwing = ipmstan.read_study(shared / "lapwing" / "study.toml")
    alone = lapwing.replace(counts=[], stages=[]).fit()
    marked = summary(alone.coefficients["estimate"], alone.covariance, list(alone.covariance))
    whole = lapwing.fit(method).coefficients
    found = lapwing.replace(recoveries=[], summaries=marked).fit(method).coefficients
    found = found.loc[whole.index]
    assert (abs(found["estimate"] - whole["estimate"]) < 0.1 * whole["se"]).all()
    assert found["se"].to_numpy() == pytest.approx(whole["se"].to_numpy(), rel=0.03)
