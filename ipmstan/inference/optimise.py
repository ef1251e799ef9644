"""L-BFGS to a maximum, and the checks that it is one."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.inference.curvature import FLAT, Curvature, Surface, curvature_at
from ipmstan.inference.flat_directions import explain_flatness
from ipmstan.inference.geometry import Geometry

MOST_ROUNDS = 25
# Gradients are measured per standard error, so these are also distances from the maximum.
_CLOSE = 1e-4
_CLOSE_ON_A_RIDGE = 1e-9
_CONVERGED = 2e-3
_WALK = 0.2
_RIDGE_DROP = 1e-3


@dataclass(frozen=True, eq=False)
class Optimum:
    """Matrices have a row for each entry of the point."""

    point: Floats
    value: float
    converged: bool
    covariance_root: Floats  # times its transpose, the covariance with flat directions held still
    boundary: Floats  # columns pointing out through a boundary
    redundant: Floats  # columns along a ridge
    scaling: Floats  # steps of about a standard error, to start a similar search from


@dataclass(frozen=True, eq=False)
class Position:
    point: Floats
    value: float
    gradient: Floats


def position_at(surface: Surface, point: Floats) -> Position:
    values, gradients = surface.gradients(point[None])
    return Position(point, float(values[0]), gradients[0])


def maximise(
    surface: Surface,
    start: Floats,
    geometry: Geometry,
    scaling: Floats | None = None,
    most_rounds: int = MOST_ROUNDS,
) -> Optimum:
    """Climb, then measure the curvature; repeat until it shows a maximum.

    With the `scaling` of a similar optimum near `start`, this takes only a few gradients.
    """
    here = position_at(surface, start)
    nothing = np.zeros((len(start), 0))
    if not len(start) or not np.isfinite(here.value):
        finite = bool(np.isfinite(here.value))
        return Optimum(start, here.value, finite, nothing, nothing, nothing, geometry.basis)

    def measure(along: Floats) -> Curvature:
        return curvature_at(surface, here.point, here.gradient, along, geometry)

    if scaling is None:
        scaling = measure(geometry.basis).scaling
    stalled = 0
    for rounds_done in range(most_rounds):
        before = here.value
        here = climb(surface, here, scaling, 25 + 25 * rounds_done)
        curvature = measure(scaling)
        # Differences are accurate only along directions that were about right already.
        stretch = np.linalg.svd(np.linalg.solve(scaling, curvature.scaling), compute_uv=False)
        was_scaled = stretch.max() < 3 and stretch.min() > 1 / 3
        scaling = curvature.scaling
        if was_scaled and _is_level(here, curvature):
            if (curvature.bends < 1).any():
                here = _newton(surface, here, curvature.covariance_root, _CLOSE_ON_A_RIDGE)
                curvature = _confirmed(surface, here, measure(scaling), geometry)
            here, optimum = _verified(surface, here, curvature, geometry)
            if optimum:
                return optimum
        stalled = stalled + 1 if here.value - before < 1e-9 else 0
        if stalled == 3:
            break
    return Optimum(here.point, here.value, False, nothing, nothing, nothing, scaling)


def _is_level(here: Position, curvature: Curvature) -> bool:
    slope = np.linalg.norm(here.gradient @ curvature.scaling)
    return curvature.is_complete and bool(slope < _CONVERGED)


def _verified(
    surface: Surface, here: Position, curvature: Curvature, geometry: Geometry
) -> tuple[Position, Optimum | None]:
    """The optimum, if this level point is one. Otherwise the best place to go on from."""
    if (is_rising := curvature.bends < -FLAT).any():
        return _leave_saddle(surface, here, curvature.directions[:, is_rising]), None
    directions, root = curvature.directions[:, curvature.flat], curvature.covariance_root
    flat = explain_flatness(surface, here.point, here.value, directions, geometry)
    if directions.size:
        here = position_at(surface, flat.point)
    if flat.improved or not _is_level(here, curvature):
        return here, None
    if not all(_is_ridge(surface, here, ridge, root) for ridge in flat.redundant.T):
        return here, None
    return here, Optimum(
        here.point, here.value, True, root, flat.boundary, flat.redundant, curvature.scaling
    )


def _is_ridge(surface: Surface, here: Position, direction: Floats, across: Floats) -> bool:
    """Whether the other directions can make up for a step along this one."""
    for step in (_WALK / 4, -_WALK / 4):
        there = position_at(surface, here.point + step * direction)
        if here.value - _RIDGE_DROP > there.value > -np.inf and across.size:
            there = climb(surface, there, across)
        if there.value >= here.value - _RIDGE_DROP:
            return True
    return False


def climb(surface: Surface, here: Position, scaling: Floats, most_steps: int = 200) -> Position:
    """Go uphill within the span of the columns of `scaling`, with no check of the result."""
    here = _newton(surface, here, scaling, _CLOSE)
    if np.linalg.norm(here.gradient @ scaling) < _CLOSE:
        return here
    from scipy.optimize import minimize

    best = here

    def downhill(steps: Floats) -> tuple[float, Floats]:
        nonlocal best
        there = position_at(surface, here.point + scaling @ steps) if steps.any() else here
        if not np.isfinite(there.value):
            # A finite stand-in makes the line search step back rather than give up.
            return 1 + here.value - best.value + abs(here.value - best.value), 0 * steps
        best = there if there.value >= best.value else best
        return here.value - there.value, -there.gradient @ scaling

    options = {"maxiter": most_steps, "maxcor": 30, "gtol": _CLOSE / 10, "ftol": 1e-13}
    minimize(downhill, np.zeros(scaling.shape[1]), jac=True, method="L-BFGS-B", options=options)  # type: ignore[call-overload]
    return best


def _newton(surface: Surface, here: Position, scaling: Floats, close: float) -> Position:
    """Trust the scaling as a Hessian for as long as each step cuts the gradient sharply."""
    slope = here.gradient @ scaling
    while close < np.linalg.norm(slope) < 5:
        there = position_at(surface, here.point + scaling @ slope)
        new_slope = there.gradient @ scaling
        shrinkage = np.linalg.norm(new_slope) / np.linalg.norm(slope)
        if not (there.value > here.value - 1e-7 and shrinkage < 1):
            break
        here, slope = there, new_slope
        if shrinkage > 0.3:
            break
    return here


def _confirmed(
    surface: Surface, here: Position, curvature: Curvature, geometry: Geometry
) -> Curvature:
    """With very much data, differences lend a bent ridge some curvature. So walk along it."""
    bends, metric = curvature.bends.copy(), geometry.matrix
    is_weak = np.abs(bends) < 1
    weak, across = curvature.directions[:, is_weak], curvature.scaling[:, ~is_weak]
    across = across - weak @ np.linalg.lstsq(metric @ weak, metric @ across, rcond=None)[0]
    doubt = 1e-8 / geometry.sizes(across).min(initial=1) ** 2
    for at in np.flatnonzero(is_weak & ~curvature.flat & (np.abs(bends) < doubt)):
        there = position_at(surface, here.point + _WALK * curvature.directions[:, at])
        if np.isfinite(there.value):
            there = climb(surface, climb(surface, there, across), across)
            if abs(bend := 2 * (here.value - there.value) / _WALK**2) < FLAT:
                bends[at] = bend
    return dataclasses.replace(curvature, bends=bends)


def _leave_saddle(surface: Surface, here: Position, rising: Floats) -> Position:
    for direction in rising.T[:5]:
        points = here.point + np.outer([-2, -0.5, -0.1, -0.01, 0.01, 0.1, 0.5, 2], direction)
        values, gradients = surface.gradients(points)
        if values[best := values.argmax()] > here.value:
            here = Position(points[best], float(values[best]), gradients[best])
    return here
