"""The Kalman filter and smoother of a study, at any points and for any counts."""

import functools
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Moments
from ipmstan.engines.embedded import EmbeddedModel
from ipmstan.engines.protocol import Engine, Model


@dataclass(frozen=True, eq=False)
class Predictions:
    """Each count given those before it. Arrays run by point, then as in `Block.counts`."""

    expected: Floats  # the median, for a lognormal count
    sd: Floats  # on the log scale, for a lognormal count
    residual: Floats  # standardised
    log_density: Floats


class Smoother:
    def __init__(self, block: Block, engine: Engine) -> None:
        self._block, self._engine = block, engine

    def predictions(self, points: Floats, counts: Floats | None = None) -> Predictions:
        """One-step predictions of the observed counts, or of other counts, a row for each point."""
        found = self._filter.quantities(self._with_counts(points, counts))["predictions"]
        return Predictions(*found.swapaxes(0, 1))

    def moments(self, points: Floats) -> Moments:
        found = self._smoother.quantities(self._with_counts(points, None))
        filtered, smoothed = found["filtered"].swapaxes(1, 2), found["smoothed"].swapaxes(1, 2)
        n = len(self._block.population.stages)

        def matrix(records: Floats, first: int) -> Floats:
            entries = records[..., first : first + n * n]
            return entries.reshape(*records.shape[:2], n, n).swapaxes(-1, -2)

        return Moments(
            predicted=filtered[..., :n],
            predicted_covariance=matrix(filtered, 2 * n),
            mean=smoothed[..., :n],
            covariance=matrix(smoothed, n),
            covariance_with_next=matrix(smoothed, n + n * n),
        )

    def residuals(self, point: Floats) -> Floats:
        """At one point, from the model that `moments` uses."""
        found = self._smoother.quantities(self._with_counts(point[None], None))
        return Predictions(*found["predictions"][0]).residual

    def load_in_background(self) -> None:
        if isinstance(self._smoother, EmbeddedModel):
            self._smoother.for_quantities.begin()

    def _with_counts(self, points: Floats, counts: Floats | None) -> Floats:
        if counts is None:
            counts = np.tile(self._block.data["observed_count"], (len(points), 1))
        return np.hstack([points, counts])

    @functools.cached_property
    def _filter(self) -> Model:
        return self._engine.load("smoother", self._block.data | {"with_states": 0})

    @functools.cached_property
    def _smoother(self) -> Model:
        return self._engine.load("smoother", self._block.data | {"with_states": 1})
