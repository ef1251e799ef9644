"""M-arrays that come as tables: a row per cohort and a column per year."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.data import cells
from ipmstan.data.classes import group_column, row_ages, row_groups
from ipmstan.data.keys import Marking
from ipmstan.data.limits import MAX_ANIMALS, MAX_YEAR_SPAN
from ipmstan.data.margins import is_total
from ipmstan.data.observations import MArray
from ipmstan.data.table import Table
from ipmstan.data.yearly import by_year

if TYPE_CHECKING:
    import pandas as pd

RELEASED = ("ringed", "released", "banded", "marked", "releases")
NEVER = (
    "never recovered",
    "never recaptured",
    "never seen",
    "never seen again",
    "not recovered",
    "not recaptured",
    "never",
)
_SUMS = ("recovered", "recaptured", "recoveries", "recaptures")


def read_marrays(table: Table, marking: Marking, dead: bool) -> tuple[MArray, ...]:
    """The m-array of each group and age in the table. `dead` says that it holds recoveries."""
    table, cohorts = by_year(table)
    year_columns = _year_columns(table)
    years = np.array(list(year_columns), dtype=np.int64)
    if max(years[-1], cohorts.max()) - min(years[0], cohorts.min()) >= MAX_YEAR_SPAN:
        raise table.error(
            f"the rows are for {cohorts.min()} to {cohorts.max()}, but the columns are for "
            f"{years[0]} to {years[-1]}. Head each column with its year."
        )
    if marking.first_year not in (None, cohorts.min()):
        raise table.error(
            f"'first_year' is {marking.first_year}, but the table starts in {cohorts.min()}. "
            "An m-array has its own years: leave 'first_year' out."
        )
    columns = list(year_columns.values())
    grouping = group_column(table, marking, [*columns, table.require("year")])
    _refuse_unknown_columns(table, {*columns, grouping})
    names, groups = row_groups(table, grouping, marking)
    ages = row_ages(table, marking)
    kinds = list(zip(groups.tolist(), ages.tolist(), strict=True))
    # Ages that the model does not tell apart are still separate rows of the table.
    age_column = table.find("age")
    age_labels = [""] * len(table) if age_column is None else table.labels(age_column)
    entries = list(zip(kinds, age_labels, cohorts.tolist(), strict=True))
    table.refuse_repeats(entries, lambda row: f"the year {cohorts[row]}")

    possible = years >= cohorts[:, None] + (0 if dead else 1)
    written = np.column_stack([table.numbers(column) for column in columns])
    looked = _looked(written, possible, groups)
    possible &= looked[groups]
    seen = _checked_cells(table, columns, written, possible, cohorts, dead)
    released = _released(table, seen.sum(axis=1), dead)
    if not released[possible.any(axis=1)].any():
        raise table.error("no animals were released before the last year with a column.")
    arrays = []
    for group, age in sorted(set(kinds)):
        rows = np.flatnonzero((groups == group) & (ages == age) & possible.any(axis=1))
        cohort_years, cohort = np.unique(cohorts[rows], return_inverse=True)
        totals = np.zeros((len(cohort_years), len(years) + 1), dtype=np.int64)
        np.add.at(totals, cohort, np.column_stack([released[rows], seen[rows]]))
        if rows.size:
            sizes, found = totals[:, 0].copy(), totals[:, 1:][:, looked[group]]
            arrays.append(
                MArray(cohort_years, sizes, years[looked[group]], found, names[group], age)
            )
    return tuple(arrays)


def _year_columns(table: Table) -> dict[int, int]:
    """The column of each year, in order of year."""
    columns: dict[int, int] = {}
    for column, name in enumerate(table.header):
        year = cells.year_or_none(name)
        if year is not None and columns.setdefault(year, column) != column:
            raise table.error(f"the year {year} appears twice in the header.")
    if not columns:
        raise table.error("an m-array needs a column for each year, headed by that year.")
    return dict(sorted(columns.items()))


def _refuse_unknown_columns(table: Table, used: set[int | None]) -> None:
    """Numbers under a mistyped year must not be dropped as if they were notes."""
    known = {"year", "age", *RELEASED, *NEVER, *_SUMS}
    for column, key in enumerate(table.keys):
        is_row_names = column == 0 and key in ("", "x", "index", "row", "id")
        if column in used or key in known or is_total(key) or is_row_names:
            continue
        if any(map(cells.is_number, table.columns[column])):
            if table.find(*RELEASED, *NEVER) is None:
                return  # the missing column is the better message
            raise table.error(
                "this column holds numbers, but its name is not a year. Correct or remove it.",
                column=column,
            )


def _looked(seen: Floats, possible: Flags, groups: Ints) -> Flags:
    """Groups by years: false where one group's cells are all empty, though zeros are written."""
    filled = np.zeros((groups.max() + 1, seen.shape[1]), dtype=bool)
    needed = filled.copy()
    np.logical_or.at(filled, groups, ~np.isnan(seen))
    np.logical_or.at(needed, groups, possible)
    return ~(needed & ~filled & filled.any(axis=0) & ((seen == 0) & possible).any())


def _checked_cells(
    table: Table, columns: list[int], seen: Floats, possible: Flags, cohorts: Ints, dead: bool
) -> Ints:
    wrong = (seen < 0) | (seen > MAX_ANIMALS) | (seen > np.floor(seen))
    for index in np.flatnonzero(wrong.any(axis=0)):
        table.check_amounts(seen[:, index], columns[index])
    early = (seen > 0) & ~possible
    if early.any():
        row, index = np.argwhere(early)[0]
        cause = (
            f"a recovery before ringing: this cohort was ringed in {cohorts[row]}."
            if dead
            else f"a recapture before release or in its year: the release was in {cohorts[row]}."
        )
        raise table.error(cause, row, columns[index])
    # A row with no cells at all is a year without releases, or without any seen again.
    blank = np.isnan(seen) & possible
    blank &= ~np.isnan(seen).all(axis=1, keepdims=True) | _has_releases(table)[:, None]
    writes_zeros = ((seen == 0) & possible).any()
    only_whole_years = (blank == (possible & blank.any(axis=0))).all()
    if blank.any() and (writes_zeros or (only_whole_years and blank.sum() > 1)):
        row, index = np.argwhere(blank)[0]
        raise table.error(
            "the cell is empty, and it is unclear whether that means 0. Write 0 if no animals "
            "were found; remove the year's column if nobody looked.",
            row,
            columns[index],
        )
    return np.nan_to_num(seen).astype(np.int64)


def _has_releases(table: Table) -> Flags:
    column = table.find(*RELEASED, *NEVER)
    return np.ones(len(table), dtype=bool) if column is None else table.numbers(column) > 0


def _released(table: Table, found: Ints, dead: bool) -> Ints:
    """The size of each cohort, checked against every column that says something about it."""
    name, again = ("ringed", "recoveries") if dead else ("released", "recaptures")
    never_column = table.find(*NEVER)
    column = table.find(name, *RELEASED)
    if column is None and never_column is not None:
        column, released = never_column, table.amounts(never_column) + found
        table.check_amounts(released, column)
    else:
        column = table.require(name, *RELEASED)
        released = table.amounts(column)
    for row in np.flatnonzero(np.isnan(released) & (found > 0)).tolist():
        raise table.error(f"the number is missing, but the row has {again}.", row, column)
    released = np.nan_to_num(released)
    for row in np.flatnonzero(found > released).tolist():
        raise table.error(
            f"more {again} ({found[row]}) than {name} ({released[row]:.0f}) "
            f"in the cohort of {cells.label(table.columns[table.require('year')][row])}.",
            row,
        )
    if never_column is not None:
        never = table.amounts(never_column)
        table.refuse(
            np.abs(never + found - released) > 0,
            never_column,
            f"and the row's {again} do not add up to the number {name}.",
        )
    for column, key in enumerate(table.keys):
        if key in _SUMS or is_total(key):
            sums = table.amounts(column)
            wrong = (np.abs(sums - found) > 0) & (sums != released)
            table.refuse(wrong, column, f"is not the sum of the row's {again}.")
    return released.astype(np.int64)


def marray_frame(arrays: Sequence[MArray], dead: bool, ages: Sequence[str] = ()) -> "pd.DataFrame":
    """The arrays as one table that `read_marrays` reads. `ages` names the age classes, if any."""
    import pandas as pd

    years = sorted({year for array in arrays for year in array.years.tolist()})
    parts = []
    for array in arrays:
        possible = array.years >= array.cohort_years[:, None] + (0 if dead else 1)
        seen = pd.DataFrame(array.seen, columns=array.years, dtype="Int64").where(possible)
        labels = {"group": array.group, "age": ages[array.age] if ages else None}
        front = {name: label for name, label in labels.items() if label is not None}
        sizes = {"year": array.cohort_years, "ringed" if dead else "released": array.released}
        parts.append(pd.DataFrame(front | sizes).join(seen.reindex(columns=years).astype("Int64")))
    return pd.concat(parts, ignore_index=True)
