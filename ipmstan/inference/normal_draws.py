"""Draws from the estimator's normal distribution, kept where the likelihood allows.

Boundary and redundant directions have no variance and are held still. Where the likelihood is
close to quadratic, nothing else is changed. Where it is not, a normal draw can land on values
that the data rule out (a recapture rate of 0.98 with a logit standard error of 10 would often be
drawn near 0), so such draws are shortened. No draw is ever lengthened.
"""

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Model
from ipmstan.errors import ConvergenceError
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.exact import ExactLikelihood

_LOOSE = 1.0  # a standard error, on a link scale, beyond which the normal shape is not trusted
_FURTHEST = 12.0  # on a link scale
_SLACK = 8.0  # in log-likelihood, beyond twice the fall that the normal distribution implies
_TRIAL_DRAWS = 60
_MOST_REDRAWS = 20
_MOST_SHORTENINGS = 30


def normal_points(estimates: Estimates, n: int, generator: np.random.Generator) -> Floats:
    """`n` rows of points. To draw in batches, keep a NormalDraws."""
    return NormalDraws(estimates).points(n, generator)


class NormalDraws:
    def __init__(self, estimates: Estimates) -> None:
        if not estimates.optimum.converged:
            raise ConvergenceError("The fit did not converge, so its parameters cannot be drawn.")
        self._block, self.centre = estimates.block, estimates.optimum.point
        self._root = estimates.optimum.covariance_root
        self._reaches: dict[tuple[int, int], tuple[Floats, Floats]] = {}
        self._is_curved = False
        if not self._root.size:
            return
        from scipy.linalg import qr

        # The first column now moves the least certain rate, the next the least certain given that.
        movement = estimates.geometry.matrix @ self._root
        self._root = self._root @ qr(movement.T, mode="economic", pivoting=True)[0]
        self._model = _guide(estimates)
        self._top = self._model.gradients(self.centre[None])[0][0]
        sizes = estimates.geometry.sizes(self._root)
        for column in np.flatnonzero(sizes > _LOOSE).tolist():
            for sign in (1, -1):
                self._reaches[column, sign] = self._reach(column, sign, sizes[column])
        scores = np.random.default_rng(0).normal(size=(_TRIAL_DRAWS, len(sizes)))
        trial = self._at(scores)
        self._is_curved = bool((self._too_low(trial, scores) & ~self.out_of_range(trial)).any())

    def points(self, n: int, generator: np.random.Generator) -> Floats:
        scores = generator.normal(size=(n, self._root.shape[1]))
        points = self._at(scores)
        spoilt = np.flatnonzero(self.out_of_range(points))
        for _ in range(_MOST_REDRAWS):
            if not len(spoilt):
                break
            scores[spoilt] = generator.normal(size=scores[spoilt].shape)
            points[spoilt] = self._at(scores[spoilt])
            spoilt = spoilt[self.out_of_range(points[spoilt])]
        return self.within_reach(points, scores if self._is_curved else None)

    def within_reach(self, points: Floats, scores: Floats | None = None) -> Floats:
        """Shorten each step from the estimate until its rates are in range and, given the normal
        scores behind it, its likelihood is not far below what they imply."""
        points, spoilt = points.copy(), np.arange(len(points))
        for _ in range(_MOST_SHORTENINGS):
            is_spoilt = self.out_of_range(points[spoilt])
            if scores is not None:
                is_spoilt |= self._too_low(points[spoilt], scores[spoilt])
            if not len(spoilt := spoilt[is_spoilt]):
                break
            points[spoilt] = self.centre + 0.7 * (points[spoilt] - self.centre)
        points[spoilt] = self.centre
        return points

    def out_of_range(self, points: Floats) -> Flags:
        excess = self._block.expressions.out_of_range(self._block.rates(points))
        return np.asarray(~(excess <= 0).all(axis=-1))

    def _at(self, scores: Floats) -> Floats:
        steps = scores.copy()
        for (column, sign), (falls, distances) in self._reaches.items():
            side = sign * scores[:, column] > 0
            steps[side, column] = sign * np.interp(np.abs(scores[side, column]), falls, distances)
        return self.centre + steps @ self._root.T

    def _reach(self, column: int, sign: int, size: float) -> tuple[Floats, Floats]:
        """Distances along a column, each with the normal score that its likelihood deserves."""
        distances = np.linspace(0, min(5.0, _FURTHEST / size), 25)
        along = self.centre + np.outer(sign * distances, self._root[:, column])
        fall = np.nan_to_num(self._top - self._model.gradients(along)[0], posinf=1e6)
        return np.maximum.accumulate(np.maximum(np.sqrt(2 * fall.clip(0)), distances)), distances

    def _too_low(self, points: Floats, scores: Floats) -> Flags:
        floor = self._top - (scores**2).sum(axis=1) - _SLACK
        return np.asarray(self._model.gradients(points)[0] < floor)


def _guide(estimates: Estimates) -> Model:
    """The Kalman likelihood needs no lattice, and serves an exact fit unless animals are few."""
    block = estimates.block
    if block.method == "kalman" or not block.has_very_few:
        return EmbeddedEngine().load("kalman", block.data)
    exact = ExactLikelihood(block, EmbeddedEngine(), estimates.effort)
    return exact.load(exact.plan(estimates.optimum.point[None]))
