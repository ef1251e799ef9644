"""Whether the likelihoods of some fits can be compared, and the size of their sample."""

import collections
from collections.abc import Mapping
from typing import Any

import numpy as np

from ipmstan.blocks.block import Block
from ipmstan.data.observations import Histories
from ipmstan.errors import InputError, Notice
from ipmstan.inference.fit import Fit

Tally = collections.Counter[Any]


def check_comparable(fits: Mapping[str, Fit]) -> list[Notice]:
    """Refuse what cannot be compared, and give warnings for what needs care."""
    (first, reference), *others = fits.items()
    data = _data(reference._estimates.block)
    known_histories: tuple[str, Tally] | None = None
    for name, fit in fits.items():
        found = _data(fit._estimates.block) if name != first else data
        if kinds := [kind for kind in data if found[kind] != data[kind]]:
            raise _different(first, name, kinds[0])
        if (histories := _open_histories(fit)) is not None:
            known_histories = known_histories or (name, histories)
            if histories != known_histories[1]:
                raise _different(known_histories[0], name, "capture histories")
    for name, fit in others:
        if fit.method != reference.method:
            raise InputError(
                f"'{first}' has the {reference.method} likelihood and '{name}' the {fit.method}"
                " one, and the two cannot be compared. Fit every model with the same method."
            )
    return _cautions(list(fits.values()))


def sample_size(block: Block) -> float:
    """Releases, and for closed populations animals times occasions. NaN with other data."""
    study = block.study
    if study.counts or study.productivity or study.summaries:
        return np.nan
    releases = sum(int(grid.fates.sum()) for grid in block.arrays)
    return releases + sum(int(each.animals.sum()) * each.caught.shape[1] for each in block.closed)


def _different(first: str, second: str, kind: str) -> InputError:
    hint = " Splitting one into groups changes its likelihood too." if "closed" in kind else ""
    return InputError(
        f"'{first}' and '{second}' were fitted to different data, so they cannot be compared:"
        f" their {kind} differ.{hint}"
    )


def _data(block: Block) -> dict[str, Tally]:
    """The data without their names. Groups and ages only sort the animals of an m-array, whose
    likelihood is a product over animals, so arrays are added up."""
    study = block.study
    fates: dict[str, Tally] = {kind: collections.Counter() for kind in ("recoveries", "recaptures")}
    for grid in block.arrays:
        cohorts, years = grid.array.cohort_years[grid.cohorts], [*grid.years.tolist(), None]
        for row, column in zip(*np.nonzero(grid.fates), strict=True):
            fates[grid.data_set.kind][cohorts[row], years[column]] += grid.fates[row, column]
    return {
        "counts": _rows(*((each.table.years, each.table.counts) for each in study.counts)),
        **fates,
        "productivity data": _rows(
            *((e.table.years, e.table.broods, e.table.young) for e in study.productivity)
        ),
        "closed populations": collections.Counter(
            frozenset(_rows((map(bytes, each.caught.astype(np.uint8)), each.animals)))
            for each in block.closed
        ),
        "summaries": _rows(
            *((e.table.estimates, np.diag(e.table.covariance)) for e in study.summaries)
        ),
    }


def _rows(*tables: tuple[Any, ...]) -> Tally:
    return collections.Counter(row for columns in tables for row in zip(*columns, strict=True))


def _open_histories(fit: Fit) -> Tally | None:
    found: list[Histories | None] = [each.histories for each in fit.study.recaptures]
    tally: Tally = collections.Counter()
    for histories in found:
        if histories is None:
            return None
        for caught, animals in zip(histories.caught, histories.animals, strict=True):
            # An animal first caught on the last occasion is in no likelihood.
            if caught[:-1].any():
                tally[histories.years[caught > 0].tobytes()] += animals
    return tally


def _cautions(fits: list[Fit]) -> list[Notice]:
    found: list[Notice] = []
    if not fits[0].study.counts:
        return found
    if len({fit._estimates.block.first_census.kind in ("vague", "given") for fit in fits}) > 1:
        message = (
            "Some models estimate the first census and others are given a distribution for it."
            " The width of that distribution shifts their AIC, so use one kind of start for all."
        )
        found.append(Notice("initial", message))
    if len({sum(each.error == "poisson" for each in fit.study.counts) for fit in fits}) > 1:
        message = (
            "Poisson counts have probabilities, and normal or lognormal counts have densities."
            " The two are comparable only while the observation error is well above one animal."
        )
        found.append(Notice("count_error", message))
    return found
