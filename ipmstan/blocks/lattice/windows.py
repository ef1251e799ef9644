"""The window of each stage at each census: where it starts, its stride and its number of points."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.lattice.guide import Guide


@dataclass(frozen=True)
class ByHand:
    """An expert's own strides and bounds, by index of stage."""

    strides: Mapping[int, float] = field(default_factory=dict)
    bounds: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.strides or self.bounds)


@dataclass(frozen=True, eq=False)
class Windows:
    """Arrays run by census and stage."""

    n_points: Ints
    stride: Floats
    follows: Flags
    shift: Floats
    whole_numbers: bool

    @property
    def n_states(self) -> int:
        return int(np.prod(self.n_points.astype(object)))

    def lowest(self, smoothed_mean: Floats) -> Floats:
        lowest = self.shift + self.follows * smoothed_mean
        return np.maximum(np.floor(lowest), 0) if self.whole_numbers else lowest

    def held_at(self, smoothed_mean: Floats) -> "Windows":
        """The same windows, no longer following. Stan then works out most of each law only once."""
        follows = np.zeros_like(self.follows)
        return dataclasses.replace(self, follows=follows, shift=self.lowest(smoothed_mean))

    def stan_data(self) -> dict[str, Any]:
        return {
            "n_points": self.n_points,
            "n_states": self.n_states,
            "any_follows": int(self.follows.any()),
            "follows": self.follows.T.astype(float),
            "shift": self.shift.T,
            "stride": self.stride.T,
        }


def plan_windows(
    guide: Guide, longest_stride: Floats, ties: Ints, by_hand: ByHand, around: Windows | None = None
) -> Windows:
    """Windows that hold the population at every one of the guide's points.

    They reach past those of `around` on both sides, so that the two cannot share a mistake.
    """
    whole_numbers = not guide.block.is_growth
    mean = guide.moments.mean
    low, high = guide.extent(guide.centre, guide.sd)
    if around:
        span = around.stride * (around.n_points - 1)
        margin = np.maximum(0.04 * span, around.stride + whole_numbers)
        low = np.minimum(low, around.lowest(mean) - margin)
        high = np.maximum(high, around.lowest(mean) + span + margin)
    shift = (low - mean).min(axis=0)
    width = (high - (np.maximum(mean + shift, 0) if whole_numbers else mean + shift)).max(axis=0)
    follows = np.ones(width.shape, dtype=bool)
    if whole_numbers:
        # A small population is safest in a window that stays at zero.
        follows = high.max(axis=0) > 1.3 * width
        width = np.where(follows, width + 1, high.max(axis=0))
    shift = np.where(follows, shift, 0.0)
    for stage, (lower, upper) in by_hand.bounds.items():
        lower, upper = (lower, upper) if whole_numbers else np.log([lower, upper])
        follows[:, stage], shift[:, stage], width[:, stage] = False, lower, upper - lower

    stride = np.empty(width.shape)
    for tie in set(ties.tolist()):
        stages = np.flatnonzero(ties == tie).tolist()
        given = [by_hand.strides[stage] for stage in stages if stage in by_hand.strides]
        longest = longest_stride[:, stages].min(axis=1, keepdims=True)
        if given or any(stage in by_hand.bounds for stage in stages):
            stride[:, stages] = given[0] if given else longest.min()
        else:
            stride[:, stages] = _strides(width[:, stages], longest, whole_numbers)
    steps = np.ceil(np.minimum(width / stride - 1e-9, 1e15)).max(axis=0)
    for stage in by_hand.bounds:
        steps[stage] = np.floor(width[0, stage] / stride[0, stage] + 1e-9)
    steps = np.maximum(steps, 1)
    spare = np.where(follows, steps * stride - width, 0)
    return Windows(steps.astype(np.int64) + 1, stride, follows, shift - spare / 2, whole_numbers)


def _strides(width: Floats, longest: Floats, whole_numbers: bool) -> Floats:
    """Every year has as many points as the hardest year needs; the others get finer strides."""
    steps = np.ceil(width / longest).max(axis=0)
    if not whole_numbers:
        return width / steps
    return np.clip(np.ceil((width / steps).max(axis=1, keepdims=True)), 1, longest)
