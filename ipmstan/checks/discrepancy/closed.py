"""The cells of a closed population.

Single capture histories are too rare to show a poor fit, so animals are tallied in three ways:
by occasion of first capture, by occasion of each recapture, and by the number of times caught.
These respond to variation over time, to a reaction to capture, and to differences among animals.
"""

from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.closed import ClosedPopulation


def labels(population: ClosedPopulation) -> dict[str, Any]:
    years = population.data_set.histories.years
    times = [f"caught {n} time{'s' * (n > 1)}" for n in range(1, len(years) + 1)]
    return {
        "cell": ["first caught"] * len(years) + ["caught again"] * (len(years) - 1) + times,
        "group": population.group or "",
        "year": np.concatenate([years, years[1:], np.full(len(years), np.nan)]),
    }


def tally(caught: Ints, animals: Ints) -> Floats:
    so_far = np.cumsum(caught, axis=1)
    first, again = animals @ (caught * (so_far == 1)), animals @ (caught * (so_far > 1))
    by_times = np.bincount(so_far[:, -1], animals, caught.shape[1] + 1)
    return np.concatenate([first, again[1:], by_times[1:]], dtype=float)


def expected_tally(population: ClosedPopulation, size: Floats, values: Floats) -> Floats:
    """A row for each size and row of values. Sizes are rounded, as they are in a simulation."""
    n_classes, n_occasions = population.capture_at.shape
    share = values[:, population.mixture_at]
    by_times = np.zeros((len(size), n_classes, n_occasions + 1))
    by_times[..., 0] = (np.round(size) * np.array([share, 1 - share][:n_classes])).T
    first, again = np.zeros((2, len(size), n_occasions))
    for occasion in range(n_occasions):
        taken = by_times * values[:, population.recapture_at[:, occasion], None]
        taken[..., 0] = by_times[..., 0] * values[:, population.capture_at[:, occasion]]
        first[:, occasion] = taken[..., 0].sum(axis=1)
        again[:, occasion] = taken[..., 1:].sum(axis=(1, 2))
        by_times -= taken
        by_times[..., 1:] += taken[..., :-1]
    return np.hstack([first, again[:, 1:], by_times.sum(axis=1)[:, 1:]])
