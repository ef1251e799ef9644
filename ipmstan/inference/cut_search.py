"""The Kalman likelihood for any placing of a study's cuts, and the search over placings."""

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.coefficients import Coefficient, Coefficients
from ipmstan.engines.protocol import Model
from ipmstan.inference.curvature import curvature_at
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum, Position, climb, position_at
from ipmstan.inference.search import Search
from ipmstan.inference.start import starting_point

_MOST_SCREENED = 100_000
_BEST_SCREENED = 30
_MOST_ROUNDS = 20

# For each cut, how many of its rate's distinct counts lie below it.
Placing = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Ladder:
    """One rate's distinct counts, and those of its cuts that are to be found."""

    rate: str
    counts: Floats  # ascending
    rung_of_cell: Ints
    cuts: list[str]
    steps: list[str]
    is_ordered: bool  # nothing of the threshold is fixed, so the cuts are numbered upwards


class Placed:
    """The likelihood at one placing, from a model that has a coefficient for each count."""

    def __init__(self, model: Model, block: Block, spread: Floats) -> None:
        coefficients = block.coefficients
        self._model, self._spread = model, spread[:, coefficients.free_at]
        self._held = spread @ np.array([coefficients.fixed.get(n, 0.0) for n in coefficients.names])

    def widened(self, points: Floats) -> Floats:
        return np.hstack([points, self._held + points @ self._spread.T])

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, slopes = self._model.gradients(self.widened(points))
        n = points.shape[1]
        return values, slopes[:, :n] + slopes[:, n:] @ self._spread


class CutSearch:
    """`anchor` is the optimum of the search's block, with its cuts placed anywhere."""

    def __init__(self, search: Search, ladders: list[Ladder], anchor: Optimum) -> None:
        self._block, self._adjust, self._ladders = search.block, search.adjust, ladders
        self._model = search.engine.load("kalman", _widened(search.block, ladders).data)
        self._ladder_of = [at for at, each in enumerate(ladders) for _ in each.cuts]
        self._rungs_before = np.cumsum([0, *(len(each.counts) for each in ladders)])
        self._geometry, self._scaling = Geometry(self._block, anchor.point), anchor.scaling
        self.found: dict[Placing, Position] = {}
        # Every climb starts from the model without steps, so that none depends on the last.
        names, steps = self._block.coefficients.free_names, [s for e in ladders for s in e.steps]
        is_step = np.isin(names, steps)
        self._start = np.where(is_step, 0, anchor.point)
        level = self._climb((0,) * len(steps)).point
        # Near zero a variance has no gradient, and could not come back.
        least = np.where(self._block.coefficients.is_log, starting_point(self._block) - 2, -np.inf)
        self._start = np.where(is_step, 0, np.maximum(level, least))

    def run(self, first: Placing) -> bool:
        """Search until no move of one cut, or screened move of one rate's cuts, does better."""
        self._visit(first)
        for _ in range(_MOST_ROUNDS):
            before = self.ranked()[0]
            for at, ladder in enumerate(self._ladders):
                if len(ladder.cuts) > 1:
                    for placing in self._screened(at, self.ranked()[0]):
                        self._visit(placing)
            for cut, at in enumerate(self._ladder_of):
                best = self.ranked()[0]
                for rung in range(1, len(self._ladders[at].counts)):
                    self._visit((*best[:cut], rung, *best[cut + 1 :]))
            if self.ranked()[0] == before:
                return True
        return False

    def ranked(self) -> list[Placing]:
        return sorted(self.found, key=lambda placing: -self.found[placing].value)

    def _visit(self, placing: Placing) -> None:
        tidy: list[int] = []
        for at, ladder in enumerate(self._ladders):
            rungs = [r for r, owner in zip(placing, self._ladder_of, strict=True) if owner == at]
            if len(set(rungs)) < len(rungs):
                return
            tidy += sorted(rungs) if ladder.is_ordered else rungs
        if tuple(tidy) not in self.found:
            self.found[tuple(tidy)] = self._climb(tuple(tidy))

    def _placed(self, placing: Placing) -> Placed:
        position = self._block.coefficients.position
        spread = np.zeros((self._rungs_before[-1], len(position)))
        steps = [step for ladder in self._ladders for step in ladder.steps]
        for rung, step, at in zip(placing, steps, self._ladder_of, strict=True):
            spread[self._rungs_before[at] : self._rungs_before[at] + rung, position[step]] = 1
        return Placed(self._model, self._block, spread)

    def _climb(self, placing: Placing) -> Position:
        surface = self._adjust(self._placed(placing))
        here, scaling = position_at(surface, self._start), self._scaling
        for _ in range(4 if len(here.point) and np.isfinite(here.value) else 0):
            before = here.value
            scaling = curvature_at(
                surface, here.point, here.gradient, scaling, self._geometry
            ).scaling
            here = climb(surface, here, scaling, 40)
            if np.linalg.norm(here.gradient @ scaling) < 2e-3 or here.value < before + 1e-5:
                break
        return here

    def _screened(self, at: int, best: Placing) -> Iterator[Placing]:
        """The placings of one rate's cuts that a quadratic approximation at `best` favours."""
        ladder, first = self._ladders[at], self._ladder_of.index(at)
        n_cuts, n_gaps = len(ladder.cuts), len(ladder.counts) - 1
        n_tried = next(n for n in range(n_gaps, 0, -1) if math.comb(n, n_cuts) <= _MOST_SCREENED)
        gaps = np.unique(np.linspace(0, n_gaps - 1, n_tried).round().astype(int))
        sets = np.array(list(itertools.combinations(gaps, n_cuts)))
        slope, information = self._quadratic(at, best)
        blocks = information[sets[:, :, None], sets[:, None, :]]
        gains = (np.linalg.solve(blocks, slope[sets][..., None])[..., 0] * slope[sets]).sum(axis=1)
        sets = sets[np.argsort(-gains)]
        # Each cut's best company at each of its places gives that cut's profile.
        leaders = [np.unique(column, return_index=True)[1] for column in sets.T]
        for chosen in [*sets[:_BEST_SCREENED], *sets[np.concatenate(leaders)]]:
            yield (*best[:first], *(chosen + 1).tolist(), *best[first + n_cuts :])

    def _quadratic(self, at: int, best: Placing) -> tuple[Floats, Floats]:
        """The slope at zero and the information of a step in each gap, with other rates free."""
        coefficients, ladder = self._block.coefficients, self._ladders[at]
        placed = self._placed(best)
        point, n_free = placed.widened(self.found[best].point[None])[0], len(coefficients.free)
        others = [
            n
            for n, each in enumerate(coefficients.free)
            if each.kind not in ("sigma", "theta") and each.name not in ladder.steps
        ]
        units = np.eye(n_free)[others] / self._geometry.column_sizes[others, None]
        rungs = slice(n_free + self._rungs_before[at], n_free + self._rungs_before[at + 1])
        steps = np.zeros((len(ladder.counts) - 1, len(point)))
        steps[:, rungs] = np.tri(len(steps), len(ladder.counts))
        moves = np.vstack([placed.widened(units) - placed.widened(0 * units), steps])
        slopes = self._model.gradients(np.vstack([point, point + 1e-5 * moves]))[1] @ moves.T
        bends = (slopes[0] - slopes[1:]) / 1e-5
        information, n = _made_positive((bends + bends.T) / 2), len(others)
        slope = slopes[0] + information[:, n:] @ -np.diff(point[rungs])
        shared = np.linalg.solve(information[:n, :n], information[:n, n:])
        return slope[n:] - slope[:n] @ shared, information[n:, n:] - information[n:, :n] @ shared


def _made_positive(matrix: Floats) -> Floats:
    sizes, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(np.abs(sizes), 1e-3)) @ axes.T)


def _widened(block: Block, ladders: list[Ladder]) -> Block:
    """The block with each searched step taken out, and a coefficient for each count put in."""
    coefficients, design = block.coefficients, block.design
    rungs = [
        Coefficient(f"{ladder.rate} at count {rung}", "regression")
        for ladder in ladders
        for rung in range(len(ladder.counts))
    ]
    matrix = np.hstack([design.matrix, np.zeros((len(design.matrix), len(rungs)))])
    column = len(coefficients.names)
    for ladder in ladders:
        matrix[:, [coefficients.position[name] for name in ladder.steps]] = 0
        matrix[np.r_[design.rows[ladder.rate]], column + ladder.rung_of_cell] = 1
        column += len(ladder.counts)
    wide = copy.copy(block)
    vars(wide).pop("data", None)
    wide.coefficients = Coefficients([*coefficients.listed, *rungs], coefficients.fixed)
    wide.design = copy.copy(design)
    wide.design.matrix = matrix
    return wide
