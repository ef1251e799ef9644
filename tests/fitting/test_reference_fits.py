import numpy as np
import pandas as pd
import pytest
from real_studies import ENTRIES, real_study
from scipy import special, stats

# The reference's 183 is too small for the curvature of the exact likelihood. The last test here
# checks ours against that curvature, worked out independently.
CHECKED_APART = ("lapwing, exact, lognormal counts", "initial.yearling")


@pytest.mark.parametrize("entry", ENTRIES, ids=lambda entry: entry["name"])
def test_reference_fit(shared, entry):
    fit = real_study(shared, entry["study"], **entry["changes"]).fit(entry["method"])
    assert fit.converged
    assert fit.loglik == pytest.approx(entry["loglik"], abs=entry["tolerance"])
    assert fit.n_parameters == entry["n_parameters"]
    assert fit.components.sum() == pytest.approx(fit.loglik)
    assert fit.lattice is None or fit.lattice.error < 1e-4
    for name, (estimate, se) in entry["coefficients"].items():
        assert fit.coefficients.loc[name, "estimate"] == pytest.approx(estimate, abs=0.05 * se)
        if (entry["name"], name) != CHECKED_APART:
            assert fit.coefficients.loc[name, "se"] == pytest.approx(se, rel=0.05)


def test_the_owls_boundary_estimates_are_named(shared):
    fit = real_study(shared, "owl").fit()
    (notice,) = fit.warnings
    years = (1984, 1993, 1995, 1997)
    assert (notice.code, notice.parameters) == ("boundary", tuple(f"p.year[{y}]" for y in years))
    assert fit.coefficients["se"].isna().sum() == 4
    assert set(fit.rates().query("status == 'boundary'")["year"]) == set(years)


def test_a_table_by_stride_shows_the_error_growing(shared):
    table = real_study(shared, "lapwing").fit_by_stride([12, 24, {"yearling": 20, "adult": 16}])
    assert list(table.index) == ["automatic", "12", "24", "yearling 20, adult 16"]
    assert table.loc["12", "error"] < 1e-4 < table.loc["24", "error"]
    true_errors = (table["loglik"] - table.loc["automatic", "loglik"]).abs()
    assert table.loc["24", "error"] == pytest.approx(true_errors["24"], rel=0.5)
    assert table.loc["12", "states"] > table.loc["24", "states"]
    assert table.loc["12", "se(counts.sigma)"] == pytest.approx(21.4, rel=0.01)


def test_bounds_that_cut_off_the_population_are_reported(shared):
    study = real_study(shared, "lapwing")
    wide = study.fit(strides={"yearling": 14, "adult": 14}, bounds={"adult": (500, 2200)})
    narrow = study.fit(strides={"yearling": 14, "adult": 14}, bounds={"adult": (500, 1750)})
    assert wide.lattice.error < 1e-4
    assert not wide.warnings
    assert narrow.lattice.error > 0.01
    assert narrow.warnings[0].code == "lattice"


def test_lognormal_lapwings_have_the_curvature_of_a_plain_wide_lattice(shared):
    counts = [{"file": "counts.csv", "of": "adult", "error": "lognormal"}]
    study = real_study(shared, "lapwing", counts=counts)
    fit = study.fit()
    covariates = pd.read_csv(shared / "lapwing" / "covariates.csv").set_index("year")
    young, old = np.arange(4, 900, 12), np.arange(500, 2500, 12)
    totals = young[0] + old[0] + 12 * np.arange(len(young) + len(old) - 1)

    def loglik(c):
        table = np.outer(
            *(
                stats.poisson.pmf(n, c[f"initial.{stage}"]) * 12
                for n, stage in ((young, "yearling"), (old, "adult"))
            )
        )
        total = study.replace(fixed=c).fit("kalman").components["recoveries"]
        for year, count in zip(range(1965, 1999), study.counts[0].table.counts, strict=True):
            if year > 1965:
                frost, time = covariates.loc[year - 1, ["frost", "count_time"]]
                first, later = (
                    special.expit(c[f"{r}.Intercept"] + c[f"{r}.frost"] * frost)
                    for r in ("phi1", "phia")
                )
                births = (
                    old
                    * first
                    * np.exp(c["fecundity.Intercept"] + c["fecundity.count_time"] * time)
                )
                by_total = np.zeros((len(old), len(totals)))
                for at in range(len(old)):
                    by_total[at, at : at + len(young)] = table[:, at]
                surviving = stats.binom.pmf(old, totals[:, None], later)
                table = 144 * stats.poisson.pmf(young[:, None], births) @ by_total @ surviving
            table = table * stats.lognorm.pdf(count, c["counts.sigma"], scale=old)
            total, table = total + np.log(table.sum()), table / table.sum()
        return total

    estimate, name = fit.coefficients["estimate"], CHECKED_APART[1]
    step = 0.05 * fit.covariance[name] / fit.coefficients.loc[name, "se"]
    assert loglik(estimate) == pytest.approx(fit.loglik, abs=1e-5)
    # Along this column of a true covariance, one standard error has a curvature of one.
    bend = 2 * loglik(estimate) - loglik(estimate + step) - loglik(estimate - step)
    assert bend / 0.05**2 == pytest.approx(1, abs=0.02)
