"""Recovery and recapture arrays, as grids of the rates that each cohort meets."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.coefficients import NONE, Coefficients
from ipmstan.blocks.ragged import joined, joined_indices, sizes_before
from ipmstan.blocks.values import ONE_AT, ZERO_AT, Range, Values
from ipmstan.data.datasets import Recaptures, Recoveries
from ipmstan.data.observations import MArray
from ipmstan.errors import InputError
from ipmstan.study.polynomial import Polynomial
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import explaining


@dataclass(frozen=True, eq=False)
class ArrayGrid:
    """The grids have a row per cohort and a column per year in which an animal may be seen."""

    data_set: Recoveries | Recaptures
    array: MArray
    cohorts: Ints  # the rows of the array that hold any information
    years: Ints  # consecutive
    survival_at: Ints
    sighting_at: Ints
    theta_names: Any  # of the coefficient of overdispersion, in each cell
    years_survived: Floats  # at the cell's own overdispersed rate
    intervals: Floats
    fates: Ints  # the animals seen in each year, and in one more column those never seen


def array_grids(study: Specification, values: Values) -> list[ArrayGrid]:
    grids = []
    data_sets: list[Recoveries | Recaptures] = [*study.recoveries, *study.recaptures]
    for data_set in data_sets:
        for array in data_set.arrays:
            if grid := _grid(study, data_set, array, values):
                grids.append(grid)
    return grids


def _grid(
    study: Specification, data_set: Recoveries | Recaptures, array: MArray, values: Values
) -> ArrayGrid | None:
    user = f"{data_set.kind} '{data_set.name}'"

    def read(key: str, text: str) -> Polynomial:
        with explaining(f"{user}, {key}", text):
            return parsed(study).vocabulary.read(text, array.group)

    survival = [read("survival", text) for text in data_set.survival]
    if isinstance(data_set, Recoveries):
        lag, sighting = 0, read("reporting", data_set.reporting)
    else:
        lag, sighting = 1, read("recapture", data_set.recapture)
    cohorts = np.flatnonzero((array.released > 0) & (array.cohort_years + lag <= array.years[-1]))
    if not len(cohorts):
        return None
    years = np.arange(array.cohort_years[cohorts[0]] + lag, array.years[-1] + 1)
    since_release = years - lag - array.cohort_years[cohorts, None]
    at_large = since_release >= 0
    age = np.minimum(since_release + array.age, len(survival) - 1)

    survival_at = np.full(age.shape, ONE_AT)
    theta_names = np.full(age.shape, NONE, dtype=object)
    years_survived = np.zeros(age.shape)
    for rate in dict.fromkeys(survival):
        cells = at_large & np.isin(age, [at for at, each in enumerate(survival) if each == rate])
        by_year = np.zeros(len(years), dtype=np.int64)
        needed = cells.any(axis=0)
        by_year[needed] = values.at(rate, years[needed] - lag, Range.PROBABILITY, user)
        survival_at = np.where(cells, by_year, survival_at)
        if any(symbol.name in study.overdispersed for symbol in rate.symbols):
            if not rate.lone_symbol:
                raise InputError(f"{user}: an overdispersed rate must stand alone, unlike {rate}.")
            theta_names[cells] = f"{rate.lone_symbol.name}.theta"
            years_survived[cells] = (np.cumsum(cells, axis=1) - 1)[cells]

    looked = np.isin(years, array.years)
    sighting_by_year = np.full(len(years), ZERO_AT)
    sighting_by_year[looked] = values.at(sighting, years[looked], Range.PROBABILITY, user)
    fates = np.zeros((len(cohorts), len(years) + 1), dtype=np.int64)
    fates[:, np.flatnonzero(looked)] = array.seen[cohorts][:, array.years >= years[0]]
    fates[:, -1] = array.released[cohorts] - fates.sum(axis=1)
    lengths = np.array([data_set.intervals.get(year - lag, 1.0) for year in years.tolist()])
    return ArrayGrid(
        data_set=data_set,
        array=array,
        cohorts=cohorts,
        years=years,
        survival_at=survival_at,
        sighting_at=np.where(at_large, sighting_by_year, ZERO_AT),
        theta_names=theta_names,
        years_survived=years_survived,
        intervals=np.broadcast_to(lengths, age.shape),
        fates=fates,
    )


def array_data(
    grids: Sequence[ArrayGrid], coefficients: Coefficients, components: Sequence[str]
) -> dict[str, Any]:
    is_plain = all((g.theta_names == NONE).all() and not g.data_set.intervals for g in grids)
    extra = [] if is_plain else grids
    met = [np.flatnonzero(grid.fates) for grid in grids]
    cells_before = sizes_before(grid.survival_at.ravel() for grid in grids)
    return {
        "n_arrays": len(grids),
        "array_component": joined_indices(components.index(g.data_set.name) for g in grids),
        "array_is_recoveries": [int(isinstance(g.data_set, Recoveries)) for g in grids],
        "array_years": [len(grid.years) for grid in grids],
        "array_cohorts": [len(grid.cohorts) for grid in grids],
        "cells_before": cells_before,
        "n_cells": int(cells_before[-1]),
        "cell_survival": joined_indices(grid.survival_at for grid in grids),
        "cell_sighting": joined_indices(grid.sighting_at for grid in grids),
        "n_extra_cells": 0 if is_plain else int(cells_before[-1]),
        "cell_theta": coefficients.stan_index([n for g in extra for n in g.theta_names.ravel()]),
        "cell_years_survived": joined(grid.years_survived for grid in extra),
        "cell_interval": joined(grid.intervals for grid in extra),
        "fates_before": sizes_before(met),
        "n_fates": sum(map(len, met)),
        "fate_cell": joined_indices(met),
        "fate_animals": joined(grid.fates[grid.fates > 0] for grid in grids),
    }
