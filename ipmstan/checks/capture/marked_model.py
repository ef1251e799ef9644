"""A fit's marked animals, with the probabilities that it gives their histories."""

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.checks.capture.closed_histories import ClosedSample
from ipmstan.checks.capture.open_histories import LOST, OpenSample, with_every_release
from ipmstan.checks.capture.samples import OTHER, ArraySample, Cohort, Sample
from ipmstan.data.histories import strata
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.fit import Fit
from ipmstan.study.study import Study

_FREQUENCIES = ["data_set", "group", "age", "cohort", "history", "observed", "expected"]


class MarkedModel:
    """`block` has a row in its arrays for every release that a history could hold."""

    def __init__(self, fit: Fit) -> None:
        fitted = fit._estimates.block
        study = Study(**fitted.study._arguments())
        self.block = fitted
        if any(each.histories for each in study.recaptures):
            recaptures = [with_every_release(each) for each in study.recaptures]
            self.block = Block(study.replace(recaptures=recaptures), fitted.method)
        assert self.block.coefficients.names == fitted.coefficients.names
        point, grids = fit._estimates.optimum.point, self.block.arrays
        chances = self._fate_chances(point)
        with_histories = {each.name for each in study.recaptures if each.histories}
        self.arrays = [
            ArraySample(grid.data_set.name, grid.array.group, grid.fates, grid, chances[at], at)
            for at, grid in enumerate(grids)
            if grid.data_set.name not in with_histories
        ]
        self.open = [
            OpenSample(each, stratum, grids, chances)
            for each in study.recaptures
            if each.histories
            for stratum in strata(each.histories)
            if stratum.caught[:, :-1].any()
        ]
        self.closed = [ClosedSample(each, self.block, point) for each in self.block.closed]
        self.samples: list[Sample] = [*self.arrays, *self.open, *self.closed]

    def frequencies(self) -> tuple[pd.DataFrame, float, int]:
        """The table of histories, Pearson's statistic, and the free cells that went into it."""
        rows, statistic, n_cells = [], 0.0, 0
        for sample in self.samples:
            losses_tested = 0
            for cohort in sample.cohorts():
                labels = (sample.data_set, sample.group or "", cohort.age, cohort.year)
                cells = zip(cohort.histories, cohort.observed, cohort.expected, strict=True)
                rows += [(*labels, *cell) for cell in cells]
                observed, expected, alone = _pooled(cohort)
                statistic += float(((observed - expected) ** 2 / expected).sum())
                n_cells += len(expected) - cohort.is_conditional
                losses_tested += sum(name.endswith(LOST) for name in alone)
            if isinstance(sample, OpenSample):
                n_cells -= min(losses_tested, int(np.count_nonzero(sample.losses)))
        types = {"cohort": float, "observed": int, "expected": float}
        table = pd.DataFrame(rows, columns=_FREQUENCIES).astype(types)
        root = np.sqrt(table["expected"].where(table["expected"] > 1e-6))
        table["residual"] = (table["observed"] - table["expected"]) / root
        return table, statistic, n_cells

    def deviances(self, logliks: "pd.Series[float]") -> pd.DataFrame:
        """MARK's deviance for each data set, and the parameters of its saturated model."""
        parts = pd.DataFrame(
            [sample.saturated(sample.observed) for sample in self.samples],
            index=pd.Index([sample.data_set for sample in self.samples], name="data_set"),
            columns=["saturated_loglik", "saturated_parameters"],
        )
        table = parts.groupby("data_set", sort=False).sum()
        return table.assign(deviance=2 * (table["saturated_loglik"] - logliks))

    def _fate_chances(self, point: Floats) -> list[Floats]:
        if not self.block.arrays:
            return []
        model = EmbeddedEngine().load("expected", self.block.data | {"with_cells": 1})
        flat = model.quantities(point[None])["fate_chance"][0]
        ends = np.cumsum([grid.fates.size for grid in self.block.arrays])
        chances = [
            part.reshape(grid.fates.shape)
            for part, grid in zip(np.split(flat, ends[:-1]), self.block.arrays, strict=True)
        ]
        return [each / each.sum(axis=1, keepdims=True) for each in chances]


def _pooled(cohort: Cohort) -> tuple[Floats, Floats, list[str]]:
    """Rare histories make one cell, which joins the next rarest if it is expected under once."""
    is_other = np.array([name == OTHER for name in cohort.histories])
    alone = (cohort.expected >= cohort.least) & ~is_other
    if cohort.expected[~alone].sum() < 1 and alone.any():
        alone[np.where(alone, cohort.expected, np.inf).argmin()] = False
    observed, expected = (
        np.append(each[alone], each[~alone].sum()) for each in (cohort.observed, cohort.expected)
    )
    return observed, expected, np.array(cohort.histories)[alone].tolist()
