"""Trajectories summarised year by year, so that none has to be kept."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.projection.trajectories import last_censuses

_QUANTILES = {"median": 0.5, "lower": 0.025, "upper": 0.975, "lower_50": 0.25, "upper_50": 0.75}


class Tallies:
    """`origins` says which draw of the coefficients and first numbers each trajectory has."""

    def __init__(
        self, block: Block, sums: Mapping[str, Floats], of: str, thresholds: Floats, origins: Ints
    ) -> None:
        self._sums, self._of, self._thresholds, self._origins = sums, of, thresholds, origins
        self._series = block.censuses.series_names
        self._last_years = block.censuses.years[last_censuses(block)].tolist()
        self._lowest: dict[tuple[str, str], Floats] = {}
        self._numbers: dict[tuple[str, str, str], list[Any]] = defaultdict(list)
        self._risks: dict[tuple[str, str, float], list[Any]] = defaultdict(list)

    def add(self, year: int, scenario: str, numbers: Floats) -> None:
        for at, (series, last) in enumerate(zip(self._series, self._last_years, strict=True)):
            totals = numbers[:, at] @ np.array(list(self._sums.values())).T
            quantiles = np.quantile(totals, list(_QUANTILES.values()), axis=0)
            figures = np.vstack([totals.mean(axis=0), totals.std(axis=0, ddof=1), quantiles])
            for stage, row in zip(self._sums, figures.T.tolist(), strict=True):
                self._numbers[scenario, series, stage] += [(year, *row)] * (year >= last)
            watched = numbers[:, at] @ self._sums[self._of]
            if year > last:
                lowest = np.minimum(self._lowest.get((scenario, series), watched), watched)
                self._lowest[scenario, series] = lowest
            for threshold in self._thresholds.tolist():
                rows = self._risks[scenario, series, threshold]
                if year > last:
                    fallen = lowest < threshold
                    now = np.mean(watched < threshold)
                    rows.append((year, fallen.mean(), self._standard_error(fallen), now))

    def table(self) -> pd.DataFrame:
        columns = ["scenario", "series", "stage", "year", "mean", "sd", *_QUANTILES]
        return _long(self._numbers, columns)

    def risk(self) -> pd.DataFrame:
        columns = ["scenario", "series", "threshold", "year", "probability", "mc_se", "in_year"]
        return _long(self._risks, columns)

    def _standard_error(self, fallen: Flags) -> float:
        """Trajectories that share an origin are not independent."""
        by_origin = np.bincount(self._origins, fallen - fallen.mean())
        return float(np.linalg.norm(by_origin) / len(fallen))


def _long(groups: Mapping[Any, list[Any]], columns: list[str]) -> pd.DataFrame:
    rows = [(*labels, *row) for labels, group in groups.items() for row in group]
    return pd.DataFrame(rows, columns=columns)
