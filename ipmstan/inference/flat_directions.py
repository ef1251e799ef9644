"""Why the likelihood is flat in some directions: a boundary, or redundant parameters."""

from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.inference.curvature import Surface
from ipmstan.inference.geometry import Geometry

_NOTICEABLE = 1e-5
_NEGLIGIBLE = 1e-3
_FURTHEST = 512.0
# How far past the last noticeable change an estimate on a boundary is left.
_MARGIN = 8.0


@dataclass(frozen=True, eq=False)
class FlatDirections:
    """Directions of size one, as columns. Those on a boundary point outwards."""

    boundary: Floats
    redundant: Floats
    point: Floats
    improved: bool  # the point was no maximum after all, and has been moved uphill


def explain_flatness(
    surface: Surface, point: Floats, value: float, flat: Floats, geometry: Geometry
) -> FlatDirections:
    """Walk both ways along each direction. At a boundary, one way stays flat for ever."""
    if not flat.size:
        return FlatDirections(flat, flat, point, False)
    boundary, redundant = [], []
    start, improved = point, False
    whole = geometry.separated(flat)
    # Just short of a boundary, other rates still make up for the one that is heading there.
    trimmed = geometry.trimmed(whole, 0.05)
    for ridge, alone in zip(whole.T, trimmed.T, strict=True):
        walks = {sign: _walk(surface, point, value, sign * alone) for sign in (1, -1)}
        if rising := [sign for sign, (_, change) in walks.items() if change > 0]:
            distance, change = walks[rising[0]]
            point, value = _climb(surface, point, value + change, rising[0] * alone, distance)
            improved = True
            continue
        level = [
            sign
            for sign, (distance, _) in walks.items()
            if distance == np.inf
            or _value(surface, point + sign * (distance + 12) * alone) > value - _NEGLIGIBLE
        ]
        if len(level) == 1:
            boundary.append(level[0] * alone)
            if walks[level[0]][0] == np.inf:
                point = point + (_MARGIN - walks[-level[0]][0]) * boundary[-1]
        elif not level and geometry.moves_only_saturated(point, alone):
            boundary.append(alone)
        else:
            redundant.append(ridge)
    if not improved and _value(surface, point) < value - _NOTICEABLE:
        point = start

    def columns(directions: list[Floats]) -> Floats:
        return np.array(directions).T if directions else flat[:, :0]

    return FlatDirections(columns(boundary), columns(redundant), point, improved)


def _value(surface: Surface, point: Floats) -> float:
    return float(surface.gradients(point[None])[0][0])


def _walk(surface: Surface, point: Floats, value: float, direction: Floats) -> tuple[float, float]:
    """How far along the likelihood first changes noticeably, and by how much."""
    near, far = 0.0, 2.0
    while abs(change := _value(surface, point + far * direction) - value) < _NOTICEABLE:
        if far >= _FURTHEST:
            return np.inf, 0.0
        near, far = far, 4 * far
    while far - near > 2:
        middle = (near + far) / 2
        found = _value(surface, point + middle * direction) - value
        if abs(found) < _NOTICEABLE:
            near = middle
        else:
            far, change = middle, found
    # Far out, the arithmetic overflows before the likelihood changes.
    return (np.inf, 0.0) if change == -np.inf and far > 15 else (far, change)


def _climb(
    surface: Surface, point: Floats, value: float, direction: Floats, distance: float
) -> tuple[Floats, float]:
    for _ in range(30):
        further = _value(surface, point + (distance + 1) * direction)
        if not further > value + _NOTICEABLE / 100:
            break
        distance, value = distance + 1, further
    return point + distance * direction, value
