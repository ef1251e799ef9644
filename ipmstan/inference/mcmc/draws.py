"""Equally weighted draws, the route that gave them, and what follows from each draw."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.errors import InputError, suggestion
from ipmstan.report.fit_tables import rate_labels
from ipmstan.report.population_tables import asymptotic_growth, census_labels, reported_sums

_BATCH = 250


@dataclass(frozen=True, eq=False)
class Draws:
    """Every array starts with chains by draws. The last three describe the sampler's own steps."""

    points: Floats
    paths: Floats  # then by census and stage
    divergent: Flags
    tree_depth: Ints
    energy: Floats

    def pooled(self) -> tuple[Floats, Floats]:
        n = self.divergent.size
        return self.points.reshape(n, *self.points.shape[2:]), self.paths.reshape(
            n, *self.paths.shape[2:]
        )


@dataclass(frozen=True)
class Route:
    """`name` is importance, direct or kalman. The weights' figures are there if any were found."""

    name: str
    pareto_k: float | None = None
    efficiency: float | None = None
    lattice_error: float | None = None


@dataclass(frozen=True, eq=False)
class Quantities:
    labels: pd.DataFrame  # a row for each quantity
    values: Floats  # by draw and quantity


def quantities(what: str, block: Block, points: Floats, paths: Floats) -> Quantities:
    """The coefficients, rates, abundance or growth_rates of each draw."""
    makers = {
        "coefficients": _coefficients,
        "rates": _rates,
        "abundance": _abundance,
        "growth_rates": _growth_rates,
    }
    if not isinstance(what, str) or what not in makers:
        raise InputError(f"There are no draws of '{what}'. {suggestion(str(what), makers)}")
    labels, values = makers[what](block, points, paths)
    return Quantities(pd.DataFrame(labels), values)


def _coefficients(block: Block, points: Floats, _: Floats) -> tuple[dict[str, Any], Floats]:
    return {"coefficient": block.coefficients.names}, block.coefficients.natural(points)


def _rates(block: Block, points: Floats, _: Floats) -> tuple[dict[str, Any], Floats]:
    return rate_labels(block), block.rates(points)


def _abundance(block: Block, points: Floats, paths: Floats) -> tuple[dict[str, Any], Floats]:
    sums = reported_sums(block) if len(block.counts) else {}
    columns = {name: paths @ weights for name, weights in sums.items()}
    return _stacked("stage", columns, census_labels(block), len(points))


def _growth_rates(block: Block, points: Floats, paths: Floats) -> tuple[dict[str, Any], Floats]:
    steps = np.flatnonzero(~block.censuses.is_first) - 1
    columns = {}
    if len(steps):
        totals = paths.sum(axis=-1)
        # An extinct population has no growth rate.
        before = np.where(totals[:, steps] > 0, totals[:, steps], np.nan)
        columns["realised"] = totals[:, steps + 1] / before
        if not block.is_growth:
            batches = (points[at : at + _BATCH] for at in range(0, len(points), _BATCH))
            columns["asymptotic"] = np.concatenate([asymptotic_growth(block, b) for b in batches])
    labels = {name: column[steps] for name, column in census_labels(block).items()}
    return _stacked("kind", columns, labels, len(points))


def _stacked(
    key: str, columns: dict[str, Floats], labels: dict[str, Any], n_draws: int
) -> tuple[dict[str, Any], Floats]:
    repeated = {name: np.tile(column, len(columns)) for name, column in labels.items()}
    names = np.repeat(list(columns), len(labels["year"]))
    return {key: names} | repeated, np.hstack([np.zeros((n_draws, 0)), *columns.values()])
