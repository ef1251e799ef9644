"""The unbounded vector that a sampler moves, and its part of the Stan data.

It is not a block's point: priors may add bounds, and clones add copies of the random effects.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.coefficients import Coefficients

_NO_INDICES, _NO_VALUES = np.zeros(0, dtype=np.int64), np.zeros(0)
# What stan/data/priors.stan takes for the plain log-likelihood of a block's point.
NOT_SAMPLED: dict[str, Any] = {
    **dict.fromkeys(["n_sampled", "with_priors", "n_framed", "n_above", "n_between"], 0),
    **dict.fromkeys(["n_soft", "n_centred", "n_slopes"], 0),
    **{"soft_at": _NO_INDICES, "soft_low": _NO_VALUES, "soft_unit": _NO_VALUES},
    **dict.fromkeys(["above_at", "between_at", "centred_at", "slope_at", "prior_at"], _NO_INDICES),
    **dict.fromkeys(["frame_centre", "frame_root", "above_low", "between_low"], _NO_VALUES),
    **dict.fromkeys(["between_width", "covariate_mean", "prior_setting"], _NO_VALUES),
    "priors_before": np.zeros(8, dtype=np.int64),
    "likelihood_power": 1.0,
    "n_copies": 1,
    "copy_source": np.zeros((1, 0), dtype=np.int64),
}


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates in which a distribution is roughly standard normal."""

    centre: Floats
    root: Floats

    def outer(self, standard: Floats) -> Floats:
        return self.centre + standard @ self.root.T

    def standard(self, outer: Floats) -> Floats:
        return np.asarray(np.linalg.solve(self.root, (outer - self.centre).T).T, dtype=float)

    def stan_data(self) -> dict[str, Any]:
        return {"n_framed": len(self.centre), "frame_centre": self.centre, "frame_root": self.root}


class Sampled:
    """The free coefficients between their bounds, then the further copies of random effects.

    A size with a unit is nearly linear in its entry above that unit, and exponential below it.
    """

    def __init__(
        self,
        coefficients: Coefficients,
        low: Floats,
        high: Floats,
        units: Floats,
        n_clones: int = 1,
    ) -> None:
        self._coefficients, self.n_clones = coefficients, n_clones
        n_free = len(coefficients.free)
        effects = np.flatnonzero([each.kind == "effect" for each in coefficients.free])
        self.n_copies = n_clones if len(effects) else 1
        self.power = n_clones / self.n_copies
        self.coefficient_of: Ints = np.append(np.arange(n_free), np.tile(effects, n_clones - 1))
        self.size = len(self.coefficient_of)
        self._entries = np.tile(np.arange(n_free), (self.n_copies, 1))
        self._entries[1:, effects] = np.arange(n_free, self.size).reshape(
            self.n_copies - 1, len(effects)
        )
        is_above = np.isfinite(low) & ~np.isfinite(high)
        self._above = np.flatnonzero(is_above & (units == 0))
        self.soft = np.flatnonzero(is_above & (units > 0))
        self._units = units[self.soft]
        self._between = np.flatnonzero(np.isfinite(high))
        self._low, self._width = low, (high - low)[self._between]

    @classmethod
    def without_priors(cls, coefficients: Coefficients) -> "Sampled":
        """The vector that is the same as a block's point."""
        low = np.where(coefficients.is_log, coefficients.lower_limits, -np.inf)
        return cls(coefficients, low, np.full(len(low), np.inf), np.zeros(len(low)))

    def values(self, unbounded: Floats) -> Floats:
        """On the coefficients' own scales, from vectors along the last axis."""
        values, above, between = np.array(unbounded), self._above, self._between
        with np.errstate(over="ignore"):
            values[..., above] = self._low[above] + np.exp(unbounded[..., above])
            shares = 1 / (1 + np.exp(-unbounded[..., between]))
        soft = self.soft
        values[..., soft] = self._low[soft] + self._units * np.logaddexp(0, unbounded[..., soft])
        values[..., between] = self._low[between] + self._width * shares
        return values

    def unbounded(self, free_values: Floats, margin: float = 1e-12) -> Floats:
        """From the values of the free coefficients. Any that are out of bounds are moved in."""
        vector = np.array(free_values[..., self.coefficient_of], dtype=float)
        above, between = self._above, self._between
        excess = vector[..., above] - self._low[above]
        vector[..., above] = np.log(np.where(excess > 0, excess, margin))
        excess = (vector[..., self.soft] - self._low[self.soft]) / self._units
        excess = np.where(excess > 0, excess, margin)
        vector[..., self.soft] = excess + np.log(-np.expm1(-excess))
        shares = (vector[..., between] - self._low[between]) / self._width
        shares = np.clip(shares, margin, 1 - margin)
        vector[..., between] = np.log(shares / (1 - shares))
        return vector

    def points(self, unbounded: Floats) -> Floats:
        """The block's points, which every other program takes: by row, then by copy."""
        coefficients = self._coefficients
        natural = np.zeros((len(unbounded), self.n_copies, len(coefficients.names)))
        natural[..., coefficients.free_at] = self.values(unbounded)[:, self._entries]
        return coefficients.points(natural)

    def stan_data(self) -> dict[str, Any]:
        coefficients = self._coefficients
        n_fixed = 2 + len(coefficients.names)
        source = np.tile(np.arange(1, n_fixed + 1), (self.n_copies, 1))
        source[:, coefficients.free_at + 2] = n_fixed + 1 + self._entries
        return NOT_SAMPLED | {
            "n_sampled": self.size,
            "n_above": len(self._above),
            "above_at": self._above + 1,
            "above_low": self._low[self._above],
            "n_soft": len(self.soft),
            "soft_at": self.soft + 1,
            "soft_low": self._low[self.soft],
            "soft_unit": self._units,
            "n_between": len(self._between),
            "between_at": self._between + 1,
            "between_low": self._low[self._between],
            "between_width": self._width,
            "prior_at": np.arange(self.size) + 1,
            "prior_setting": np.ones((self.size, 4)),
            "likelihood_power": self.power,
            "n_copies": self.n_copies,
            "copy_source": source if self.size else source[:, :0],
        }
