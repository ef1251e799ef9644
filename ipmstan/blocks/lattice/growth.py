"""The lattice of a growth model: evenly spaced log numbers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.blocks.lattice.guide import Guide
from ipmstan.blocks.lattice.windows import ByHand, Windows, plan_windows


@dataclass(frozen=True, eq=False)
class GrowthLattice:
    windows: Windows
    program: str = "growth"

    @property
    def stage_of_axis(self) -> list[int]:
        return [0]

    @property
    def n_bytes(self) -> float:
        return 130.0 * len(self.windows.stride) * self.windows.n_states**2

    @property
    def work(self) -> float:
        return self.n_bytes / 8

    def stan_data(self) -> dict[str, Any]:
        return self.windows.stan_data()


def plan_growth_lattice(guide: Guide, by_hand: ByHand, finer_than: Windows | None) -> GrowthLattice:
    exponent = guide.effort.exponent
    sd = np.sqrt(guide.conditional[..., 0].min(axis=0))
    # Small counts are far from normal in the log number, which caps the stride whatever the sd.
    longest = np.clip(np.pi * sd * np.sqrt(2 / exponent), 1e-9, 0.7 * np.pi**2 / exponent)
    if finer_than:
        longest = np.minimum(longest, 0.9 * finer_than.stride)
    return GrowthLattice(plan_windows(guide, longest, np.zeros(1, dtype=np.int64), by_hand))
