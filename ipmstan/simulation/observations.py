"""Simulating every data set of a study, many times at once. Every array starts with the draw.

Animals are followed year by year, so this shares no arithmetic with the likelihoods.
"""

from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.closed import ClosedPopulation
from ipmstan.blocks.coefficients import NONE
from ipmstan.blocks.m_arrays import ArrayGrid
from ipmstan.data.datasets import Recoveries
from ipmstan.errors import InputError
from ipmstan.simulation.population import poisson_draws, simulate_population

_MOST_IN_A_CLOSED_POPULATION = 1e15

CaptureHistories = tuple[Ints, Ints]  # distinct histories by occasion, and the animals with each


@dataclass(frozen=True, eq=False)
class Simulated:
    """The lists follow those of the block. Releases and broods are as they were in the field."""

    numbers: Floats  # by census and stage
    rates: Floats
    counts: Floats  # NaN where a lognormal count met an empty population
    fates: list[Ints]
    young: list[Floats]
    histories: list[list[CaptureHistories]]  # by closed population, then by draw
    estimates: list[Floats]


def simulate(block: Block, natural: Floats, generator: np.random.Generator) -> Simulated:
    """One set of data for each row of coefficients."""
    numbers, rates = simulate_population(block, natural, generator)
    values = block.expressions.evaluate(rates)
    position = block.coefficients.position
    return Simulated(
        numbers=numbers,
        rates=rates,
        counts=simulate_counts(block, natural, values, numbers, generator),
        fates=[_fates(block, grid, natural, values, generator) for grid in block.arrays],
        young=[
            poisson_draws(each.data_set.table.broods * values[:, each.rate_at], generator)
            for each in block.broods
        ],
        histories=[
            [
                histories_by_splitting(closed, size, row, generator)
                for size, row in zip(
                    natural[:, position[closed.abundance.name]], values, strict=True
                )
            ]
            for closed in block.closed
        ],
        estimates=[
            natural[:, [position[name] for name in table.names]]
            + generator.normal(size=(len(natural), len(table.names)))
            @ np.linalg.cholesky(table.covariance).T
            for table in (summary.table for summary in block.study.summaries)
        ],
    )


def simulate_counts(
    block: Block, natural: Floats, values: Floats, numbers: Floats, generator: np.random.Generator
) -> Floats:
    counts = block.counts
    counted = (numbers[:, counts.census] * counts.of[counts.data_set]).sum(axis=-1)
    expected = values[:, counts.detection_at] * counted
    noise = _named(block, natural, counts.sigma_names) * generator.normal(size=expected.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        lognormal = np.where(expected > 0, expected * np.exp(np.minimum(noise, 300)), np.nan)
    return np.select(
        [counts.errors == "normal", counts.errors == "lognormal"],
        [expected + noise, lognormal],
        poisson_draws(expected, generator),
    )


def _named(block: Block, natural: Floats, names: np.ndarray) -> Floats:
    found = np.zeros((len(natural), *names.shape))
    for name in set(names.ravel()) - {NONE}:
        found[:, names == name] = natural[:, [block.coefficients.position[name]]]
    return found


def _fates(
    block: Block, grid: ArrayGrid, natural: Floats, values: Floats, generator: np.random.Generator
) -> Ints:
    fates = np.zeros((len(natural), *grid.fates.shape), dtype=np.int64)
    released = grid.fates.sum(axis=1)
    at_large = np.tile(released, (len(natural), 1))
    for year in range(len(grid.years)):
        gain = grid.years_survived[:, year] * _named(block, natural, grid.theta_names[:, year])
        survival = np.clip((values[:, grid.survival_at[:, year]] + gain) / (1 + gain), 0, 1)
        sighting = np.clip(values[:, grid.sighting_at[:, year]], 0, 1)
        alive = generator.binomial(at_large, survival ** grid.intervals[:, year])
        if isinstance(grid.data_set, Recoveries):
            fates[..., year] = generator.binomial(at_large - alive, sighting)
            at_large = alive
        else:
            fates[..., year] = generator.binomial(alive, sighting)
            at_large = alive - fates[..., year]
    fates[..., -1] = released - fates.sum(axis=-1)
    return fates


def histories_by_splitting(
    closed: ClosedPopulation, size: float, values: Floats, generator: np.random.Generator
) -> CaptureHistories:
    """Split each history in two at each occasion, so the cost is by history and not by animal."""
    if not size < _MOST_IN_A_CLOSED_POPULATION:
        raise InputError(f"{closed.abundance.name} is too large to simulate.")
    in_first = generator.binomial(round(size), np.clip(values[closed.mixture_at], 0, 1))
    animals = np.array([in_first, round(size) - in_first][: len(closed.capture_at)])
    classes = np.arange(len(animals))
    caught = np.zeros((len(animals), 0), dtype=np.int64)
    for capture, recapture in zip(closed.capture_at.T, closed.recapture_at.T, strict=True):
        chance = np.where(caught.any(axis=1), values[recapture][classes], values[capture][classes])
        taken = generator.binomial(animals, np.clip(chance, 0, 1))
        animals = np.concatenate([animals - taken, taken])
        caught = np.column_stack([np.tile(caught, (2, 1)), np.repeat([0, 1], len(taken))])
        caught, classes, animals = (
            each[animals > 0] for each in (caught, np.tile(classes, 2), animals)
        )
    seen = caught.any(axis=1)
    distinct, which = np.unique(caught[seen], axis=0, return_inverse=True)
    return distinct, np.bincount(which.ravel(), animals[seen], len(distinct)).astype(np.int64)
