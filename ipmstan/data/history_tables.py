"""Tables with a history in each row: as text in a `ch` column, or as a 0/1 column per occasion."""

import re
from collections.abc import Collection

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.classes import group_column, row_ages, row_groups
from ipmstan.data.coded import coded, distinct
from ipmstan.data.encounters import (
    KEEP_AS_TEXT,
    MISSED,
    Encounters,
    Marks,
    check_history_sizes,
    parse_marks,
)
from ipmstan.data.keys import Marking
from ipmstan.data.limits import MAX_ANIMALS, MAX_YEAR_SPAN
from ipmstan.data.table import Table

HISTORY = ("ch", "history", "capture history", "encounter history")
FREQUENCY = ("freq", "frequency")

_MAYBE_FREQUENCY = ("n", "count", "counts", "number", "animals", "freqs", "frequencies")
_NUMBERED = re.compile(r"([^\W\d]*)[ ._-]?(\d{1,4})", re.ASCII)
_EXACT_DIGITS = 15  # a spreadsheet turns the digits after these into zeros
_MARKS = {"0": 0, "false": 0, "1": 1, "true": 1, ".": MISSED}
_BLANK = 3


def from_strings(table: Table, marking: Marking) -> Encounters:
    """An RMark-style table."""
    column = table.require(*HISTORY)
    histories = table.read(column, _history)
    marks = parse_marks(histories, table.error)
    if not any(text[0] == "0" for text in histories):
        _refuse_number_damage(table, column, histories)
    return _encounters(table, marking, marks, [column], None)


def from_matrix(table: Table, marking: Marking) -> Encounters:
    """A column of 0 and 1 for each occasion."""
    numbered = occasion_columns(table)
    columns = list(numbered.values())
    check_history_sizes(len(table), len(columns), table.error)
    marks = np.column_stack([table.integers(column, _mark).astype(np.uint8) for column in columns])
    blank = marks == _BLANK
    if (marks == 0).any():
        # An empty cell beside written zeros is clear only before marking, or in an empty column.
        after_marking = np.logical_or.accumulate(marks == 1, axis=1)
        for row, index in np.argwhere(blank & after_marking & ~blank.all(axis=0))[:1]:
            cause = "the cell is empty. Write 0 if not caught, or '.' if not looked for."
            raise table.error(cause, row, columns[index])
        marks[:, blank.all(axis=0)] = MISSED
    marks[marks == _BLANK] = 0
    if (marks == MISSED).any() and not (marks == 0).any() and not blank.any():
        for row, index in np.argwhere((marks == MISSED) & (marks == 1).any(axis=0))[:1]:
            cause = "there are no zeros, so this may mean not caught or not looked for. Write 0."
            raise table.error(cause, row, columns[index])
    numbers = np.array(list(numbered), dtype=np.int64)
    if numbers[-1] - numbers[0] >= MAX_YEAR_SPAN:
        raise table.error(f"the occasions span over {MAX_YEAR_SPAN:,} years, the limit.")
    if numbers[-1] == 99 and np.diff(numbers).max() > 30:
        raise table.error("write the years in the header with four digits.")
    try:
        years = marking.dated(numbers)
    except CellError as error:
        raise table.error(str(error)) from None
    # Occasions numbered without a gap may be live-dead pairs, which take two columns a year.
    plain = numbers[-1] <= 1000 and numbers[-1] - numbers[0] + 1 == len(numbers)
    undated = plain and years[0] == marking.occasions(1)[0]
    return _encounters(table, marking, marks, columns, None if undated else years)


def occasion_columns(table: Table) -> dict[int, int]:
    """The column of each occasion, by its year or number: 2005, y2005, V1, or no header at all."""
    if not any(table.header):
        first = set(distinct(table.columns[0]))
        has_names = len(first) == len(table) and not all(map(_is_mark, first))
        return dict(enumerate(range(has_names, len(table.header)), 1))
    candidates = _families(table)
    if len(candidates) > 1:  # the others may be measurements, such as mass1 and mass2
        binary = [family for family in candidates if _is_binary(table, family)]
        if len(binary) != 1:
            names = " or ".join(cells.quoted(table.header[each[0][1]]) for each in candidates[:5])
            raise table.error(f"it is unclear whether the occasions start at {names}.")
        candidates = binary
    numbered = dict(sorted(candidates[0])) if candidates else {}
    if candidates and len(numbered) < len(candidates[0]):
        raise table.error("an occasion appears twice in the header.")
    return numbered


def has_occasions(table: Table) -> bool:
    return any(_is_binary(table, family) for family in _families(table))


def _families(table: Table) -> list[list[tuple[int, int]]]:
    """The sets of columns whose names differ only in a number, as pairs of number and column."""
    families: dict[str, list[tuple[int, int]]] = {}
    for column, name in enumerate(table.header):
        if (year := cells.year_or_none(name)) is not None:
            families.setdefault("", []).append((year, column))
        elif match := _NUMBERED.fullmatch(name):
            families.setdefault(match[1].lower(), []).append((int(match[2]), column))
    return [family for family in families.values() if len(family) > 1]


def _is_binary(table: Table, family: list[tuple[int, int]]) -> bool:
    return all(all(map(_is_mark, distinct(table.columns[column]))) for _, column in family)


def _history(cell: Cell) -> str:
    if isinstance(cell, float) and not (cell.is_integer() and abs(cell) < 10**_EXACT_DIGITS):
        raise CellError(f"the history was stored as the number {cell:g}. {KEEP_AS_TEXT}")
    # Users protect leading zeros from spreadsheets with an apostrophe, or as ="0101".
    return cells.label(cell).removeprefix("=").strip("'\"").replace(" ", "")


def _refuse_number_damage(table: Table, column: int, histories: list[str]) -> None:
    """Histories that all start with 1 can pass through a number and keep their length."""
    if all(text.endswith(".0") for text in histories):
        raise table.error(f"the histories were written as numbers. {KEEP_AS_TEXT}", 0, column)
    if (
        len(histories[0]) > _EXACT_DIGITS
        and not any(text[_EXACT_DIGITS:].strip("0") for text in histories)
        and any(
            text[_EXACT_DIGITS - 1] == "1" or not isinstance(cell, str)
            for text, cell in zip(histories, table.columns[column], strict=True)
        )
    ):
        cause = f"every history ends in zeros after {_EXACT_DIGITS} digits, as rounded numbers do."
        raise table.error(f"{cause} {KEEP_AS_TEXT}", 0, column)


def _is_mark(cell: Cell) -> bool:
    try:
        _mark(cell)
    except CellError:
        return False
    return True


def _mark(cell: Cell) -> int:
    text = cells.label(cell).lower()
    if text in _MARKS or cells.is_missing(cell):
        return _MARKS.get(text, _BLANK)
    if cells.is_number(cell) and (value := cells.number(cell, ".")) in (0, 1):
        return int(value)
    raise CellError(f"{cells.quoted(cell)} is not 1, 0 or '.' (not looked for).")


def _frequencies(table: Table, taken: Collection[int | None]) -> Ints:
    column = table.find(*FREQUENCY)
    if column is None:
        for other, key in enumerate(table.keys):
            if other not in taken and (key in _MAYBE_FREQUENCY or key.startswith("freq")):
                raise table.error(
                    "is this the number of animals with each history? If so, set columns = "
                    f'{{ freq = "{table.header[other]}" }}; if not, rename it.',
                    column=other,
                )
        return np.ones(len(table), dtype=np.int64)
    values = table.numbers(column)
    table.refuse(np.isnan(values), column, "is not a frequency. Write 0 for no animals.")
    table.check_amounts(np.abs(values), column, most=MAX_ANIMALS)
    return values.astype(np.int64)


def _encounters(
    table: Table, marking: Marking, marks: Marks, columns: list[int], years: Ints | None
) -> Encounters:
    column = group_column(table, marking, columns)
    names, groups = row_groups(table, column, marking)
    if (named := table.find("animal", "ring", "band", "tag")) is not None:
        codes = coded(table.columns[named]).codes
        repeated = np.bincount(codes)[codes] > 1
        unnamed = table.integers(named, cells.is_missing) > 0
        table.refuse(repeated & ~unnamed, named, "has more than one history.")
    frequencies = _frequencies(table, [*columns, column])
    return Encounters(
        marks, frequencies, groups, names, row_ages(table, marking), table.error, years
    )
