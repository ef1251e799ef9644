"""The discrepancy of the real and of matched simulated data, at each of many drawn points."""

import copy
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.checks.discrepancy.cells import Cells
from ipmstan.checks.discrepancy.measures import Measure
from ipmstan.simulation.observations import simulate

Draw = Callable[[int, np.random.Generator], Floats]

_MOST_IN_A_BATCH = 250
_NUMBERS_IN_A_BATCH = 1_000_000
_TIE = 1e-10


@dataclass(frozen=True, eq=False)
class Discrepancies:
    """A row for each data set and measure in `keys`, and a column for each draw."""

    keys: list[tuple[str, str]]
    observed: Floats
    simulated: Floats

    @property
    def n_usable(self) -> Ints:
        return np.asarray((~np.isnan(self.observed) & ~np.isnan(self.simulated)).sum(axis=1))

    @property
    def p(self) -> Floats:
        """The share of draws whose simulated data are the more discrepant. A tie counts half."""
        tied = np.isclose(self.simulated, self.observed, rtol=_TIE, atol=0)
        above = ((self.simulated > self.observed) & ~tied).sum(axis=1)
        with np.errstate(invalid="ignore"):
            return np.asarray((above + tied.sum(axis=1) / 2) / self.n_usable)


def draw_discrepancies(
    cells: Cells,
    measures: dict[tuple[str, str], Measure],
    draw: Draw,
    n: int,
    generator: np.random.Generator,
    advance: Callable[[int], object] = lambda _: None,
) -> Discrepancies:
    """Works in batches, so that memory holds little but the results."""
    block = _with_regimes_held(cells.block)
    width = block.data["n_values"] + block.data["n_cells"] + len(block.counts)
    batch = int(np.clip(_NUMBERS_IN_A_BATCH // width, 1, _MOST_IN_A_BATCH))
    found = np.empty((2, len(measures), n))
    for start in range(0, n, batch):
        points = draw(min(batch, n - start), generator)
        observed = cells.observed(points)
        data = simulate(block, block.coefficients.natural(points), generator)
        for side, compared in enumerate((observed, cells.simulated(points, data, observed))):
            for row, ((data_set, _), measure) in enumerate(measures.items()):
                with np.errstate(all="ignore"):
                    values = measure(compared[data_set].observed, compared[data_set].expected)
                found[side, row, start : start + batch] = values
        advance(len(points))
    return Discrepancies(list(measures), *found)


def _with_regimes_held(block: Block) -> Block:
    """Predictions take each year's side of a threshold from the real counts. The data they are
    compared with must do so too, or a true model would seem to predict its own data badly."""
    held = copy.copy(block)
    held.design = copy.copy(block.design)
    held.design.regressions = {}
    return held
