"""The asymptotic growth of a life cycle, and how it depends on each rate (Caswell 2001)."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.checks.replicates import chosen_seed, whole_number
from ipmstan.errors import InputError, Notice
from ipmstan.inference.fit import Fit
from ipmstan.projection.assumptions import is_number
from ipmstan.projection.flows import Flows, symbols_in
from ipmstan.projection.project import held
from ipmstan.projection.sources import block_of, drawn_points
from ipmstan.report.drawn_results import DrawnResult
from ipmstan.study.life_cycle import LifeCycle
from ipmstan.study.specification import parsed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ipmstan.inference.posterior import Posterior

MOST_DRAWS = 100_000
_BATCH = 500


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(DrawnResult):
    """What `sensitivity` gives, for the life cycle at each rate's mean over `period`.

    `table` has an estimate, se and 95% interval for each `quantity` and `name`: growth_rate;
    stable_stage and reproductive_value by stage; rate, sensitivity and elasticity by rate; and
    matrix and matrix_elasticity by transition.
    """

    period: tuple[int, int]
    draws: int

    def summary(self) -> str:
        from ipmstan.report.projections import sensitivity_summary

        return sensitivity_summary(self)

    def plot(self) -> "Figure":
        """The elasticities and the stable stage distribution, with their intervals."""
        from ipmstan.report.projection_plots import plot_sensitivity

        return plot_sensitivity(self)


def sensitivity(
    source: "Fit | Posterior",
    *,
    period: Sequence[int] | None = None,
    draws: int = 2000,
    seed: int | None = None,
) -> Sensitivity:
    """The asymptotic growth rate, stable stage distribution and elasticities, with intervals.

    They are those of the projection matrix at each rate's mean over `period`, a first and a last
    year (by default, all that the counts span). Intervals come from `draws` of the coefficients.
    """
    began = time.perf_counter()
    block = block_of(source, "a sensitivity analysis")
    n, seed = whole_number(draws, "draws", 2, MOST_DRAWS), chosen_seed(seed)
    analysis = _Analysis(block, period)
    points = drawn_points(source, n, np.random.default_rng(seed))
    drawn = pd.DataFrame(
        np.vstack([analysis.at(points[first : first + _BATCH]) for first in range(0, n, _BATCH)])
    )
    lower, upper = drawn.quantile([0.025, 0.975]).to_numpy()
    spread = pd.DataFrame({"se": drawn.std(), "lower": lower, "upper": upper})
    if isinstance(source, Fit):
        estimate = analysis.at(source._estimates.optimum.point[None])[0]
        spread[np.isnan(source._estimates.standard_errors(analysis.at))] = np.nan
    else:
        estimate = drawn.mean().to_numpy()
    labels = pd.DataFrame(analysis.labels, columns=["quantity", "name"])
    return Sensitivity(
        table=labels.assign(estimate=estimate).join(spread),
        period=(analysis.years[0], analysis.years[-1]),
        draws=n,
        method=source.method,
        engine=source.engine,
        seed=seed,
        seconds=time.perf_counter() - began,
        warnings=(*analysis.notices(estimate), *held(source)),
    )


class _Analysis:
    def __init__(self, block: Block, period: Any) -> None:
        cycle = parsed(block.study).population
        if not isinstance(cycle, LifeCycle) or not isinstance(block.population, LifeCycle):
            raise InputError("A growth model has no stages, and so no projection matrix.")
        self._block, self.years = block, _years(block, period)
        # The stages as written, unless merging them did away with a rate.
        is_whole = symbols_in(cycle) == symbols_in(block.population)
        self._cycle = cycle = cycle if is_whole else block.population
        self._flows = Flows(block, cycle)
        symbols, stages = self._flows.symbols, cycle.stages
        self._rows = np.array(
            [[block.design.row_of[symbol, year] for year in self.years] for symbol in symbols], int
        ).reshape(len(symbols), len(self.years))
        self._arcs = [
            (to, start)
            for start, to in np.ndindex(len(stages), len(stages))
            if cycle.survival[to][start] or cycle.births[to][start]
        ]
        arcs = [f"{stages[start]} to {stages[to]}" for to, start in self._arcs]
        names: dict[str, Sequence[object]] = {
            "growth_rate": [""],
            **dict.fromkeys(["stable_stage", "reproductive_value"], stages),
            **dict.fromkeys(["rate", "sensitivity", "elasticity"], symbols),
            **dict.fromkeys(["matrix", "matrix_elasticity"], arcs),
        }
        self.labels = [(quantity, str(name)) for quantity, each in names.items() for name in each]

    def at(self, points: Floats) -> Floats:
        """A row for each point, in the order of `labels`."""
        rates = self._block.rates(points)[:, self._rows].mean(axis=-1)
        survival, births, _ = self._flows.at(rates)
        matrix = survival + births
        growth, stable = _dominant(matrix)
        value = _dominant(matrix.swapaxes(1, 2))[1]
        with np.errstate(all="ignore"):
            # So the average animal of the stable population has a reproductive value of 1.
            value = value / (value * stable).sum(axis=1, keepdims=True)
            by_entry = value[:, :, None] * stable[:, None, :]
            slopes = np.zeros(rates.shape)
            for at, symbol in enumerate(self._flows.symbols):
                slopes[:, at] = (by_entry * self._flows.slope(symbol, rates)).sum(axis=(1, 2))
            to, start = np.array(self._arcs, dtype=int).reshape(-1, 2).T
            by_rate = rates, slopes, slopes * rates / growth
            by_arc = matrix[:, to, start], (by_entry * matrix)[:, to, start] / growth
        return np.hstack([growth, stable, value, *by_rate, *by_arc])

    def notices(self, estimate: Floats) -> list[Notice]:
        notices = []
        if any(self._cycle.immigrants):
            message = "Immigrants that come whatever the population are left out of the matrix."
            notices.append(Notice("immigrants", message))
        if np.isnan(estimate).any():
            message = (
                "Parts of the life cycle grow alike without feeding each other, so there is no one"
                " stable stage distribution, and no elasticities."
            )
            notices.append(Notice("reducible", message))
        return notices


def _dominant(matrices: Floats) -> tuple[Floats, Floats]:
    """The dominant root, and its vector as shares; NaN where the root is repeated."""
    roots, vectors = np.linalg.eig(matrices)
    first = roots.real.argmax(axis=1)[:, None]
    root = np.take_along_axis(roots.real, first, axis=1)
    vector = np.abs(np.take_along_axis(vectors, first[:, None], axis=2))[..., 0]
    is_repeated = (np.abs(roots - root) <= 1e-7 * root).sum(axis=1, keepdims=True) > 1
    return root, np.where(is_repeated, np.nan, vector / vector.sum(axis=1, keepdims=True))


def _years(block: Block, period: Any) -> list[int]:
    years = sorted(set((block.censuses.years[~block.censuses.is_first] - 1).tolist()))
    if not years:
        raise InputError("The counts span no year, so nothing is known of the life cycle.")
    if period is None:
        return years
    ends = list(period) if isinstance(period, list | tuple | np.ndarray) else [period] * 2
    if not (
        len(ends) == 2 and all(is_number(e) and e in years for e in ends) and ends[0] <= ends[1]
    ):
        raise InputError(
            f"period must be a first and a last year, within {years[0]} to {years[-1]}."
        )
    return [year for year in years if ends[0] <= year <= ends[1]]
