"""The lattice of a life cycle: the cheapest factorisation, with its windows and frequencies."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.lattice import index_tables
from ipmstan.blocks.lattice.factorisation import Factorisation, factorisations, is_binomial
from ipmstan.blocks.lattice.guide import Guide, quiet_frequency, standard_deviations
from ipmstan.blocks.lattice.spectrum import Spectrum, plan_spectrum
from ipmstan.blocks.lattice.windows import ByHand, Windows, plan_windows
from ipmstan.study.life_cycle import LifeCycle

# Below this much work a year, looking for a cheaper factorisation costs more than it could save.
_CHEAP_YEAR = 2e5


@dataclass(frozen=True, eq=False)
class StageLattice:
    guide: Guide
    cycle: LifeCycle
    factorisation: Factorisation
    windows: Windows
    sum_range: Ints  # the first and last place along each sum that is kept
    spectrum: Spectrum
    program: str = "exact"

    @property
    def stage_of_axis(self) -> list[int]:
        return self.factorisation.stage_of_axis

    @property
    def n_sums(self) -> Ints:
        return self.sum_range[1] - self.sum_range[0] + 1

    @property
    def n_bytes(self) -> float:
        return 16 * len(self.windows.stride) * self._yearly_cost[0]

    @property
    def work(self) -> float:
        return len(self.windows.stride) * self._yearly_cost[1]

    @functools.cached_property
    def _feeds_general(self) -> Flags:
        """Which sums, after the first, the general stages depend on."""
        cycle, general = self.cycle, self.factorisation.general
        flows = [[bool(rate) for rate in cycle.survival[to] + cycle.births[to]] for to in general]
        is_source = np.reshape(flows, (-1, len(cycle.stages))).any(axis=0)
        return (is_source @ np.abs(self.factorisation.unmix) > 0)[1:]

    @functools.cached_property
    def _yearly_cost(self) -> tuple[float, float]:
        """The numbers stored, and the work, counted from the steps of stage_year.stan."""
        n_points = self.windows.n_points.astype(float)
        n_sums, factorisation = self.n_sums.astype(float), self.factorisation
        size = n_sums.prod()
        stored, exponentials, products = 4 * n_points.prod() + size, 0.0, 0.0
        if factorisation.general:
            n_frequencies = self.spectrum.box_side.astype(float).prod()
            n_columns, n_positions = size / n_sums[0], n_sums[1:][self._feeds_general].prod()
            exponentials += 6 * n_frequencies * (n_sums[0] + n_positions)
            stored += n_frequencies * (9 * n_sums[0] + 7 * n_positions + 10 * n_columns + 50)
            products += 2 * n_frequencies * size
            size = n_sums[factorisation.kept].prod() * n_points[list(factorisation.general)].prod()
            stored += 5 * size + 3 * self.spectrum.box_side @ n_points[list(factorisation.general)]
            products += 2 * size * self.spectrum.box_side.sum()
        for stage, n_from in zip(factorisation.simple, n_sums[factorisation.kept], strict=True):
            products += size * n_points[stage]
            size *= n_points[stage] / n_from
            stored += 2 * size + 8 * n_from * n_points[stage]
            exponentials += n_from * n_points[stage]
        return stored, stored + 7 * exponentials + 0.4 * products

    def held_still(self) -> "StageLattice":
        """The same lattice, with its windows left where they are at the guide's first point."""
        return dataclasses.replace(self, windows=self.windows.held_at(self.guide.moments.mean[0]))

    def stan_data(self) -> dict[str, Any]:
        factorisation, windows, block = self.factorisation, self.windows, self.guide.block
        binomial = [is_binomial(self.cycle, stage) for stage in range(len(self.cycle.stages))]
        later = ~block.censuses.is_first
        return {
            **windows.stan_data(),
            "stage_of_axis": np.array(self.stage_of_axis) + 1,
            "n_general": len(factorisation.general),
            "mix": factorisation.mix,
            "unmix": factorisation.unmix,
            "member_of_sum": factorisation.mix.argmax(axis=1) + 1,
            "n_sums": self.n_sums,
            "sums_skipped": self.sum_range[0],
            "is_binomial": np.array(binomial, dtype=np.int64),
            **index_tables.shear(factorisation, windows.n_points, self.sum_range[0], self.n_sums),
            "census_before": np.arange(len(later)) + 1 - later,
            **index_tables.laws(factorisation, windows.n_points, self.n_sums),
            **index_tables.counts(block),
            **index_tables.positions(factorisation, self.n_sums, self._feeds_general),
            **index_tables.levels(factorisation, windows, block.counts.of),
            **self.spectrum.stan_data(later),
        }


def plan_stage_lattice(
    guide: Guide, cycle: LifeCycle, by_hand: ByHand, finer_than: Windows | None
) -> StageLattice:
    stride_choices = list(_longest_strides(guide, finer_than))
    best: StageLattice | None = None
    for factorisation in factorisations(cycle):
        given = {(factorisation.ties[stage], h) for stage, h in by_hand.strides.items()}
        if len(given) > len({tie for tie, _ in given}):
            continue
        windows = min(
            (
                plan_windows(guide, each, factorisation.ties, by_hand, finer_than)
                for each in stride_choices
            ),
            key=lambda choice: choice.n_states,
        )
        spectrum = plan_spectrum(guide, factorisation, windows)
        sum_range = _sum_range(guide, factorisation.mix, windows, bool(by_hand))
        lattice = StageLattice(guide, cycle, factorisation, windows, sum_range, spectrum)
        # Direct sums keep their precision in the far tails, which is worth some extra work.
        if best is None or lattice.work < best.work / (1.5 if best.factorisation.general else 3):
            best = lattice
        if best.work < _CHEAP_YEAR * len(windows.stride):
            break
    assert best is not None, "with every stage general, no strides are tied"
    return best


def _sum_range(guide: Guide, mix: Ints, windows: Windows, by_hand: bool) -> Ints:
    """A sum of large stages seldom reaches the sum of their extremes, so its ends can be cut."""
    whole = np.stack([np.zeros(len(mix), dtype=np.int64), mix @ (windows.n_points - 1)])
    stride = windows.stride[:, mix.argmax(axis=1)]
    can_cut = (mix.sum(axis=1) > 1) & (stride > 1).all(axis=0)
    if by_hand or not can_cut.any():
        return whole
    inflation = guide.sd / np.maximum(standard_deviations(guide.moments.covariance), 1e-9)
    sd = standard_deviations(mix @ guide.moments.covariance @ mix.T) * inflation.max(-1)[..., None]
    ends = np.stack(guide.extent(guide.centre @ mix.T, sd))
    places = (ends - windows.lowest(guide.moments.mean) @ mix.T) / stride
    needed = np.stack([np.floor(places[0].min(axis=(0, 1))), np.ceil(places[1].max(axis=(0, 1)))])
    return np.where(can_cut, np.clip(needed, *whole), whole).astype(np.int64)


def _longest_strides(guide: Guide, finer_than: Windows | None) -> Iterator[Floats]:
    """Safe strides: each resolves its stage's spread given the stages before it, in some order."""
    n = guide.centre.shape[-1]
    for order in itertools.islice(
        itertools.permutations(range(n)), 0, None, 1 + math.factorial(n) // 7
    ):
        covariance = guide.conditional
        variance = np.empty(guide.centre.shape)
        for stage in order:
            variance[..., stage] = own = np.maximum(covariance[..., stage, stage], 1e-12)
            shared = covariance[..., stage, :, None]
            covariance = covariance - shared * shared.swapaxes(-1, -2) / own[..., None, None]
        longest = np.floor(2 * np.pi / quiet_frequency(variance.min(axis=0), guide.effort.exponent))
        if finer_than:
            longest = np.minimum(longest, np.ceil(0.9 * finer_than.stride) - 1)
        yield np.maximum(longest, 1)
