"""The maximum of a fit's likelihood with some coefficients held at given values."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.plan import Lattice, OutOfReachError
from ipmstan.checks.refits import fitted_study
from ipmstan.engines.protocol import Engine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.curvature import Surface
from ipmstan.inference.exact import FEW_TRIES, ExactLikelihood, passes
from ipmstan.inference.fit import Fit
from ipmstan.inference.flat_directions import explain_flatness
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum, Position, climb, maximise, position_at

_MOST_LATTICES = 4
_MOST_ROUNDS = 10
_LEVEL = 2e-4  # a gradient, per standard error
_NEARBY = 1.0  # on the link scale


@dataclass(frozen=True, eq=False)
class Solved:
    """`loglik` is NaN where no maximum was found, and -inf where the data are impossible."""

    values: Floats  # of the held coefficients, on their natural scales
    loglik: float
    point: Floats  # the held entries included
    scaling: Floats  # of the other entries
    measured: Optimum | None = None  # where `scaling` was found, if that was a clean maximum
    lattice_error: float = np.nan


@dataclass(frozen=True, eq=False)
class _Slice:
    surface: Surface
    point: Floats
    free: list[int]

    def whole(self, points: Floats) -> Floats:
        whole = np.tile(self.point, (*points.shape[:-1], 1))
        whole[..., self.free] = points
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
        self.summit = Solved(values, fit.loglik, optimum.point, still[self._free], None, error)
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
            return self._maximised(self._kalman, values, start, near)
        try:
            found = self._on_checked_lattice(values, start, near)
        except (ConvergenceError, OutOfReachError):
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

    def _maximised(self, surface: Surface, values: Floats, start: Floats, near: Solved) -> Solved:
        part = _Slice(surface, start, self._free)
        here = position_at(part, start[self._free])
        # A Hessian costs a gradient for each coefficient, so a recent one is used while it lasts.
        if self._is_exact and near.measured and np.isfinite(here.value) and self._free:
            here = climb(part, here, near.scaling, 30)
            if self._is_maximum(part, here, near.measured):
                return Solved(
                    values, here.value, part.whole(here.point), near.scaling, near.measured
                )
        optimum = maximise(part, here.point, self._geometry, near.scaling, _MOST_ROUNDS)
        loglik = optimum.value if optimum.converged or optimum.value == -np.inf else np.nan
        measured = optimum if optimum.converged and not optimum.redundant.size else None
        return Solved(values, loglik, part.whole(optimum.point), optimum.scaling, measured)

    def _is_maximum(self, surface: Surface, here: Position, measured: Optimum) -> bool:
        """Level, near where the curvature was measured, and with nothing leaving a boundary."""
        geometry = self._geometry
        return bool(
            np.linalg.norm(here.gradient @ measured.scaling) < _LEVEL
            and geometry.sizes((here.point - measured.point)[:, None])[0] < _NEARBY
            and not explain_flatness(
                surface, here.point, here.value, measured.boundary, geometry
            ).improved
        )

    def _on_checked_lattice(self, values: Floats, start: Floats, near: Solved) -> Solved | None:
        """The last lattice is tried first. A value stands only once a finer lattice agrees."""
        exact, reached = self._exact, -np.inf
        if self._last is None:
            lattice = exact.plan(start[None])
            self._last = lattice, exact.load(lattice)
        for _ in range(_MOST_LATTICES):
            lattice, model = self._last
            found = self._maximised(model, values, start, near)
            if np.isfinite(found.loglik):
                check = exact.check(lattice, found.point, found.loglik)
                if passes(check):
                    return dataclasses.replace(
                        found, loglik=check.loglik, lattice_error=check.error
                    )
            # A poor lattice can lure the search away, so keep only true progress.
            lattice, verdict = exact.settle(found.point, FEW_TRIES)
            if passes(verdict) and verdict.loglik > reached + 1e-6:
                start, reached = found.point, verdict.loglik
            elif exact.raise_level():
                lattice = exact.settle(start, FEW_TRIES)[0]
            else:
                break
            self._last = lattice, exact.load(lattice)
        return None
