"""The ways to take a year of a life cycle in steps, so that no transition matrix is formed."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.study.life_cycle import LifeCycle

MAX_STAGES = 6


@dataclass(frozen=True, eq=False)
class Factorisation:
    """A simple stage has a Poisson or binomial law in one sum of stages, and draws on no animals
    that another stage might get. The others are general, and arrive by a Fourier transform.

    The rows of `mix` are sums of stages: one to be summed out if any stage is general, then the
    sum that each simple stage depends on, then the rest to be summed out.
    """

    general: tuple[int, ...]
    simple: tuple[int, ...]
    mix: Ints

    @property
    def stage_of_axis(self) -> list[int]:
        return [*self.general, *self.simple]

    @property
    def kept(self) -> slice:
        first = int(bool(self.general))
        return slice(first, first + len(self.simple))

    @functools.cached_property
    def unmix(self) -> Ints:
        return np.rint(np.linalg.inv(self.mix)).astype(np.int64)

    @functools.cached_property
    def ties(self) -> Ints:
        """Stages that are summed must share a stride. Those that do have the same label."""
        labels = np.arange(len(self.mix))
        for row in self.mix:
            labels[np.isin(labels, labels[row > 0])] = labels[row > 0].min()
        return labels


@functools.lru_cache(maxsize=32)
def factorisations(cycle: LifeCycle) -> list[Factorisation]:
    """Every valid choice of simple stages, from the most to the fewest."""
    n = len(cycle.stages)
    units = [tuple(row) for row in np.eye(n, dtype=int).tolist()]
    sums = {stage: choices for stage in range(n) if (choices := _sums(cycle, stage, units))}
    found = []
    for n_simple in range(len(sums), -1, -1):
        for simple in itertools.combinations(sums, n_simple):
            general = tuple(stage for stage in range(n) if stage not in simple)
            for kept in itertools.product(*(sums[stage] for stage in simple)):
                mixes = (
                    np.array([*rest[:1], *kept, *rest[1:]])
                    for rest in itertools.combinations(units, len(general))
                )
                # With a determinant of one, the sums are whole-number coordinates of the states.
                valid = [mix for mix in mixes if round(abs(np.linalg.det(mix))) == 1]
                found += [Factorisation(general, simple, mix) for mix in valid[:2]]
    return found


def is_binomial(cycle: LifeCycle, stage: int) -> bool:
    return any(cycle.survival[stage])


def _sums(cycle: LifeCycle, stage: int, units: list[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """The sums of stages in which this stage has a simple law."""
    rates = cycle.births[stage]
    if is_binomial(cycle, stage):
        if any(rates) or cycle.immigrants[stage]:
            return []
        rates = cycle.survival[stage]
        if any(rate and rate != cycle.total_survival(at) for at, rate in enumerate(rates)):
            return []
    if not any(rates):
        return units  # immigrants alone: any stage will serve, at a rate of zero
    if len({rate for rate in rates if rate}) > 1:
        return []
    return [tuple(int(bool(rate)) for rate in rates)]
