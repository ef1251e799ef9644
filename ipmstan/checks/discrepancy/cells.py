"""Each data set as a row of cells: what was observed, and what the model expects."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Flags, Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.m_arrays import ArrayGrid
from ipmstan.blocks.values import ZERO_AT
from ipmstan.checks.discrepancy import closed
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Model
from ipmstan.inference.kalman import Smoother
from ipmstan.report.fit_tables import count_labels
from ipmstan.simulation.observations import Simulated

NEVER = "never seen"
LABELS = ("data_set", "kind", "cell", "group", "cohort", "year")

ByDataSet = dict[str, Floats]  # rows by cells


@dataclass(frozen=True, eq=False)
class Compared:
    """One data set's cells, with a row for each point."""

    observed: Floats
    expected: Floats


class Cells:
    """Lays out the observed data, or simulated data, against what some points expect."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.smoother = Smoother(block, EmbeddedEngine())
        self._possible = [_possible(grid) for grid in block.arrays]
        self.kinds = {
            each.name: each.kind for each in block.study.data_sets if each.name in self._recorded
        }

    def observed(self, points: Floats) -> dict[str, Compared]:
        found = self._expected(points) | self._predicted(points, None)
        return {
            name: Compared(np.broadcast_to(self._recorded[name], found[name].shape), found[name])
            for name in self.kinds
        }

    def simulated(
        self, points: Floats, simulated: Simulated, observed: dict[str, Compared]
    ) -> dict[str, Compared]:
        """`observed` is at the same points. Only the counts' predictions depend on the data."""
        # A lognormal count of an empty population is a zero, which the measures leave out.
        counts = np.nan_to_num(simulated.counts)
        least = self.block.counts.observed.min(initial=np.inf, where=self.block.counts.observed > 0)
        predicted = self._predicted(points, np.where(np.isnan(simulated.counts), least, counts))
        tallies = [np.array([closed.tally(*one) for one in each]) for each in simulated.histories]
        found = self._gathered(
            counts, simulated.fates, simulated.young, tallies, simulated.estimates
        )
        return {
            name: Compared(found[name], predicted.get(name, observed[name].expected))
            for name in self.kinds
        }

    @functools.cached_property
    def labels(self) -> dict[str, pd.DataFrame]:
        """What each cell is. `trials` is the number of animals that could have fallen in it."""
        parts: dict[str, list[pd.DataFrame]] = {}
        for name, columns in self._label_columns():
            blank = {"data_set": name, "kind": self.kinds[name], "group": ""}
            table = pd.DataFrame(blank | columns).reindex(columns=[*LABELS, "trials"])
            numeric = dict.fromkeys(("cohort", "year", "trials"), float)
            parts.setdefault(name, []).append(table.astype(numeric))
        return {name: pd.concat(parts[name], ignore_index=True) for name in self.kinds}

    def _label_columns(self) -> Iterator[tuple[str, dict[str, Any]]]:
        block = self.block
        for name, rows in pd.DataFrame(count_labels(block)).groupby("data_set", sort=False):
            cell = ("count " + rows["replicate"]).str.strip()
            yield str(name), {"cell": cell, "group": rows["series"], "year": rows["year"]}
        for grid, possible in zip(block.arrays, self._possible, strict=True):
            cohort, column = np.nonzero(possible)
            age = f"age class {grid.array.age + 1}" if grid.array.age else ""
            columns = {
                "cell": np.where(column < len(grid.years), "seen", NEVER),
                "group": ", ".join(filter(None, (grid.array.group, age))),
                "cohort": grid.array.cohort_years[grid.cohorts][cohort],
                "year": np.append(grid.years, np.nan)[column],
                "trials": grid.fates.sum(axis=1)[cohort],
            }
            yield grid.data_set.name, columns
        for each in block.broods:
            yield each.data_set.name, {"cell": "young", "year": each.data_set.table.years}
        for population in block.closed:
            yield population.data_set.name, closed.labels(population)
        for summary in block.study.summaries:
            yield summary.name, {"cell": list(summary.table.names)}

    @functools.cached_property
    def _recorded(self) -> ByDataSet:
        block = self.block
        return self._gathered(
            block.counts.observed[None],
            [grid.fates[None] for grid in block.arrays],
            [each.data_set.table.young[None] for each in block.broods],
            [closed.tally(each.caught, each.animals)[None] for each in block.closed],
            [summary.table.estimates[None] for summary in block.study.summaries],
        )

    def _expected(self, points: Floats) -> ByDataSet:
        block, position = self.block, self.block.coefficients.position
        natural, values = block.coefficients.natural(points), block.values(points)
        fates, start = [], 0
        chances = self._model.quantities(points)["fate_chance"] if block.arrays else np.zeros(0)
        for grid in block.arrays:
            cells = chances[:, start : start + grid.fates.size].reshape(-1, *grid.fates.shape)
            fates.append(cells * grid.fates.sum(axis=1, keepdims=True))
            start += grid.fates.size
        return self._gathered(
            None,
            fates,
            [each.data_set.table.broods * values[:, each.rate_at] for each in block.broods],
            [
                closed.expected_tally(each, natural[:, position[each.abundance.name]], values)
                for each in block.closed
            ],
            [natural[:, [position[n] for n in each.table.names]] for each in block.study.summaries],
        )

    def _predicted(self, points: Floats, counts: Floats | None) -> ByDataSet:
        if not len(self.block.counts):
            return {}
        return self._by_count_set(self.smoother.predictions(points, counts).expected)

    def _by_count_set(self, counts: Floats) -> ByDataSet:
        numbers = self.block.counts.data_set
        return {
            each.name: counts[:, numbers == n] for n, each in enumerate(self.block.study.counts)
        }

    def _gathered(
        self,
        counts: Floats | None,
        fates: list[Any],
        young: list[Any],
        tallies: list[Floats],
        estimates: list[Floats],
    ) -> ByDataSet:
        block = self.block
        owners = [each.data_set for each in block.arrays + block.broods + block.closed]
        kept = [each[:, possible] for each, possible in zip(fates, self._possible, strict=True)]
        parts: dict[str, list[Floats]] = {}
        for owner, cells in zip(
            [*owners, *block.study.summaries], [*kept, *young, *tallies, *estimates], strict=True
        ):
            parts.setdefault(owner.name, []).append(cells)
        found = {name: np.hstack(each, dtype=float) for name, each in parts.items()}
        return found | ({} if counts is None else self._by_count_set(counts))

    @functools.cached_property
    def _model(self) -> Model:
        return EmbeddedEngine().load("expected", self.block.data | {"with_cells": 1})


def _possible(grid: ArrayGrid) -> Flags:
    """The years after release in which somebody looked, and the column for those never seen."""
    return np.column_stack([grid.sighting_at != ZERO_AT, np.ones(len(grid.cohorts), dtype=bool)])
