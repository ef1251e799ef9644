"""The rows in and below a table that are not data."""

import re

import numpy as np

from ipmstan.arrays import Flags
from ipmstan.data import cells
from ipmstan.data.cells import Cell
from ipmstan.data.coded import Coded, distinct
from ipmstan.data.grid import Row, filled, is_comment
from ipmstan.data.table import Table

_TOTAL = re.compile(
    r"(grand |column )?(totals?|totaa?le?|sums?|summe|summa|gesamt)\b.*|all( years)?"
)


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cells.key(cell)))


def without_margins(table: Table) -> Table:
    """Drop empty rows, comments, repeats of the header, and notes below the data."""
    dropped = _empty_or_header(table)
    first = table.columns[0]
    if "#" in "".join([cell for cell in distinct(first) if type(cell) is str]):
        for row in np.flatnonzero(table.integers(0, lambda cell: is_comment([cell]))).tolist():
            # #12 may be an animal's name, and #1995 a year that the user must decide on.
            rest = "".join(str(column[row]) for column in table.columns[1:])
            dropped[row] |= str(first[row]).startswith("# ") or not re.search(r"\d", rest)
    for last in reversed(range(len(table)) if len(table.columns) > 1 else ()):
        if not dropped[last] and not _is_note([column[last] for column in table.columns]):
            break
        dropped[last] = True
    return table.take(np.flatnonzero(~dropped))


def _empty_or_header(table: Table) -> Flags:
    # Such rows show in every column, so start with those that are quickest to look through.
    variety = [len(part.distinct if isinstance(part, Coded) else part) for part in table.columns]
    empty = repeated = np.ones(len(table), dtype=bool)
    for column in np.argsort(variety, kind="stable").tolist():
        if empty.any():
            empty = empty & (table.integers(column, cells.is_missing) > 0)
        if repeated.any():
            repeated = repeated & _is_heading(table, column)
    return empty | repeated


def _is_heading(table: Table, column: int) -> Flags:
    return table.integers(column, lambda cell: cells.label(cell) == table.header[column]) > 0


def _is_note(row: Row) -> bool:
    content = filled(row)
    words = " ".join(map(str, content)).split()
    if len(words) < 2 or words[0][0].isdigit():
        return False
    is_flagged = words[0].endswith(":") or words[0].startswith("*")
    return content == [row[0]] or (is_flagged and not any(map(cells.is_number, content)))
