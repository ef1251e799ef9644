"""The parametric bootstrap of the deviance: simulate whole histories, and refit them quickly."""

import dataclasses
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.closed import closed_data, history_events
from ipmstan.blocks.m_arrays import array_data
from ipmstan.checks.capture.marked_model import MarkedModel
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.curvature import Surface, curvature_at
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.optimise import climb, maximise, position_at
from ipmstan.inference.start import starting_point

# A gradient this small, per standard error, leaves the deviance about its square too high.
_CLOSE = 1e-2


@dataclass(frozen=True, eq=False)
class _WithTallies:
    """The likelihood of one set of data, from a model that takes the data in its point."""

    model: Surface
    tallies: Floats

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        n_free = points.shape[1]
        whole = np.empty((len(points), n_free + len(self.tallies)))
        whole[:, :n_free], whole[:, n_free:] = points, self.tallies
        values, gradients = self.model.gradients(whole)
        return values, gradients[:, :n_free]


class DevianceRefit:
    """The task that gives one simulated deviance."""

    def __init__(self, marked: MarkedModel, estimates: Estimates) -> None:
        self._marked, self._geometry = marked, estimates.geometry
        self._has_mixture = any(len(each.capture_at) > 1 for each in marked.block.closed)
        self._ends = np.cumsum([0, *(grid.fates.size for grid in marked.block.arrays)])
        self._n_occasions = marked.block.data["n_occasions"]
        self._cold_start = starting_point(estimates.block)
        self._start, self._scaling = estimates.optimum.point, estimates.optimum.scaling
        # On a boundary there is no slope to follow back, so start inside.
        for outwards in estimates.optimum.boundary.T:
            movement = self._geometry.matrix @ outwards
            gone = movement @ self._geometry.matrix @ (self._start - self._cold_start)
            self._start = self._start - max(gone / (movement @ movement) - 1, 0) * outwards
        if estimates.optimum.boundary.size:
            surface = EmbeddedEngine().load("kalman", estimates.block.data)
            slope = position_at(surface, self._start).gradient
            basis = self._geometry.basis
            self._scaling = curvature_at(surface, self._start, slope, basis, self._geometry).scaling

    def __call__(self, index: int, generator: np.random.Generator) -> float:
        return self.deviance([sample.simulate(generator) for sample in self._marked.samples])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_model"}

    def deviance(self, data: Sequence[Any]) -> float:
        """At the maximum for these data, which has an entry for each sample."""
        pairs = zip(self._marked.samples, data, strict=True)
        saturated = sum(sample.saturated(each).loglik for sample, each in pairs)
        fates, catches = self._fates(data), data[len(data) - len(self._marked.closed) :]
        if self._has_mixture:
            loglik = self._best_of_starts(self._reloaded(fates, catches))
        else:
            tallies = np.concatenate([fates, *map(self._closed_tallies, catches)])
            loglik = self._highest(_WithTallies(self._model, tallies))
        if not loglik < saturated + 1e-3:
            raise ConvergenceError("the refit ran off to where its likelihood is not accurate.")
        return max(2 * (saturated - loglik), 0.0)

    def _highest(self, surface: Surface) -> float:
        here = position_at(surface, self._start)
        if len(self._start) and np.isfinite(here.value):
            here = climb(surface, here, self._scaling)
        if np.isfinite(here.value) and np.linalg.norm(here.gradient @ self._scaling) < _CLOSE:
            return here.value
        return self._best_of_starts(surface)

    def _best_of_starts(self, surface: Surface) -> float:
        found = [
            maximise(surface, start, self._geometry) for start in (self._start, self._cold_start)
        ]
        best = max(each.value for each in found)
        if not any(each.converged and each.value > best - 1e-3 for each in found):
            raise ConvergenceError("the refit did not converge.")
        return best

    def _fates(self, data: Sequence[Any]) -> Floats:
        marked, fates = self._marked, np.zeros(self._ends[-1])
        for array, counts in zip(marked.arrays, data, strict=False):
            fates[self._ends[array.position] : self._ends[array.position + 1]] = counts.ravel()
        for sample, lives in zip(marked.open, data[len(marked.arrays) :], strict=False):
            fates += np.bincount(*sample.tallies(lives), len(fates))
        return fates

    def _closed_tallies(self, catch: Any) -> Floats:
        events = np.zeros((4, self._n_occasions))
        each = history_events(catch.caught)
        events[:, : each.shape[2]] = (catch.animals @ each.reshape(len(each), -1)).reshape(4, -1)
        return np.append(catch.animals.sum(), events)

    @functools.cached_property
    def _model(self) -> Surface:
        block = self._marked.block
        is_free = [each.abundance.name in block.coefficients.free_names for each in block.closed]
        more = {
            "n_tallies": int(self._ends[-1]) + len(block.closed) * (4 * self._n_occasions + 1),
            "size_is_free": np.array(is_free, dtype=float),
        }
        return EmbeddedEngine().load("marked", block.data | more)

    def _reloaded(self, fates: Floats, catches: Sequence[Any]) -> Surface:
        """A mixture needs each history, and these are too many to carry in the point."""
        block = self._marked.block
        coefficients = block.coefficients
        grids = [
            dataclasses.replace(grid, fates=part.reshape(grid.fates.shape).astype(np.int64))
            for grid, part in zip(block.arrays, np.split(fates, self._ends[1:-1]), strict=False)
        ]
        closed = [
            dataclasses.replace(each, caught=catch.caught, animals=catch.animals)
            for each, catch in zip(block.closed, catches, strict=True)
        ]
        caught = {each.abundance.name: float(each.animals.sum()) for each in closed}
        positive = [each for each in coefficients.free if each.lower_limit is not None]
        data = {
            **block.data,
            **array_data(grids, coefficients, block.components),
            **closed_data(closed, coefficients, block.components),
            "lower_limit": [caught.get(each.name, each.lower_limit) for each in positive],
        }
        return EmbeddedEngine().load("kalman", data)
