"""Tallying capture histories, and turning them into m-arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ipmstan.arrays import Flags, Ints
from ipmstan.data.limits import MAX_ARRAY_CELLS, MAX_ARRAYS
from ipmstan.data.observations import Histories, MArray
from ipmstan.errors import InputError


def tally_histories(
    years: Ints,
    caught: NDArray[np.integer | np.bool_],
    animals: Ints | None = None,
    lost: NDArray[np.integer | np.bool_] | None = None,
    groups: Ints | None = None,
    group_names: Sequence[str | None] = (None,),
    ages: Ints | None = None,
    missed: NDArray[np.integer | np.bool_] | None = None,
) -> Histories:
    """Merge equal histories, in an order that does not depend on the order of the rows.

    By default each row is one animal. `groups` indexes `group_names`. Rows with no animals or
    no capture are dropped.
    """
    zeros = np.zeros(len(caught), dtype=np.int64)
    animals = zeros + 1 if animals is None else animals
    lost = zeros if lost is None else lost
    groups = zeros if groups is None else groups
    ages = zeros if ages is None else ages
    rows = np.flatnonzero((animals > 0) & caught.any(axis=1))
    parts = [
        _as_bytes(groups * (int(ages.max(initial=0)) + 1) + ages),
        # Inverted, so that the earliest cohort comes first.
        _bits(np.column_stack([caught == 0, lost != 0])),
    ]
    if missed is not None:
        parts.append(_bits(missed != 0))
    first, kinds = _distinct_rows(np.hstack(parts)[rows])
    kept = rows[first]
    return Histories(
        years=np.asarray(years, dtype=np.int64),
        caught=caught[kept].astype(np.int64),
        animals=np.bincount(kinds, animals[rows], len(kept)).astype(np.int64),
        lost=lost[kept].astype(np.int64),
        groups=tuple(group_names[group] for group in groups[kept].tolist()),
        ages=ages[kept].astype(np.int64),
        missed=missed[kept].astype(np.int64) if missed is not None and missed[kept].any() else None,
    )


def recapture_arrays(histories: Histories, age_classes: int = 1) -> tuple[MArray, ...]:
    """One m-array for each group and age class at release.

    An animal is released again at each capture, one age class older for each year that has
    passed, up to the last class. Animals that were not looked for on some occasions get arrays
    of their own, without those years.
    """
    years, occasions = histories.years, len(histories.years)
    history, occasion = np.nonzero(histories.caught)
    if not history.size:
        return ()
    is_last = np.append(history[1:] != history[:-1], True)
    is_first = np.roll(is_last, 1)
    marked_in = years[occasion[is_first]][np.cumsum(is_first) - 1]
    age = np.minimum(histories.ages[history] + years[occasion] - marked_in, age_classes - 1)
    next_seen = np.where(is_last, occasions, np.roll(occasion, -1))  # the extra column is "never"

    names = list(dict.fromkeys(histories.groups))
    codes = {name: code for code, name in enumerate(names)}
    group = np.fromiter(map(codes.__getitem__, histories.groups), np.int64)
    if histories.missed is None:
        looked, pattern = np.ones((1, occasions), dtype=bool), np.zeros_like(group)
    else:
        examples, pattern = _distinct_rows(_bits(histories.missed != 0))
        looked = histories.missed[examples] == 0
    last_look = occasions - 1 - looked[:, ::-1].argmax(axis=1)
    released = (occasion < last_look[pattern[history]]) & ~(is_last & (histories.lost[history] > 0))

    kind = (group[history] * age_classes + age) * len(looked) + pattern[history]
    kinds, array = np.unique(kind[released], return_inverse=True)
    shape = (len(kinds), occasions, occasions + 1)
    check_array_sizes(*shape)
    cell = np.ravel_multi_index((array, occasion[released], next_seen[released]), shape)
    weights = histories.animals[history[released]]
    totals = np.bincount(cell, weights, int(np.prod(shape))).astype(np.int64).reshape(shape)

    arrays = []
    for code, counts in zip(kinds.tolist(), totals, strict=True):
        group_and_age, which = divmod(code, len(looked))
        rows = np.flatnonzero(looked[which])[:-1]
        columns = np.flatnonzero(looked[which])[1:]
        arrays.append(
            MArray(
                cohort_years=years[rows],
                released=counts[rows].sum(axis=1),
                years=years[columns],
                seen=counts[np.ix_(rows, columns)],
                group=names[group_and_age // age_classes],
                age=group_and_age % age_classes,
            )
        )
    return tuple(arrays)


def strata(histories: Histories) -> list[Histories]:
    """The histories by group, age at marking and missed occasions, each without those occasions."""
    missed = np.zeros_like(histories.caught) if histories.missed is None else histories.missed
    members: dict[tuple[str | None, int, bytes], list[int]] = {}
    for row, (group, age) in enumerate(zip(histories.groups, histories.ages.tolist(), strict=True)):
        members.setdefault((group, age, missed[row].tobytes()), []).append(row)
    return [
        Histories(
            years=histories.years[missed[rows[0]] == 0],
            caught=histories.caught[rows][:, missed[rows[0]] == 0],
            animals=histories.animals[rows],
            lost=histories.lost[rows],
            groups=(group,) * len(rows),
            ages=histories.ages[rows],
        )
        for (group, _, _), rows in members.items()
    ]


def check_array_sizes(arrays: int, rows: int, columns: int) -> None:
    if arrays > MAX_ARRAYS or arrays * rows * columns > MAX_ARRAY_CELLS:
        raise InputError(
            f"the histories make {arrays:,} m-arrays of {rows:,} occasions, one for each group, "
            f"age and pattern of missed occasions. The limits are {MAX_ARRAYS:,} arrays and "
            f"{MAX_ARRAY_CELLS:,} cells in all."
        )


def _bits(flags: Flags) -> NDArray[np.uint8]:
    """Each row's flags, eight to a byte. Packing them all at once is faster than row by row."""
    width = -(-flags.shape[1] // 8)
    padded = np.zeros((len(flags), 8 * width), dtype=bool)
    padded[:, : flags.shape[1]] = flags
    return np.packbits(padded).reshape(len(flags), width)


def _as_bytes(codes: Ints) -> NDArray[np.uint8]:
    """Each code as a row of as few bytes as will do, which sort as the codes do."""
    narrow = np.min_scalar_type(int(codes.max(initial=0))).newbyteorder(">")
    return codes.astype(narrow)[:, None].view(np.uint8)


def _distinct_rows(rows: NDArray[np.uint8]) -> tuple[Ints, Ints]:
    """A row of each kind, in sorted order, and the kind of every row."""
    padded = np.zeros((len(rows), -(-rows.shape[1] // 8) * 8), dtype=np.uint8)
    padded[:, : rows.shape[1]] = rows
    if padded.shape[1] == 8:  # whole numbers sort much faster than bytes
        words = padded.view(">u8").ravel().astype(np.uint64)
        ordered = np.sort(words)
        kinds = np.searchsorted(np.append(ordered[:1], ordered[1:][np.diff(ordered) > 0]), words)
    else:
        kinds = np.unique(padded.view(f"V{padded.shape[1]}").ravel(), return_inverse=True)[1]
    examples = np.zeros(kinds.max(initial=-1) + 1, dtype=np.int64)
    examples[kinds] = np.arange(len(rows))
    return examples, kinds
