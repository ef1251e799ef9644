"""Simulated data put back into a study."""

import dataclasses
import numbers
from collections.abc import Mapping

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.m_arrays import ArrayGrid
from ipmstan.data.datasets import Closed, Counts, Recaptures
from ipmstan.data.observations import CountTable, Histories, MArray
from ipmstan.errors import InputError
from ipmstan.simulation.observations import Simulated, simulate
from ipmstan.study.study import Study
from ipmstan.study.syntax import explaining


def seeded(seed: int | None) -> np.random.Generator:
    if seed is not None and (not isinstance(seed, numbers.Integral) or seed < 0):
        raise InputError(f"The seed must be a whole number, zero or more, not {seed!r}.")
    return np.random.default_rng(seed)


def simulate_study(study: Study, coefficients: Mapping[str, float], seed: int | None) -> Study:
    generator = seeded(seed)
    block, natural = block_at(study, coefficients, generator)
    return with_data(study, block, simulate(block, natural[None], generator), 0)


def block_at(
    study: Study, coefficients: Mapping[str, float], generator: np.random.Generator
) -> tuple[Block, Floats]:
    """A study's block, and all its coefficients from those named. Random effects are drawn."""
    given = dict(coefficients)
    cuts = {name: given.pop(name) for name in list(given) if ".cut[" in name}
    block = Block(study.replace(fixed={**study.fixed, **cuts}) if cuts else study)
    effects = [each.name for each in block.coefficients.free if each.kind == "effect"]
    drawn = dict(zip(effects, generator.normal(size=len(effects)).tolist(), strict=True))
    with explaining(study.source):
        block.coefficients.check(given, "coefficients")
        natural = block.coefficients.from_names(drawn | given)
        if breach := block.expressions.worst_breach(
            block.design.rates(block.design.linear(natural))
        ):
            raise InputError(f"{breach}.")
    return block, natural


def with_data(study: Study, block: Block, simulated: Simulated, draw: int) -> Study:
    """The study with one draw's data in place of its own."""
    arrays = {
        id(grid.array): _array(grid, fates[draw])
        for grid, fates in zip(block.arrays, simulated.fates, strict=True)
    }
    marked = {
        kind: [
            each.replace(
                arrays=tuple(arrays.get(id(array), array) for array in each.arrays),
                **({"histories": None} if isinstance(each, Recaptures) else {}),
            )
            for each in getattr(block.study, kind)
        ]
        for kind in ("recoveries", "recaptures")
    }
    return study.replace(
        counts=[
            _counts(block, number, simulated.counts[draw]) for number in range(len(study.counts))
        ],
        productivity=[
            each.replace(table=dataclasses.replace(each.table, young=young[draw].astype(np.int64)))
            for each, young in zip(study.productivity, simulated.young, strict=True)
        ],
        closed=[_closed(block, each, simulated, draw) for each in block.study.closed],
        summaries=[
            each.replace(table=dataclasses.replace(each.table, estimates=estimates[draw]))
            for each, estimates in zip(study.summaries, simulated.estimates, strict=True)
        ],
        **marked,
    )


def _counts(block: Block, number: int, simulated: Floats) -> Counts:
    counts = block.study.counts[number]
    entries = np.flatnonzero(block.counts.data_set == number)
    values = simulated[entries[np.argsort(block.counts.row[entries])]]
    rows = np.flatnonzero(np.isfinite(values)).tolist()
    if not rows:
        raise InputError(f"The simulated population left '{counts.name}' with nothing to count.")
    table = counts.table
    labels = (tuple(column[row] for row in rows) for column in (table.replicates, table.series))
    return counts.replace(table=CountTable(table.years[rows], values[rows], *labels))


def _array(grid: ArrayGrid, fates: Ints) -> MArray:
    seen = np.zeros_like(grid.array.seen)
    columns = np.flatnonzero(grid.array.years >= grid.years[0])
    seen[np.ix_(grid.cohorts, columns)] = fates[:, grid.array.years[columns] - grid.years[0]]
    return dataclasses.replace(grid.array, seen=seen)


def _closed(block: Block, data_set: Closed, simulated: Simulated, draw: int) -> Closed:
    parts = [
        (closed.group, *histories[draw])
        for closed, histories in zip(block.closed, simulated.histories, strict=True)
        if closed.data_set is data_set
    ]
    if not all(len(animals) for _, _, animals in parts):
        raise InputError(f"No animal was caught in the simulation of '{data_set.name}'.")
    animals = np.concatenate([animals for _, _, animals in parts])
    histories = Histories(
        years=data_set.histories.years,
        caught=np.vstack([caught for _, caught, _ in parts]),
        animals=animals,
        lost=np.zeros_like(animals),
        groups=tuple(group for group, caught, _ in parts for _ in caught),
        ages=np.zeros_like(animals),
    )
    return data_set.replace(histories=histories)
