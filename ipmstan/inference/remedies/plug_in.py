"""Sigma from the jackknife residuals of a cross-validated cubic spline."""

import math

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats, Ints
from ipmstan.data.datasets import Counts
from ipmstan.errors import InputError
from ipmstan.inference.options import positive_number
from ipmstan.inference.remedies.patient import Patient
from ipmstan.inference.remedies.result import RemedyFit

FEWEST_YEARS, MOST_YEARS = 4, 2000


def plugged_in(patient: Patient, variance_multiple: float = 1.0) -> RemedyFit:
    multiple = positive_number(variance_multiple, "variance_multiple")
    tables = [_spline_table(counts) for counts in patient.counts]
    spline = {n: float(t["residual"].std()) for n, t in zip(patient.sigmas, tables, strict=True)}
    for counts, table in zip(patient.counts, tables, strict=True):
        if not table["residual"].std() > 1e-9 * (
            counts.error == "lognormal" or table["count"].max()
        ):
            raise InputError(f"{counts.source}: a spline leaves no error in these counts.")
    values = {name: sd * math.sqrt(multiple) for name, sd in spline.items()}
    fit = patient.holding(values, patient.method)
    held = " and ".join(f"{name} is held at {value:.4g}" for name, value in values.items())
    scaled = "" if multiple == 1 else f", with their variance multiplied by {multiple:g}"
    return patient.result(
        "plug-in",
        fit,
        coefficients=fit.coefficients,
        n_parameters=fit.n_parameters + len(values),
        converged=fit.converged,
        warnings=[*fit.warnings, *patient.about_detection()],
        meaning=(
            f"Plug-in: {held}, from the jackknife residuals of a cubic spline{scaled}. A spline"
            " takes real changes in the population for error, so it tends to overstate sigma."
            " The standard errors take sigma as known."
        ),
        settings={"variance_multiple": multiple, "spline_sigma": spline},
        table=pd.concat(tables, ignore_index=True),
    )


def smoothing_spline(years: Ints, values: Floats) -> tuple[Floats, Floats]:
    """The fitted values and jackknife residuals of the spline whose residuals are least."""
    from scipy.interpolate import CubicSpline
    from scipy.optimize import minimize_scalar

    knots, at, weights = np.unique(years, return_inverse=True, return_counts=True)
    bends = CubicSpline(knots, np.diag(weights**-0.5), bc_type="natural")(knots, 2)
    # The second derivative is linear between knots, so its square has a simple integral.
    left, right, gaps = bends[:-1], bends[1:], np.diff(knots)[:, None]
    roughness = (left.T @ (gaps * (2 * left + right)) + right.T @ (gaps * (left + 2 * right))) / 6
    costs, shapes = np.linalg.eigh(roughness)
    costs[:2] = 0  # straight lines
    basis = (shapes / np.sqrt(weights)[:, None])[at]
    sizes, squares = values @ basis, basis**2

    def smoothed(log_stiffness: float) -> tuple[Floats, Floats]:
        kept = 1 / (1 + np.exp(log_stiffness) * np.abs(costs))
        fitted = basis @ (kept * sizes)
        return fitted, (values - fitted) / (1 - squares @ kept)

    def score(log_stiffness: float) -> float:
        return float(np.mean(smoothed(log_stiffness)[1] ** 2))

    grid = np.linspace(-np.log(costs[-1]) - 6, -np.log(abs(costs[2])) + 8, 100)
    best, step = grid[np.argmin([score(each) for each in grid])], grid[1] - grid[0]
    return smoothed(minimize_scalar(score, bounds=(best - step, best + step), method="bounded").x)


def _spline_table(counts: Counts) -> pd.DataFrame:
    """Each series has its own spline. That of lognormal counts runs through their logs."""
    table, is_log = counts.table, counts.error == "lognormal"
    values = np.log(table.counts) if is_log else table.counts
    fitted, residual = np.empty((2, len(values)))
    for name in set(table.series):
        rows = np.array(table.series) == name
        if not FEWEST_YEARS <= (n := len(set(table.years[rows]))) <= MOST_YEARS:
            raise InputError(
                f"{counts.source}: a spline takes from {FEWEST_YEARS} to {MOST_YEARS:,} years of"
                f" counts in each series, and here there are {n}."
            )
        fitted[rows], residual[rows] = smoothing_spline(table.years[rows], values[rows])
    return pd.DataFrame(
        {
            **{"data_set": counts.name, "series": table.series, "year": table.years},
            "count": table.counts,
            "spline": np.exp(fitted) if is_log else fitted,
            "residual": residual,
        }
    )
