"""The lapwing count likelihood on binned states with a dense transition matrix.

This is the method of Besbeas & Morgan 2019 (Biometrics 75, 475-484), sections 4.3 and 4.4.
"""

import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

from ipmstan.arrays import Floats

MOST_YEARLINGS = 800
MOST_ADULTS = 2200


@dataclass(frozen=True)
class DenseEvaluation:
    """One evaluation, timed without reading the files."""

    seconds: float
    loglik: float
    states: int


def count_loglik(
    studies: Path, coefficients: Mapping[str, float], width: int = 20
) -> DenseEvaluation:
    """Evaluate the count log-likelihood once. The coefficients have ipmstan's names."""
    folder = studies / "lapwing"
    years = pd.read_csv(folder / "counts.csv").merge(pd.read_csv(folder / "covariates.csv"))
    counts = years["count"].to_numpy()

    def predictor(rate: str, covariate: str) -> Floats:
        slope = coefficients[f"{rate}.{covariate}"]
        return coefficients[f"{rate}.Intercept"] + slope * years[covariate].to_numpy()

    started = time.perf_counter()
    survival = special.expit(predictor("phia", "frost"))
    fecundity = np.exp(predictor("fecundity", "count_time"))
    recruitment = fecundity * special.expit(predictor("phi1", "frost"))
    yearlings, yearling_edges = _bins(MOST_YEARLINGS, width)
    adults, adult_edges = _bins(MOST_ADULTS, width)
    # Many states share a total, so each binomial law is worked out once.
    totals, total_of_state = np.unique(np.add.outer(yearlings, adults).ravel(), return_inverse=True)
    states = len(total_of_state)
    transition = np.empty((states, len(yearlings), len(adults)))

    forward = np.outer(
        np.diff(stats.poisson.cdf(yearling_edges, coefficients["initial.yearling"])),
        np.diff(stats.poisson.cdf(adult_edges, coefficients["initial.adult"])),
    )
    loglik = 0.0
    for year, count in enumerate(counts):
        if year:
            means = adults[:, None] * recruitment[year - 1]
            recruits = np.diff(stats.poisson.cdf(yearling_edges, means))
            survivors = np.diff(stats.binom.cdf(adult_edges, totals[:, None], survival[year - 1]))
            np.multiply(
                np.tile(recruits, (len(yearlings), 1))[:, :, None],
                survivors[total_of_state][:, None, :],
                out=transition,
            )
            forward = (forward.ravel() @ transition.reshape(states, states)).reshape(forward.shape)
        forward *= stats.norm.pdf(count, adults, coefficients["counts.sigma"])
        total = forward.sum()
        loglik += np.log(total)
        forward /= total
    return DenseEvaluation(time.perf_counter() - started, float(loglik), states)


def _bins(largest: int, width: int) -> tuple[Floats, Floats]:
    """The middles of the bins, and their edges for a distribution function."""
    edges = np.arange(-1.0, largest + width, width)
    return edges[:-1] + (width + 1) / 2, edges
