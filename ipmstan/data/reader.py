"""The one table reader: from a file or a data frame to a Table, without what surrounds the data."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, repeat, zip_longest

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells, frames
from ipmstan.data.cells import Cell
from ipmstan.data.coded import distinct
from ipmstan.data.grid import (
    SPACES,
    Grid,
    Row,
    check_size,
    filled,
    find_header,
    is_comment,
    text_grid,
    top_rows,
)
from ipmstan.data.margins import without_margins
from ipmstan.data.origin import Origin
from ipmstan.data.spacing import aligned_rows
from ipmstan.data.table import Table
from ipmstan.data.text import decode, read_bytes
from ipmstan.data.workbook import workbook_grid
from ipmstan.errors import InputError, suggestion

_CHUNK = 500  # rows at a time: few enough to be freed before the garbage collector visits them
_LONG_TEXT = 2_000_000  # characters, above which importing pandas pays
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ROW_NAMES = re.compile(r"unnamed: \d+|\.\.\.1")  # what pandas and readr call a blank header


def load(origin: Origin, names: Collection[str]) -> str | Grid | None:
    """A text file's text or a workbook's rows; None for data that is not in a file."""
    if not origin.is_file:
        content = b""
    elif (content := read_bytes(origin.data)).startswith(_ZIP):
        return workbook_grid(content, origin.source, origin.sheet, _expected(origin, names))
    if content.startswith(_OLD_EXCEL):
        raise origin.error(
            "this is an old .xls workbook, or one with a password. Save it as .xlsx or CSV."
        )
    if origin.sheet is not None:
        raise origin.error("'sheet' is given, but this is not an Excel workbook.")
    return decode(content, origin.source, origin.encoding) if origin.is_file else None


def read_table(origin: Origin, names: Collection[str], any_name: bool = False) -> Table:
    """Read a table whose header has some of `names`. With `any_name`, `columns` may add others."""
    return as_table(load(origin, names), origin, names, any_name)


def as_table(
    content: str | Grid | None, origin: Origin, names: Collection[str], any_name: bool = False
) -> Table:
    for ours in origin.columns:
        if not any_name and cells.key(ours) not in names:
            raise origin.error(f"'columns' has an unknown name '{ours}'. {suggestion(ours, names)}")
    expected = _expected(origin, names)
    if content is None:
        table = _from_frame(origin)
    else:
        grid = text_grid(content, origin.source, expected) if isinstance(content, str) else content
        table = _from_grid(grid, expected)
    table = _renamed(without_margins(table), origin)
    if not len(table):
        raise table.error("there are no rows of data below the header.")
    return table


def _expected(origin: Origin, names: Collection[str]) -> set[str]:
    return {*names, *map(cells.key, origin.columns.values())}


def _from_frame(origin: Origin) -> Table:
    if not origin.is_frame:
        kind = type(origin.data).__name__
        raise origin.error(f"the data must be a file's path or a pandas DataFrame, not a {kind}.")
    check_size(origin.source, *origin.data.shape)
    header, columns = frames.frame_columns(origin.data)
    return _table(origin.source, header, columns, np.arange(len(origin.data)) + 1, None)


def _from_grid(grid: Grid, names: Collection[str]) -> Table:
    rows = iter(grid.rows)
    top = top_rows(rows, grid.place)
    if not top:
        raise InputError(f"{grid.place}: the file is empty.")
    at, found = find_header([row for _, row in top], names)
    for number, row in top[:at]:
        if len(filled(row)) > 1 and all(map(cells.is_number, filled(row))):
            raise InputError(f"{grid.place}, row {number}: there are numbers above the header.")
    header, body = list(top[at][1]), top[at + 1 :]
    if found and is_comment(header):  # as NumPy writes it
        first = str(header[0]).lstrip("# ")
        header[:1] = [first] if first or grid.delimiter != SPACES else []
    if not found and "ch" in names and (missing := _missing_header(header)):
        header, body = missing, top[at:]
    if _has_row_names(header, [row for _, row in body], grid):
        header.insert(0, "")
    if len(grid.text) > _LONG_TEXT and body:
        plain = frames.plain_columns(grid, body[0][0], body[0][1], len(header))
        if plain is not None:
            lines = body[0][0] + np.arange(len(plain[0]))
            return _table(grid.place, header, plain, lines, grid.delimiter)
    numbered: Iterator[tuple[int, Row]] = chain(body, enumerate(rows, top[-1][0] + 1))
    if grid.delimiter == SPACES:
        numbered = aligned_rows(numbered, header, top[at][0], grid)
    columns, numbers = _by_column(numbered, header, grid)
    return _table(grid.place, header, columns, np.array(numbers, dtype=np.int64), grid.delimiter)


def _missing_header(row: Row) -> list[Cell] | None:
    """A header for capture histories that start without one; None if the row is no history."""
    first, *rest = map(cells.label, row)
    if not rest:
        return ["ch"] if re.fullmatch(r"[01.]{2,}", first) else None
    return [""] * len(row) if first and set(rest) <= {"0", "1", ".", "", "NA"} else None


def _has_row_names(header: Row, body: Sequence[Row], grid: Grid) -> bool:
    """Whether this is from R's write.table, which leaves the row names out of the header."""
    if grid.delimiter is None or not body or any(len(row) != len(header) + 1 for row in body):
        return False
    if cells.key(header[0]) == "year" and all(
        (cells.year_or_none(row[0]) or 0) > 1000 > (cells.year_or_none(row[1]) or 0) for row in body
    ):
        return False  # the years are under their header, so it is the last column that has none
    # Unquoted decimal commas, and a delimiter at the end of each row, also add a cell.
    return any(row[-1] != "" for row in body) and (
        grid.delimiter != "," or (grid.text.startswith('"') and '\n"' in grid.text)
    )


def _by_column(
    numbered: Iterator[tuple[int, Row]], header: Row, grid: Grid
) -> tuple[list[list[Cell]], list[int]]:
    columns: list[list[Cell]] = [[] for _ in header]
    numbers: list[int] = []
    named = max((i + 1 for i, cell in enumerate(header) if cell != ""), default=len(header))
    numbered = (pair for pair in numbered if pair[1].count("") < len(pair[1]))
    while chunk := list(islice(numbered, _CHUNK)):
        chunk_numbers, rows = zip(*chunk, strict=True)
        width = max(len(columns), *map(len, rows))
        check_size(grid.place, len(numbers) + len(rows), width)
        if width > len(header) and grid.delimiter is not None:
            _refuse_long_rows(chunk, len(header), named, grid)
        columns += [[""] * len(numbers) for _ in range(width - len(columns))]
        parts = chain(zip_longest(*rows, fillvalue=""), repeat(("",) * len(rows)))
        for column, part in zip(columns, parts, strict=False):
            if numbers:  # in a long table, equal cells share one string to save memory
                column.extend(map(dict(zip(part, part, strict=True)).__getitem__, part))
            else:
                column.extend(part)
        numbers.extend(chunk_numbers)
    return columns, numbers


def _refuse_long_rows(chunk: list[tuple[int, Row]], width: int, named: int, grid: Grid) -> None:
    for number, row in chunk:
        if filled(row[width:]) and not is_comment(row) and any(map(cells.is_number, row)):
            hint = " Is there a comma inside a number?" if grid.delimiter == "," else ""
            raise InputError(
                f"{grid.place}, row {number}: the row has {len(row)} cells, "
                f"but the header has {named}.{hint}"
            )


def _table(
    place: str, header: Row, columns: Sequence[Row], numbers: Ints, mark: str | None
) -> Table:
    names = [cells.label(cell) for cell in header] + [""] * (len(columns) - len(header))
    names = ["" if _ROW_NAMES.fullmatch(name.lower()) else name for name in names]
    kept = [
        i
        for i, name in enumerate(names)
        if name or not all(map(cells.is_missing, distinct(columns[i])))
    ]
    if not kept:
        raise InputError(f"{place}: the table is empty.")
    kept_names = tuple(names[i] for i in kept)
    keys = tuple(map(cells.key, kept_names))
    return Table(place, kept_names, keys, [columns[i] for i in kept], numbers, mark)


def _renamed(table: Table, origin: Origin) -> Table:
    """Give the columns that the user maps our names. A column that had such a name loses it."""
    mapped: dict[int, str] = {}
    for ours, theirs in origin.columns.items():
        column = table.find(cells.key(theirs))
        if column is None:
            raise table.error(f"there is no column '{theirs}'. {table.suggest(theirs)}")
        if column in mapped:
            raise table.error(f"'columns' uses the column '{theirs}' twice.")
        mapped[column] = cells.key(ours)
    keys = [
        mapped.get(column, f"{key} (unused)" if key in mapped.values() else key)
        for column, key in enumerate(table.keys)
    ]
    return replace(table, keys=tuple(keys), decimal=origin.decimal)
