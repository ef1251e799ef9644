"""The group and the age class of each row in a table of marked animals."""

from collections.abc import Collection

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.coded import distinct
from ipmstan.data.keys import NAME_THE_AGES, Marking
from ipmstan.data.limits import MAX_ARRAYS
from ipmstan.data.table import Table
from ipmstan.errors import suggestion


def group_column(table: Table, marking: Marking, taken: Collection[int] = ()) -> int | None:
    """The column `group`, or else the one column that holds the names in `groups`."""
    column = table.find("group")
    if column is not None or not marking.groups:
        return column
    names = {name.casefold() for name in marking.groups}
    holders = [
        column
        for column, content in enumerate(table.columns)
        if column not in taken
        and table.header[column]
        and table.keys[column] not in ("freq", "frequency")
        and any(cells.label(cell).casefold() in names for cell in content[:100])
    ]
    if len(holders) == 1:
        return holders[0]
    return None if len(names) == 1 and not holders else table.require("group")


def row_groups(
    table: Table, column: int | None, marking: Marking, allow_missing: bool = False
) -> tuple[tuple[str | None, ...], Ints]:
    """The groups, and which of them each row is in: -1 where that may be and is missing."""
    if column is None:
        return marking.groups or (None,), np.zeros(len(table), dtype=np.int64)
    names = marking.groups
    if not names:
        written = {cells.label(cell) for cell in distinct(table.columns[column])}
        names = tuple(sorted(name for name in written if not cells.is_missing(name)))
        if len(names) > MAX_ARRAYS:
            raise table.error(f"there are over {MAX_ARRAYS:,} groups, the limit.", column=column)
        if len(set(map(str.casefold, names))) < len(names):
            table.refuse_respelling(table.labels(column), column)
    codes = {name.casefold(): code for code, name in enumerate(names)}

    def meaning(cell: Cell) -> int:
        text = cells.label(cell)
        if text.casefold() in codes:
            return codes[text.casefold()]
        if not cells.is_missing(cell):
            raise CellError(f"{cells.quoted(cell)} is not in 'groups'. {suggestion(text, names)}")
        if not allow_missing:
            raise CellError("the group is missing.")
        return -1

    return names, table.integers(column, meaning)


def row_ages(table: Table, marking: Marking, rows: Ints | None = None) -> Ints:
    """The age class of each row, or of `rows`; 0 without ages, or without a use for them."""
    column = table.require("age") if marking.ages else table.find("age")
    if column is None or (marking.age_classes == 1 and not marking.ages):
        return np.zeros(len(table if rows is None else rows), dtype=np.int64)
    table = table.only(column) if rows is None else table.only(column).take(rows)
    ages = table.integers(0, marking.age_of)
    if not marking.ages and ages.min() > 0:
        raise table.error(
            f"no age is 0, so these may be codes rather than years. {NAME_THE_AGES}", column=0
        )
    return ages
