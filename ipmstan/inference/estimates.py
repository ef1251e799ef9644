"""An optimum together with its block: estimates, and standard errors for what follows from them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum

Z_95 = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Estimates:
    block: Block
    optimum: Optimum
    effort: Effort | None = None  # what the lattice needed, if there was one

    @property
    def free_names(self) -> list[str]:
        return self.block.coefficients.free_names

    @functools.cached_property
    def natural(self) -> Floats:
        return self.block.coefficients.natural(self.optimum.point)

    @functools.cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.block, self.optimum.point)

    @functools.cached_property
    def on_boundary(self) -> Flags:
        """By free coefficient, as are the next three."""
        return self.geometry.coefficients_in(self.optimum.boundary)

    @functools.cached_property
    def is_redundant(self) -> Flags:
        return self.geometry.coefficients_in(self.optimum.redundant)

    @functools.cached_property
    def root(self) -> Floats:
        """The covariance root of the point, with NaN for coefficients that have no variance."""
        root = self.optimum.covariance_root
        root = root.copy() if root.shape[1] else np.full((len(root), 1), np.nan)
        root[self.on_boundary | self.is_redundant] = np.nan
        return root

    @property
    def natural_root(self) -> Floats:
        coefficients = self.block.coefficients
        slopes = self.natural[coefficients.free_at] - coefficients.lower_limits
        return self.root * np.where(coefficients.is_log, slopes, 1.0)[:, None]

    def point_in(self, block: Block) -> Floats:
        """The same estimates as a point of a block with the same free coefficients."""
        values = dict(zip(self.block.coefficients.names, self.natural, strict=True))
        point = block.coefficients.points(block.coefficients.from_names(values))
        same = block.coefficients.lower_limits == self.block.coefficients.lower_limits
        # A closed population's limit moves with its data, and its excess is the better guide.
        is_excess = np.array([each.kind == "abundance" for each in block.coefficients.free], bool)
        return np.where(same | is_excess, self.optimum.point, np.maximum(point, -20))

    def standard_errors(self, function: Callable[[Floats], Floats]) -> Floats:
        """By the delta method, for a function of rows of points. NaN where it is not estimable."""
        optimum = self.optimum
        root, ridges = optimum.covariance_root, optimum.redundant
        steps = np.hstack([root / np.maximum(self.geometry.sizes(root), 1), ridges]).T * 1e-4
        values = function(optimum.point + np.vstack([np.zeros_like(optimum.point), steps]))
        slopes = (values[1:] - values[0]) / 1e-4
        lengths = np.maximum(self.geometry.sizes(root), 1).reshape(-1, *[1] * (values.ndim - 1))
        errors = np.sqrt(((slopes[: root.shape[1]] * lengths) ** 2).sum(axis=0))
        drifts = np.abs(slopes[root.shape[1] :]).max(axis=0, initial=0)
        is_estimable = drifts <= 2e-3 * np.abs(values[0]) + 1e-6
        return np.where(is_estimable & optimum.converged, errors, np.nan)
