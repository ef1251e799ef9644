"""Where the population probably was, by the Kalman smoother. This guides the plan only."""

import functools
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block


@dataclass(frozen=True, eq=False)
class Moments:
    """Arrays run by point, census and stage. A growth model's are of the log number."""

    predicted: Floats
    predicted_covariance: Floats
    mean: Floats
    covariance: Floats
    covariance_with_next: Floats


@dataclass(frozen=True, eq=False)
class Effort:
    """How hard to try. A failed check raises the level, or corrects the smoother."""

    level: int = 0
    drift: Floats | float = 0.0  # the exact mean less the smoother's
    least_sd: Floats | float = 0.0
    tilt_choice: int = 0  # among the TILT_CHOICES of spectrum.py

    @property
    def reach(self) -> float:
        """The half-width of a window, in standard deviations."""
        return 5.1 * 1.12**self.level

    @property
    def exponent(self) -> float:
        """A stride may leave an error of exp(-exponent) in each year."""
        return 12.5 * 1.25**self.level


class Guide:
    def __init__(self, block: Block, points: Floats, moments: Moments, effort: Effort) -> None:
        self.block, self.moments, self.effort = block, moments, effort
        values = block.values(points)
        self.survival = values[:, block.dynamics.survival_at]
        self.births = values[:, block.dynamics.births_at]
        self.immigrants = values[:, block.dynamics.immigrants_at]
        self._growth_sigma = values[:, block.dynamics.growth_at[:, 3]]
        self.centre = moments.mean + effort.drift
        if not block.is_growth:
            self.centre = np.maximum(self.centre, 0)
        self.sd = np.maximum(standard_deviations(moments.covariance), effort.least_sd)

    def extent(self, centre: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The values between which nearly all of a distribution lies."""
        reach = self.effort.reach
        if self.block.is_growth:
            return centre - reach * sd - 1e-9, centre + reach * sd + 1e-9
        # Small numbers have a long upper tail, and longer still if overdispersed.
        dispersion = np.clip(sd**2 / np.maximum(centre, 1), 1, np.maximum(sd / 3, 1))
        return centre - reach * sd - 2, centre + reach * sd + reach**2 * dispersion / 4

    @functools.cached_property
    def thinning(self) -> Floats:
        """The share of its mean that a stage may fall to. Few animals make little noise."""
        variation = self.sd / np.maximum(self.centre, 1e-9)
        return np.maximum(1 - self.effort.exponent * variation**2, 0)

    @functools.cached_property
    def innovation(self) -> Floats:
        """The covariance of each census given the one before, erring on the small side."""
        if self.block.is_growth:
            later = self._growth_sigma[..., None, None] ** 2
        else:
            few = np.roll(self.centre * self.thinning, 1, axis=1)[..., None, :]
            expected = ((self.survival + self.births) * few).sum(axis=-1) + self.immigrants
            shared = (self.survival * few) @ self.survival.swapaxes(-1, -2)
            later = expected[..., None] * np.eye(few.shape[-1]) - shared
        first = self.block.censuses.is_first[:, None, None]
        return np.where(first, self.moments.predicted_covariance, later)

    @functools.cached_property
    def conditional(self) -> Floats:
        """The covariance of each census given the one before and all the counts.

        This is the narrowest feature that a stride has to resolve.
        """
        moments = self.moments
        gained = inverse(moments.covariance) - inverse(moments.predicted_covariance)
        sizes, axes = np.linalg.eigh((gained + gained.swapaxes(-1, -2)) / 2)
        information = (axes * np.maximum(sizes, 0)[..., None, :]) @ axes.swapaxes(-1, -2)
        return inverse(inverse(self.innovation) + information)


def standard_deviations(covariance: Floats) -> Floats:
    return np.sqrt(np.maximum(np.diagonal(covariance, axis1=-2, axis2=-1), 0))


def inverse(matrices: Floats) -> Floats:
    """The inverse of covariance matrices, nudged so that an empty stage does no harm."""
    nudge = 1e-10 * np.abs(np.diagonal(matrices, axis1=-2, axis2=-1)) + 1e-18
    return np.asarray(np.linalg.inv(matrices + nudge[..., None] * np.eye(matrices.shape[-1])))


def quiet_frequency(variance: Floats, exponent: float) -> Floats:
    """Past this frequency, a Poisson or binomial variable's spectrum is below exp(-exponent).

    It is infinite where the spectrum never gets that low.
    """
    sine_squared = exponent / (2 * np.maximum(variance, 1e-300))
    return np.where(sine_squared < 1, 2 * np.arcsin(np.sqrt(np.minimum(sine_squared, 1))), np.inf)
