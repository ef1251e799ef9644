"""The natural yardstick for a step: how far it moves any rate on its link scale."""

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.blocks.block import Block

# A quantity is tied to a direction if it moves by more than this share of the largest movement.
_TIED = 1e-3


class Geometry:
    """`matrix` takes a step in the point to steps in each rate and each other coefficient.

    This makes the search indifferent to the units and origin of the covariates.
    """

    def __init__(self, block: Block, point: Floats) -> None:
        coefficients, design = block.coefficients, block.design
        linear = design.linear(coefficients.natural(point))
        rows = design.matrix[:, coefficients.free_at]
        for rate, cells in design.rows.items():
            if design.regressions[rate].formula.link == "identity":
                rows[cells] /= max(np.abs(linear[cells]).max(), 0.01)
        self.is_logit: Flags = design.links == "logit"
        self._block = block
        self.n_rates = len(rows)
        rows = np.vstack([rows, np.eye(len(point))[~rows.any(axis=0)]])
        self.column_sizes = np.abs(rows).max(axis=0, initial=0)
        scaled = rows / self.column_sizes
        squares, axes = np.linalg.eigh(scaled.T @ scaled)
        # Coefficients that cancel each other exactly move no rate, so they get rows of their own.
        aliased = squares < 1e-15 * len(point) * squares.max(initial=0)
        self.matrix = np.vstack([rows, axes[:, aliased].T * self.column_sizes])
        basis = axes / self.column_sizes[:, None]
        self.basis = basis / self.sizes(basis)

    def sizes(self, directions: Floats) -> Floats:
        """The largest movement that each column causes."""
        return np.abs(self.matrix @ directions).max(axis=0, initial=0)

    def separated(self, directions: Floats) -> Floats:
        """A basis of the same space in which each column moves as few rates as it can."""
        from scipy.linalg import qr

        movement = self.matrix @ directions
        pivots = qr(movement.T, mode="r", pivoting=True)[1][: directions.shape[1]]
        return self.trimmed(directions @ np.linalg.inv(movement[pivots]), _TIED / 10)

    def trimmed(self, directions: Floats, least: float) -> Floats:
        """The columns at size one, without the movements that are smaller than `least`."""
        movement = self.matrix @ directions / self.sizes(directions)
        movement[np.abs(movement) < least] = 0
        cleaned = np.linalg.lstsq(self.matrix / self.column_sizes, movement, rcond=None)[0]
        cleaned /= self.column_sizes[:, None]
        return cleaned / self.sizes(cleaned)

    def moves_only_saturated(self, point: Floats, direction: Floats) -> bool:
        """Whether all that this direction moves are probabilities at 0 or 1."""
        moved = np.abs(self.matrix @ direction) > _TIED
        linear = self._block.design.linear(self._block.coefficients.natural(point))
        saturated = self.is_logit & (np.abs(linear) > 9)
        return not moved[self.n_rates :].any() and bool(saturated[moved[: self.n_rates]].all())

    def coefficients_in(self, directions: Floats) -> Flags:
        """Which free coefficients change along any of these directions, each of size one."""
        return (np.abs(directions) * self.column_sizes[:, None] > _TIED).any(axis=1)

    def rates_in(self, directions: Floats) -> Flags:
        """Which cells of the design change along any of them."""
        return np.abs(self.matrix[: self.n_rates] @ directions).max(axis=1, initial=0) > _TIED
