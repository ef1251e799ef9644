"""The Hessian, by differences of the gradient, and what it says about each direction."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.inference.geometry import Geometry

# Less curvature than this on the link scale means a standard error above 100: no information.
FLAT = 1e-4
_LONGEST_STEP = 3.0


class Surface(Protocol):
    def gradients(self, points: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Curvature:
    """Conjugate directions of size one, as columns, and minus the second derivative along each."""

    directions: Floats
    bends: Floats
    is_complete: bool = True  # false if some direction could be stepped along neither way

    @property
    def flat(self) -> Flags:
        return np.abs(self.bends) < FLAT

    @property
    def scaling(self) -> Floats:
        """Steps of about one standard error each, kept short where there is no information."""
        return self.directions / np.sqrt(np.maximum(np.abs(self.bends), _LONGEST_STEP**-2))

    @property
    def covariance_root(self) -> Floats:
        """Times its own transpose, this is the covariance, with flat directions held still."""
        curved = self.bends >= FLAT
        return self.directions[:, curved] / np.sqrt(self.bends[curved])


def curvature_at(
    surface: Surface, point: Floats, gradient: Floats, scaling: Floats, geometry: Geometry
) -> Curvature:
    """Difference along the columns of `scaling`, which should be roughly standard errors."""
    sizes = geometry.sizes(scaling)
    # A bent ridge looks curved unless the steps along it are tiny and go both ways.
    is_vague = sizes > 1
    steps = np.where(is_vague, 2e-5 / sizes, np.minimum(3e-3, 3e-4 / sizes))
    moves = (scaling * steps).T
    values, ahead = surface.gradients(point + moves)
    blocked = ~np.isfinite(values)
    ahead[blocked] = gradient
    behind = np.tile(gradient, (len(moves), 1))
    spans = np.where(blocked, 0.0, steps)
    if (both := np.flatnonzero(is_vague | blocked)).size:
        values, found = surface.gradients(point - moves[both])
        both, found = both[np.isfinite(values)], found[np.isfinite(values)]
        behind[both] = found
        spans[both] += steps[both]
    rows = (behind - ahead) @ scaling / np.maximum(spans, 1e-300)[:, None]
    weights = np.where(is_vague, 1e6, 1.0)[:, None]
    bends, axes = np.linalg.eigh((rows * weights + (rows * weights).T) / (weights + weights.T))
    directions = scaling @ axes
    sizes = geometry.sizes(directions)
    return Curvature(directions / sizes, bends / sizes**2, bool(spans.all()))
