"""The one table reader: from a file or a data frame to a Table, without what surrounds the data."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, zip_longest

from ipmstan.data import cells, frames
from ipmstan.data.cells import Cell
from ipmstan.data.grid import SPACES, Grid, Row, filled, find_header, is_comment, text_grid
from ipmstan.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS
from ipmstan.data.origin import Origin
from ipmstan.data.spacing import aligned_rows
from ipmstan.data.table import Table
from ipmstan.data.text import decode, read_bytes
from ipmstan.errors import InputError, suggestion

_CHUNK = 500  # rows at a time: few enough to be freed before the garbage collector visits them
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_TOTAL = re.compile(
    r"(grand |column )?(totals?|totaa?le?|sums?|summe|summa|gesamt)\b.*|all( years)?"
)
_ROW_NAMES = re.compile(r"unnamed: \d+|\.\.\.1")  # what pandas and readr call a blank header


def load(origin: Origin) -> str | Grid | None:
    """A text file's text or a workbook's rows; None for data that is not in a file."""
    if not origin.is_file:
        content = b""
    elif (content := read_bytes(origin.data)).startswith(_ZIP):
        return frames.workbook_grid(content, origin.source, origin.sheet)
    if content.startswith(_OLD_EXCEL):
        raise origin.error(
            "this is an old .xls workbook, or one with a password. Save it as .xlsx or CSV."
        )
    if origin.sheet is not None:
        raise origin.error("'sheet' is given, but this is not an Excel workbook.")
    return decode(content, origin.source, origin.encoding) if origin.is_file else None


def read_table(origin: Origin, names: Collection[str], any_name: bool = False) -> Table:
    """Read a table whose header has some of `names`. With `any_name`, `columns` may add others."""
    return as_table(load(origin), origin, names, any_name)


def as_table(
    content: str | Grid | None, origin: Origin, names: Collection[str], any_name: bool = False
) -> Table:
    for ours in origin.columns:
        if not any_name and cells.key(ours) not in names:
            raise origin.error(f"'columns' has an unknown name '{ours}'. {suggestion(ours, names)}")
    expected = {*names, *map(cells.key, origin.columns.values())}
    if content is None:
        table = _from_frame(origin)
    else:
        grid = text_grid(content, origin.source, expected) if isinstance(content, str) else content
        table = _from_grid(grid, expected)
    table = _renamed(_without_margins(table), origin)
    if not len(table):
        raise table.error("there are no rows of data below the header.")
    return table


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cells.key(cell)))


def _from_frame(origin: Origin) -> Table:
    if not origin.is_frame:
        kind = type(origin.data).__name__
        raise origin.error(f"the data must be a file's path or a pandas DataFrame, not a {kind}.")
    _check_size(origin.source, *origin.data.shape)
    header, columns = frames.frame_columns(origin.data)
    return _table(origin.source, header, columns, range(1, len(origin.data) + 1), None)


def _from_grid(grid: Grid, names: Collection[str]) -> Table:
    rows = iter(grid.rows)
    top: list[tuple[int, Row]] = []
    for number, row in enumerate(rows, 1):
        _check_size(grid.place, 1, len(row))
        if any(cell != "" and cells.label(cell) for cell in row):
            top.append((number, row))
        if len(top) > MAX_TITLE_ROWS + 4:
            break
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
    if not found and all(cell in ("0", "1", ".", "", 0, 1) for cell in header):
        header, body = [""] * len(header), top[at:]  # a 0/1 matrix needs no header
    if _has_row_names(header, [row for _, row in body], grid):
        header.insert(0, "")
    numbered = chain(body, enumerate(rows, top[-1][0] + 1))
    if grid.delimiter == SPACES:
        numbered = aligned_rows(numbered, header, top[at][0], grid)  # type: ignore[assignment]
    columns, numbers = _by_column(numbered, header, grid)
    return _table(grid.place, header, columns, numbers, grid.delimiter)


def _has_row_names(header: Row, body: Sequence[Row], grid: Grid) -> bool:
    """Whether this is from R's write.table, which leaves the row names out of the header."""
    if grid.delimiter is None or not body or any(len(row) != len(header) + 1 for row in body):
        return False
    # Unquoted decimal commas, and a delimiter at the end of each row, also add a cell.
    return any(row[-1] != "" for row in body) and (
        grid.delimiter != "," or grid.text.startswith('"') and '\n"' in grid.text
    )


def _by_column(
    numbered: Iterator[tuple[int, Row]], header: Row, grid: Grid
) -> tuple[list[list[Cell]], list[int]]:
    columns: list[list[Cell]] = [[] for _ in header]
    numbers: list[int] = []
    named = max((i + 1 for i, cell in enumerate(header) if cell != ""), default=len(header))
    while chunk := list(islice(numbered, _CHUNK)):
        chunk_numbers, rows = zip(*chunk, strict=True)
        width = max(len(columns), *map(len, rows))
        _check_size(grid.place, len(numbers) + len(rows), width)
        if width > len(header) and grid.delimiter is not None:
            _refuse_long_rows(chunk, len(header), named, grid)
        columns += [[""] * len(numbers) for _ in range(width - len(columns))]
        blank = ("",) * len(rows)
        for column, part in zip_longest(columns, zip_longest(*rows, fillvalue=""), fillvalue=blank):
            if len(numbers) >= _CHUNK:  # equal cells share one string, to save memory
                part = map(dict(zip(part, part, strict=True)).__getitem__, part)  # type: ignore[assignment]
            column.extend(part)  # type: ignore[union-attr]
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


def _check_size(place: str, rows: int, columns: int) -> None:
    sizes = {"rows": MAX_ROWS, "columns": MAX_COLUMNS, "cells": MAX_CELLS}
    for (what, limit), size in zip(sizes.items(), (rows, columns, rows * columns), strict=True):
        if size > limit:
            raise InputError(f"{place}: the table has more than {limit:,} {what}, the limit.")


def _table(
    place: str, header: Row, columns: list[list[Cell]], numbers: Sequence[int], mark: str | None
) -> Table:
    names = [cells.label(cell) for cell in header] + [""] * (len(columns) - len(header))
    names = ["" if _ROW_NAMES.fullmatch(name.lower()) else name for name in names]
    kept = [i for i, name in enumerate(names) if name or not all(map(cells.is_missing, columns[i]))]
    if not kept:
        raise InputError(f"{place}: the table is empty.")
    kept_names = tuple(names[i] for i in kept)
    keys = tuple(map(cells.key, kept_names))
    return Table(place, kept_names, keys, [columns[i] for i in kept], numbers, mark)


def _without_margins(table: Table) -> Table:
    """Drop empty rows, comments, repeats of the header, and notes below the data."""
    first = table.columns[0]
    suspects = {
        cell
        for cell in set(first)
        if isinstance(cell, str)
        and not cell[-1:].isdigit()
        and (cells.is_missing(cell) or cells.label(cell) == table.header[0])
    }
    comments = {cell for cell in set(first) if isinstance(cell, str) and cell.startswith("#")}
    suspects |= comments
    dropped = set()
    for row in (row for row, cell in enumerate(first) if cell in suspects) if suspects else ():
        content = [column[row] for column in table.columns]
        if (
            all(map(cells.is_missing, content))
            or tuple(map(cells.label, content)) == table.header
            or (is_comment(content) and not re.match(r"#\w*\d\w*$", str(content[0])))
        ):
            dropped.add(row)
    for row in reversed(range(len(table)) if len(table.columns) > 1 else ()):
        if row not in dropped and not _is_note([column[row] for column in table.columns]):
            break
        dropped.add(row)
    return (
        table.take([row for row in range(len(table)) if row not in dropped]) if dropped else table
    )


def _is_note(row: Row) -> bool:
    content = filled(row)
    words = " ".join(map(str, content)).split()
    return (
        len(words) > 1
        and not words[0][0].isdigit()
        and (len(content) == 1 or not any(map(_starts_with_digit, content)))
        and (len(content) == 1 or words[0].endswith(":") or words[0].startswith("*"))
    )


def _starts_with_digit(cell: Cell) -> bool:
    return cells.label(cell)[:1].isdigit()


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
