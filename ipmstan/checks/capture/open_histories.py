"""Whole histories in an open population: a chain of m-array fates, from release to release.

The model says nothing about losses on capture, so likelihoods are conditional on them. Expected
and simulated histories lose the share of recaptured animals that was lost on each occasion.
"""

import collections
import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.m_arrays import ArrayGrid
from ipmstan.checks.capture.samples import (
    Cohort,
    Saturated,
    history_texts,
    least_listed,
    shares_loglik,
    with_others,
)
from ipmstan.data.datasets import Recaptures
from ipmstan.data.histories import recapture_arrays
from ipmstan.data.observations import Histories

LOST = " lost"


class Lives(NamedTuple):
    """Distinct histories of animals that were released at least once."""

    caught: Ints
    animals: Ints | Floats
    lost: Flags


def with_every_release(data_set: Recaptures) -> Recaptures:
    """The arrays if each animal were always caught: they have a row for any possible release."""
    histories = data_set.histories
    if histories is None:
        return data_set
    always = np.maximum.accumulate(histories.caught, axis=1)
    if histories.missed is not None:
        always = always * (1 - histories.missed)
    is_released = (histories.lost == 0) | (histories.caught.sum(axis=1) > 1)
    fullest = dataclasses.replace(
        histories,
        caught=np.where(is_released[:, None], always, histories.caught),
        lost=~is_released,
    )
    return data_set.replace(arrays=recapture_arrays(fullest, len(data_set.survival)))


class OpenSample:
    """One stratum of histories. `grids` and `chances` are those of all the block's arrays."""

    def __init__(
        self,
        data_set: Recaptures,
        stratum: Histories,
        grids: Sequence[ArrayGrid],
        chances: Sequence[Floats],
    ) -> None:
        self.data_set, self.group = data_set.name, stratum.groups[0]
        self._years, self._age = stratum.years, int(stratum.ages[0])
        last = len(stratum.years) - 1
        # A loss on the last occasion changes nothing.
        lost = (stratum.lost > 0) & (stratum.caught[:, -1] == 0)
        first = stratum.caught.argmax(axis=1)
        kept = (first < last) & ~(lost & (stratum.caught.sum(axis=1) == 1))
        rows, which = np.unique(
            np.column_stack([stratum.caught, lost])[kept], axis=0, return_inverse=True
        )
        animals = np.bincount(which.ravel(), stratum.animals[kept], len(rows)).astype(np.int64)
        self.observed = Lives(rows[:, :-1], animals, rows[:, -1] > 0)
        self._marked = np.bincount(first[kept], stratum.animals[kept], last).astype(np.int64)

        caught = self.observed.caught
        recaptured = animals @ (caught * (np.cumsum(caught, axis=1) > 1))
        ends = last - caught[:, ::-1].argmax(axis=1)
        self.losses = np.bincount(ends, animals * rows[:, -1], last + 1) / np.maximum(recaptured, 1)

        # By age class, occasion of release, and occasion of the next capture or else never.
        n_ages = len(data_set.survival)
        elapsed = stratum.years - stratum.years[:, None]
        self._age_at = np.clip(self._age + elapsed, 0, n_ages - 1)  # by first capture and occasion
        self._chances = np.zeros((n_ages, last, last + 2))
        self._cells = np.zeros(self._chances.shape, dtype=np.int64)
        before = 0
        for grid, fates in zip(grids, chances, strict=True):
            if grid.data_set.name == self.data_set and self._is_in(grid):
                releases = np.searchsorted(stratum.years, grid.array.cohort_years[grid.cohorts])
                occasions = np.flatnonzero(stratum.years >= grid.years[0])
                columns = np.append(stratum.years[occasions] - grid.years[0], len(grid.years))
                place = np.ix_(releases, np.append(occasions, last + 1))
                self._chances[grid.array.age][place] = fates[:, columns]
                cells = before + np.arange(fates.size).reshape(fates.shape)
                self._cells[grid.array.age][place] = cells[:, columns]
            before += fates.size

    def saturated(self, data: Lives) -> Saturated:
        loglik = shares_loglik(data.animals, self._marked)
        n_parameters = len(data.animals) - int(np.count_nonzero(self._marked))
        ends = data.caught.shape[1] - data.caught[:, ::-1].argmax(axis=1)
        for row in np.flatnonzero(data.lost):
            alike = (data.caught[:, : ends[row]] == data.caught[row, : ends[row]]).all(axis=1)
            in_hand, lost = data.animals[alike].sum(), data.animals[row]
            loglik -= shares_loglik(np.array([lost, in_hand - lost]), np.array([in_hand]))
            n_parameters -= int(in_hand > lost)
        return Saturated(loglik, n_parameters)

    def simulate(self, generator: np.random.Generator) -> Lives:
        return self._follow(generator.binomial, generator.multinomial, 1)

    def tallies(self, data: Lives) -> tuple[Ints, Ints | Floats]:
        """For each release, its cell among those of all the arrays, and the animals in it."""
        history, cell = self._releases(data)
        return self._cells[cell], data.animals[history]

    def cohorts(self) -> Iterator[Cohort]:
        least = least_listed(self._marked.sum())
        likely = self._follow(np.multiply, lambda n, chances: n[:, None] * chances, least)
        observed: dict[int, dict[str, float]] = collections.defaultdict(dict)
        expected: dict[int, dict[str, float]] = collections.defaultdict(dict)
        for frequencies, data, values in (
            (expected, likely, likely.animals),
            (expected, self.observed, self._expected(self.observed)),
            (observed, self.observed, self.observed.animals),
        ):
            for text, lost, value in zip(
                history_texts(data.caught), data.lost, values, strict=True
            ):
                frequencies[text.index("1")][text + LOST * bool(lost)] = value
        for first in np.flatnonzero(self._marked).tolist():
            columns = with_others(observed[first], expected[first], self._marked[first])
            yield Cohort(int(self._years[first]), self._age, *columns, least)

    def _is_in(self, grid: ArrayGrid) -> bool:
        array = grid.array
        occasions = np.append(array.cohort_years[:1], array.years)
        return array.group == self.group and np.array_equal(occasions, self._years)

    def _releases(self, data: Lives) -> tuple[Ints, tuple[Ints, Ints, Ints]]:
        history, occasion = np.nonzero(data.caught)
        is_last = np.append(history[1:] != history[:-1], True)[: len(history)]
        n_occasions = len(self._years)
        fate = np.where(is_last, n_occasions, np.roll(occasion, -1))
        age = self._age_at[data.caught.argmax(axis=1)[history], occasion]
        released = (occasion < n_occasions - 1) & ~(is_last & data.lost[history])
        return history[released], (age[released], occasion[released], fate[released])

    def _expected(self, data: Lives) -> Floats:
        history, cell = self._releases(data)
        expected = 1.0 * self._marked[data.caught.argmax(axis=1)]
        losses = np.append(self.losses, 0)[cell[2]]
        is_final = np.append(history[1:] != history[:-1], True)[: len(history)]
        kept = np.where(is_final & data.lost[history], losses, 1 - losses)
        np.multiply.at(expected, history, self._chances[cell] * kept)
        return expected

    def _follow(self, lose: Callable, share: Callable, least: float) -> Lives:
        """Split each history at each release, dropping those with fewer than `least` animals."""
        n_occasions = len(self._years)
        first = np.flatnonzero(self._marked >= least)
        steps = np.eye(n_occasions + 1, n_occasions, dtype=np.int64)
        caught, animals, latest = steps[first], self._marked[first], first
        removed = []
        for at in range(n_occasions - 1):
            here = latest == at
            histories, in_hand, marked_at = caught[here], animals[here], first[here]
            if self.losses[at]:
                taken = lose(in_hand, self.losses[at] * (marked_at < at))
                removed.append((histories[taken >= least], taken[taken >= least]))
                in_hand = in_hand - taken
            fates = share(in_hand, self._chances[self._age_at[marked_at, at], at])
            row, fate = np.nonzero(fates >= least)
            caught = np.vstack([caught[~here], histories[row] + steps[fate]])
            animals = np.append(animals[~here], fates[row, fate])
            first, latest = np.append(first[~here], marked_at[row]), np.append(latest[~here], fate)
        n_released = len(animals)
        caught = np.vstack([caught, *(each for each, _ in removed)])
        animals = np.concatenate([animals, *(each for _, each in removed)])
        return Lives(caught, animals, np.arange(len(animals)) >= n_released)
