"""The maximum of a fit's likelihood with some coefficients held at given values."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.plan import Lattice, LatticeTooLargeError
from ipmstan.checks.refits import fitted_study
from ipmstan.engines.protocol import Engine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.curvature import Surface
from ipmstan.inference.exact import ExactLikelihood, passes
from ipmstan.inference.fit import Fit
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum, maximise

_MOST_LATTICES = 4
_MOST_ROUNDS = 10


@dataclass(frozen=True, eq=False)
class Solved:
    """`loglik` is NaN where no maximum was found, and -inf where the data are impossible."""

    values: Floats  # of the held coefficients, on their natural scales
    loglik: float
    point: Floats  # the held entries included
    scaling: Floats  # of the other entries
    lattice_error: float = np.nan


@dataclass(frozen=True, eq=False)
class _Slice:
    surface: Surface
    point: Floats
    free: list[int]

    def whole(self, points: Floats) -> Floats:
        whole = np.tile(self.point, (len(points), 1))
        whole[:, self.free] = points
        return whole

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.surface.gradients(self.whole(points))
        return values, gradients[:, self.free]


class HeldMaximiser:
    def __init__(self, fit: Fit, names: Sequence[str], engine: Engine) -> None:
        estimates = self.estimates = fit._estimates
        block, optimum = estimates.block, estimates.optimum
        self.held = [estimates.free_names.index(name) for name in names]
        self._free = [at for at in range(len(optimum.point)) if at not in self.held]
        self._positions = block.coefficients.free_at[self.held]
        values, study = estimates.natural[self._positions], fitted_study(fit)
        holding = study.replace(fixed={**study.fixed, **dict(zip(names, values, strict=True))})
        self._geometry = Geometry(Block(holding, block.method), optimum.point[self._free])
        # Steps that move the held coefficients as they must, and steps that leave them still.
        moves = optimum.scaling[self.held]
        self._following = optimum.scaling @ np.linalg.pinv(moves)
        still = optimum.scaling @ np.linalg.svd(moves)[2][len(names) :].T
        error = fit.lattice.error if fit.lattice else np.nan
        self.summit = Solved(values, fit.loglik, optimum.point, still[self._free], error)
        self._engine, self._is_exact = engine, fit.lattice is not None
        self._kalman = engine.load("kalman", block.data)
        self._last: tuple[Lattice, Surface] | None = None
        self._exact = ExactLikelihood(block, engine, estimates.effort)

    def at(self, values: Floats, near: Solved) -> Solved:
        """Start from a neighbour. If that fails, start from the fit."""
        found = self._from(values, near)
        if not np.isfinite(found.loglik) and near is not self.summit and not self._is_exact:
            again = self._from(values, self.summit)
            return again if np.isfinite(again.loglik) else found
        return found

    def _from(self, values: Floats, near: Solved) -> Solved:
        start = self._start(values, near)
        if not self._is_exact:
            optimum, point = self._maximised(self._kalman, start, near.scaling)
            usable = optimum.converged or optimum.value == -np.inf
            return Solved(values, optimum.value if usable else np.nan, point, optimum.scaling)
        try:
            found = self._on_checked_lattice(values, start, near.scaling)
        except (ConvergenceError, LatticeTooLargeError):
            found = None
        if found is None:
            # What a failure taught the planner would only burden the next point.
            self._last, self._exact.effort = None, self.estimates.effort
        return found or Solved(values, np.nan, start, near.scaling)

    def _start(self, values: Floats, near: Solved) -> Floats:
        """The neighbour's point, with the others following the held ones if that helps."""
        natural = self.estimates.natural.copy()
        natural[self._positions] = values
        wanted = self.estimates.block.coefficients.points(natural)[self.held]
        starts = near.point + np.outer([0, 1], self._following @ (wanted - near.point[self.held]))
        starts[:, self.held] = wanted
        return np.asarray(starts[self._kalman.gradients(starts)[0].argmax()])

    def _maximised(
        self, surface: Surface, start: Floats, scaling: Floats
    ) -> tuple[Optimum, Floats]:
        part = _Slice(surface, start, self._free)
        optimum = maximise(part, start[self._free], self._geometry, scaling, _MOST_ROUNDS)
        return optimum, part.whole(optimum.point[None])[0]

    def _on_checked_lattice(self, values: Floats, start: Floats, scaling: Floats) -> Solved | None:
        """The last lattice is tried first. A value stands only once a finer lattice agrees."""
        exact, reached = self._exact, -np.inf
        if self._last is None:
            lattice = exact.plan(start[None])
            self._last = lattice, exact.load(lattice)
        for _ in range(_MOST_LATTICES):
            lattice, model = self._last
            optimum, point = self._maximised(model, start, scaling)
            check = exact.check(lattice, point, optimum.value)
            if optimum.converged and passes(check):
                return Solved(values, check.loglik, point, optimum.scaling, check.error)
            # A poor lattice can lure the search away, so keep only true progress.
            lattice, verdict = exact.settle(point)
            if passes(verdict) and verdict.loglik > reached + 1e-6:
                start, reached = point, verdict.loglik
            elif exact.raise_level():
                lattice = exact.settle(start)[0]
            else:
                break
            self._last = lattice, exact.load(lattice)
        return None
