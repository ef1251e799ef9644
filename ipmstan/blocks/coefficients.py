"""A study's coefficients, and the unconstrained point that stands for the free ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.regression import MAX_COEFFICIENTS
from ipmstan.errors import InputError, suggestion

# Stan's `coefficient` starts with these two numbers, which these names stand for.
NONE, UNIT = "0", "1"


@dataclass(frozen=True)
class Coefficient:
    """`kind` is regression, effect, sd, sigma, theta, initial or abundance."""

    name: str
    kind: str
    lower_limit: float | None = None  # the point holds the log of the excess over this
    scaled_by: str = UNIT  # for a random effect, its standard deviation


class Coefficients:
    def __init__(self, listed: Sequence[Coefficient], fixed: Mapping[str, float]) -> None:
        if len(listed) > MAX_COEFFICIENTS:
            raise InputError(f"there are more than the limit of {MAX_COEFFICIENTS} coefficients.")
        self.listed = tuple(listed)
        self.names = [coefficient.name for coefficient in listed]
        self.position = {name: at for at, name in enumerate(self.names)}
        for at, name in enumerate(self.names):
            if self.position[name] != at:
                raise InputError(f"two coefficients would be named '{name}'. Rename one's source.")
        self.check(fixed, "fixed")
        self.fixed = dict(fixed)
        self.free = tuple(each for each in listed if each.name not in fixed)
        self.free_names = [coefficient.name for coefficient in self.free]
        self.free_at = np.array([self.position[name] for name in self.free_names], dtype=np.int64)
        self.is_log = np.array([each.lower_limit is not None for each in self.free], dtype=bool)
        self.lower_limits = np.array([each.lower_limit or 0.0 for each in self.free])
        self._held = np.array([fixed.get(name, 0.0) for name in self.names])

    def check(self, values: Mapping[str, float], place: str) -> None:
        for name, value in values.items():
            if name not in self.position:
                known = suggestion(str(name), self.names)
                raise InputError(f"{place}: there is no coefficient '{name}'. {known}")
            coefficient = self.listed[self.position[name]]
            least = coefficient.lower_limit if coefficient.kind == "abundance" else 0.0
            if not np.isfinite(value):
                raise InputError(f"{place}: '{name}' must be a finite number.")
            if coefficient.lower_limit is not None and least is not None and value < least:
                raise InputError(f"{place}: '{name}' cannot be below {least:g}.")

    def natural(self, points: Floats) -> Floats:
        """Every coefficient, fixed ones too, from points along the last axis."""
        free = np.array(points, dtype=float)
        with np.errstate(over="ignore"):
            free[..., self.is_log] = self.lower_limits[self.is_log] + np.exp(free[..., self.is_log])
        values = np.empty((*free.shape[:-1], len(self.names)))
        values[...] = self._held
        values[..., self.free_at] = free
        return values

    def points(self, natural: Floats) -> Floats:
        """The inverse of `natural`. A value at its lower limit comes out just above it."""
        free = np.array(natural[..., self.free_at], dtype=float)
        excess = free[..., self.is_log] - self.lower_limits[self.is_log]
        free[..., self.is_log] = np.log(np.maximum(excess, 1e-30))
        return free

    def from_names(self, values: Mapping[str, float], default: Floats | None = None) -> Floats:
        """Every coefficient, from values by name. Without a default, each free one is needed."""
        missing = [name for name in self.free_names if name not in values]
        if missing and default is None:
            raise InputError(f"these coefficients need a value: {', '.join(missing)}.")
        rest = self._held if default is None else default
        return np.array([values.get(name, rest[at]) for at, name in enumerate(self.names)], float)

    def stan_index(self, names: Sequence[str]) -> Ints:
        constants = {NONE: 1, UNIT: 2}
        return np.array([constants.get(n) or self.position[n] + 3 for n in names], dtype=np.int64)

    def stan_data(self) -> dict[str, Any]:
        # Stan draws each from a pool: the fixed values, the point, then the exponentials.
        n_fixed = 2 + len(self.names)
        source = np.arange(1, n_fixed + 1)
        source[self.free_at + 2] = n_fixed + np.where(
            self.is_log, len(self.free) + np.cumsum(self.is_log), np.arange(len(self.free)) + 1
        )
        return {
            "n_free": len(self.free),
            "n_positive": int(self.is_log.sum()),
            "positive": np.flatnonzero(self.is_log) + 1,
            "lower_limit": self.lower_limits[self.is_log],
            "n_fixed": n_fixed,
            "fixed": np.concatenate([[0.0, 1.0], self._held]),
            "n_coefficients": n_fixed,
            "coefficient_source": source,
            "scaled_by": self.stan_index([UNIT, UNIT, *(each.scaled_by for each in self.listed)]),
        }
