"""The group and the age class of each row in a table of marked animals."""

from collections.abc import Collection

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.keys import NAME_THE_AGES, Marking
from ipmstan.data.limits import MAX_ARRAYS
from ipmstan.data.table import Table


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
        and any(cells.label(cell).casefold() in names for cell in content[:100])
    ]
    if len(holders) == 1:
        return holders[0]
    return None if len(names) == 1 and not holders else table.require("group")


def row_groups(
    table: Table, column: int | None, marking: Marking
) -> tuple[tuple[str | None, ...], Ints]:
    """The groups, and which of them each row is in."""
    if column is None:
        return marking.groups or (None,), np.zeros(len(table), dtype=np.int64)
    labels = table.read(column, marking.group_of)
    names = marking.groups or tuple(sorted(set(labels)))
    if len(names) > MAX_ARRAYS:
        raise table.error(f"there are more than {MAX_ARRAYS:,} groups, the limit.", column=column)
    table.refuse_respelling(labels, column)
    codes = {name: code for code, name in enumerate(names)}
    return names, np.fromiter(map(codes.__getitem__, labels), np.int64, len(labels))


def row_ages(table: Table, marking: Marking) -> Ints:
    """The age class of each row; 0 if the table has no ages, or the model no use for them."""
    column = table.require("age") if marking.ages else table.find("age")
    if column is None or (marking.age_classes == 1 and not marking.ages):
        return np.zeros(len(table), dtype=np.int64)
    ages = np.array(table.read(column, marking.age_of), dtype=np.int64)
    if not marking.ages and ages.min() > 0:
        raise table.error(
            f"no age is 0, so these may be codes rather than years. {NAME_THE_AGES}", column=column
        )
    return ages
