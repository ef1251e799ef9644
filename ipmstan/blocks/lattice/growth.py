"""The lattice of a growth model: evenly spaced log numbers.

Its windows are measured in the smoother's standard deviations, so one lattice serves as either
variance of the model goes to zero.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.lattice.guide import Guide, standard_deviations
from ipmstan.blocks.lattice.windows import ByHand, Windows, plan_windows

# The general smoother's variances are too rough below this to say how narrow a step is.
_ROUGH_SD = 1e-6
_LEAST_SD = 1e-9
# A correction learnt at one point can be absurd at another, where the smoother is far narrower.
_MOST_SDS = 60.0
# The filter's predictions are far from normal after a gap in a cyclic or chaotic series.
_RIVAL_SDS = 10.0


@dataclass(frozen=True, eq=False)
class GrowthLattice:
    """`windows` are in log numbers, at the first point planned for, where the sd is `unit`."""

    windows: Windows
    unit: Floats | float = 1.0
    program: str = "growth"

    @property
    def stage_of_axis(self) -> list[int]:
        return [0]

    @property
    def n_bytes(self) -> float:
        return 280.0 * len(self.windows.stride) * self.windows.n_states**2

    @property
    def work(self) -> float:
        return self.n_bytes / 8

    def stan_data(self) -> dict[str, Any]:
        shift, stride = self.windows.shift / self.unit, self.windows.stride / self.unit
        scaled = dataclasses.replace(self.windows, shift=shift, stride=stride)
        # The growth programs run a smoother of their own.
        return scaled.stan_data() | {"any_follows": 0}


def plan_growth_lattice(guide: Guide, by_hand: ByHand, finer_than: Windows | None) -> GrowthLattice:
    sd = np.maximum(standard_deviations(guide.moments.covariance), _LEAST_SD)
    longest = _longest_stride(guide, sd).min(axis=0)
    if by_hand:
        windows = plan_windows(guide, longest * sd[0], np.zeros(1, dtype=np.int64), by_hand)
        shift = windows.lowest(guide.moments.mean[0])
        held = np.zeros_like(windows.follows)
        return GrowthLattice(dataclasses.replace(windows, shift=shift, follows=held))
    drift = (guide.centre - guide.moments.mean) / sd
    reach = guide.effort.reach * np.maximum(guide.sd / sd, 1)
    below, above = _rival_range(guide) / sd
    low = np.clip(np.minimum(drift - reach, below).min(axis=0), -_MOST_SDS, _MOST_SDS - 1)
    width = np.clip(np.maximum(drift + reach, above).max(axis=0), low + 1, _MOST_SDS) - low
    steps = int(np.ceil(np.minimum(width / longest, 1e15)).max())
    if finer_than:
        steps = max(steps, int(1.1 * finer_than.n_states))
    follows = np.ones(width.shape, dtype=bool)
    windows = Windows(np.array([steps + 1]), width / steps * sd[0], follows, low * sd[0], False)
    return GrowthLattice(windows, sd[0])


def _longest_stride(guide: Guide, sd: Floats) -> Floats:
    """In standard deviations, by point and census."""
    exponent = guide.effort.exponent
    step = np.where(sd > _ROUGH_SD, standard_deviations(guide.conditional) / sd, 0)
    # However narrow a year's step is, growth_law copes with it at this stride.
    resolved = np.pi * np.sqrt(2 / exponent) * np.clip(step, 0.4, 1)
    # Small counts are far from normal in the log number, which caps the stride whatever the sd.
    return np.minimum(resolved, 0.7 * np.pi**2 / exponent / sd)


def _rival_range(guide: Guide) -> Floats:
    """How far below and above the smoother's mean the population could also have been.

    Where crowding makes more animals give fewer, a high and a low number lead to the same next
    one. The smoother finds only one of them, and in a year with no count either may be right.
    """
    moments, block = guide.moments, guide.block
    folds = (moments.covariance_with_next < 0).any(axis=1)
    uncounted = ~np.isin(np.arange(len(block.censuses)), block.counts.census)[:, None]
    reach = _RIVAL_SDS * standard_deviations(moments.predicted_covariance)
    low = moments.predicted - reach
    high = np.minimum(moments.predicted + reach, moments.mean.max(axis=1, keepdims=True) + 1)
    return np.where(folds & uncounted, np.array([low, high]) - moments.mean, 0)
