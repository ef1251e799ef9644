"""One coefficient's profile, followed each way from its estimate until it has fallen far enough."""

import math

import numpy as np

from ipmstan.errors import Notice
from ipmstan.inference.estimates import Z_95
from ipmstan.inference.profile.held import HeldMaximiser, Solved
from ipmstan.inference.start import starting_point

# Depths are roots of twice the drop, so a regular profile deepens by one for each standard error.
_DEEPEST = 2.75  # past 2.45, where the joint region of two coefficients ends
_PACE = 0.45
_LEVEL = 0.01
_MOST_STEPS = 80
_MOST_FAILURES = 4
# A profile still level this far out, on the link or log scale, has no end.
_FURTHEST = 20.0


class Curve:
    """A limit is infinite if the profile never falls that way, and NaN if it was lost."""

    def __init__(self, maximiser: HeldMaximiser) -> None:
        estimates, (at,) = maximiser.estimates, maximiser.held
        coefficients = estimates.block.coefficients
        self._maximiser, self._summit = maximiser, maximiser.summit
        self.name, self._least = coefficients.free[at].name, coefficients.free[at].lower_limit
        self.estimate = float(self._summit.values[0])
        self.solved = [self._summit]
        if self._least is None:
            unit = 1 / estimates.geometry.column_sizes[at]
            self._ends = self.estimate - _FURTHEST * unit, self.estimate + _FURTHEST * unit
        else:
            unit = max(
                self.estimate - self._least, 0.2 * np.exp(starting_point(estimates.block)[at])
            )
            self._ends = self._least, self.estimate + unit * math.exp(_FURTHEST)
        self._on_boundary = bool(estimates.on_boundary[at])
        if self._on_boundary and self._least is None:
            # The estimate was left far out on the plateau, so the way back is long.
            self._ends = self._ends[0] - abs(self.estimate), self._ends[1] + abs(self.estimate)
        step = float(np.fmin(_PACE * np.linalg.norm(estimates.natural_root[at]), unit / 2))
        self._is_closed = [False, False]
        self.limits = self._follow(0, step), self._follow(1, step)

    @property
    def status(self) -> str:
        if np.isnan(self.limits).any():
            return "incomplete"
        return ("flat", "one-sided", "two-sided")[sum(self._is_closed)]

    @property
    def reach(self) -> tuple[float, float]:
        """The span of the values that are worth drawing."""
        found = sorted((s.values[0], s.loglik) for s in self.solved if np.isfinite(s.loglik))
        values, logliks = np.array(found).T
        ends = [0, len(values) - 1]
        # A side with no limit ends in a long plateau, of which the start is enough.
        for side, inwards in enumerate((1, -1)):
            level = np.abs(logliks - logliks[ends[side]]) < _LEVEL
            while np.isinf(self.limits[side]) and ends[1] - ends[0] > 2:
                if not level[ends[side] + inwards]:
                    break
                ends[side] += inwards
        return float(values[ends[0]]), float(values[ends[1]])

    def notices(self) -> list[Notice]:
        if self.status == "two-sided":
            return []
        if self.status == "incomplete":
            code, trouble = "failed_points", "could not be followed to the end of its interval"
        elif self.status == "flat":
            code, trouble = "redundant", "does not fall either way, so the data set it no limits"
        else:
            side = self._is_closed.index(False)
            way, limit = ("downwards", "upwards")[side], self.limits[side]
            where = f"before its boundary, {limit:.6g}" if np.isfinite(limit) else way
            code, trouble = (
                "boundary",
                f"does not fall enough {where}, so its interval is one-sided",
            )
        return [Notice(code, f"The profile of {self.name} {trouble}.", (self.name,))]

    def _depth(self, solved: Solved) -> float:
        return math.sqrt(2 * max(self._summit.loglik - solved.loglik, 0))

    def _follow(self, side: int, step: float) -> float:
        here, end, limit = self._summit, self._ends[side], math.nan
        smallest, n_failed, growth = step * 1e-4, 0, 2.5
        for _ in range(_MOST_STEPS):
            value = min(here.values[0] + step, end) if side else max(here.values[0] - step, end)
            there = self._maximiser.at(np.array([value]), here)
            step, rise = abs(value - here.values[0]), self._depth(there) - self._depth(here)
            if np.isnan(there.loglik):
                self.solved.append(there)
                if (n_failed := n_failed + 1) == _MOST_FAILURES:
                    break
            if not rise < 2.5 * _PACE and step > smallest:
                step, growth = step / 2.5, 1.0
                continue
            if not np.isfinite(there.loglik):
                # The rates leave their range here, which is a boundary too.
                at_wall = there.loglik == -np.inf and not self._is_closed[side]
                return float(here.values[0]) if at_wall else limit
            self.solved.append(there)
            if not self._is_closed[side] and self._depth(there) >= Z_95:
                limit, self._is_closed[side] = self._crossing(here, there), True
            if self._depth(there) > _DEEPEST or (value == end and self._is_closed[side]):
                break
            if value == end:
                return end if end == self._least else (-math.inf, math.inf)[side]
            step *= float(np.clip(_PACE / max(rise, 1e-9), 0.5, growth))
            here, growth = there, 2.5
        return limit

    def _crossing(self, inside: Solved, outside: Solved) -> float:
        """By false position, since the depth is nearly linear in the coefficient."""
        for _ in range(20):
            share = (Z_95 - self._depth(inside)) / (self._depth(outside) - self._depth(inside))
            found = self._maximiser.at(
                inside.values + share * (outside.values - inside.values), inside
            )
            self.solved.append(found)
            if not np.isfinite(found.loglik):
                break
            if abs(self._depth(found) - Z_95) < 5e-4:
                return float(found.values[0])
            inside, outside = (found, outside) if self._depth(found) < Z_95 else (inside, found)
        return math.nan
