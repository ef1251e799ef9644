"""The histories of one closed population."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.closed import ClosedPopulation, closed_data
from ipmstan.checks.capture.samples import (
    Cohort,
    Saturated,
    history_texts,
    least_listed,
    shares_loglik,
    with_others,
)
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import InputError
from ipmstan.simulation.observations import histories_by_splitting

# Up to this many animals times occasions, it is quicker to follow each animal than each history.
_FEW_TRIALS = 100_000
_OCCASIONS_AT_ONCE = 3


class Catch(NamedTuple):
    caught: Ints
    animals: Ints


class ClosedSample:
    def __init__(self, population: ClosedPopulation, block: Block, point: Floats) -> None:
        self.data_set, self.group = population.data_set.name, population.group
        self.observed = Catch(population.caught, population.animals)
        self.population, self._block, self._point = population, block, point
        self._values = block.values(point)
        position = block.coefficients.position[population.abundance.name]
        self._size = float(block.coefficients.natural(point)[position])

    def saturated(self, data: Catch) -> Saturated:
        total = data.animals.sum(keepdims=True)
        loglik = shares_loglik(data.animals, total) + math.lgamma(total[0] + 1)
        return Saturated(loglik, len(data.animals))

    def simulate(self, generator: np.random.Generator) -> Catch:
        if self._size * self.observed.caught.shape[1] > _FEW_TRIALS:
            found = Catch(
                *histories_by_splitting(self.population, self._size, self._values, generator)
            )
        else:
            found = self._animal_by_animal(generator)
        if not len(found.animals):
            raise InputError(f"No animal was caught in the simulation of '{self.data_set}'.")
        return found

    def cohorts(self) -> Iterator[Cohort]:
        least = least_listed(self._size)
        caught = np.vstack([self.observed.caught, self._likely(least)])
        *frequencies, uncaught = self._expected(caught)
        texts = history_texts(caught)
        observed = dict(zip(texts, self.observed.animals.tolist(), strict=False))
        expected = dict(zip(texts, frequencies, strict=True))
        columns = with_others(observed, expected, self._size - uncaught)
        yield Cohort(None, 0, *columns, least, is_conditional=False)

    def _animal_by_animal(self, generator: np.random.Generator) -> Catch:
        population, values, size = self.population, self._values, round(self._size)
        classes = (generator.random(size) >= values[population.mixture_at]).astype(np.intp)
        luck = generator.random((size, population.caught.shape[1]))
        if_unmarked = luck < values[population.capture_at][classes]
        is_marked = np.cumsum(if_unmarked, axis=1) > if_unmarked
        caught = np.where(is_marked, luck < values[population.recapture_at][classes], if_unmarked)
        caught = caught[if_unmarked.any(axis=1)]
        packed = np.packbits(caught, axis=1)
        keys = packed.view(f"S{packed.shape[1]}").ravel()
        _, rows, animals = np.unique(keys, return_index=True, return_counts=True)
        return Catch(caught[rows].astype(np.int64), animals)

    def _likely(self, least: float) -> Ints:
        """All histories expected this often. Their beginnings are expected at least as often."""
        n_occasions = self.observed.caught.shape[1]
        begun = np.zeros((1, 0), dtype=np.int64)
        while len(begun) and begun.shape[1] < n_occasions:
            more = min(_OCCASIONS_AT_ONCE, n_occasions - begun.shape[1])
            endings = np.arange(2**more)[:, None] >> np.arange(more) & 1
            begun = np.hstack([begun.repeat(2**more, axis=0), np.tile(endings, (len(begun), 1))])
            begun = begun[self._expected(begun)[:-1] >= least]
        return begun[begun.any(axis=1)].reshape(-1, n_occasions)

    def _expected(self, caught: Ints) -> Floats:
        """The animals expected to begin with each history, then those not caught by its end."""
        block, width = self._block, caught.shape[1]
        asked = dataclasses.replace(
            self.population,
            caught=caught,
            animals=np.ones(len(caught), dtype=np.int64),
            capture_at=self.population.capture_at[:, :width],
            recapture_at=self.population.recapture_at[:, :width],
        )
        data = block.data | closed_data([asked], block.coefficients, block.components)
        model = EmbeddedEngine().load("expected", data | {"with_cells": 1})
        return self._size * np.exp(model.quantities(self._point[None])["history_log_chance"][0])
