"""The raw rows of delimited text, and the search for the header among rows of any origin."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, repeat
from typing import Any

from ipmstan.data import cells
from ipmstan.data.cells import Cell
from ipmstan.data.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS
from ipmstan.errors import InputError

Row = Sequence[Cell]

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_DECLARED = re.compile(r'"?sep=(.)"?[ \t,;]*\n', re.IGNORECASE)  # Excel's own first line
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|\S+')
_BLOCK = 1 << 18
_SAMPLED_LINE = 20_000
_LONGEST_LINE = 1_000_000


@dataclass(frozen=True)
class Grid:
    """Rows as they were saved, with titles and empty rows."""

    rows: Iterable[Row]
    place: str  # the file and the sheet, for messages
    delimiter: str | None = None  # None where cells were never text on a line
    text: str = ""


def text_grid(text: str, source: str, names: Collection[str]) -> Grid:
    """Split text by the delimiter that reveals most of the expected column `names`."""
    check_size(source, text.count("\n"), 1)
    if declared := _DECLARED.match(text):
        text = text[declared.end() - 1 :]
    if declared and declared[1] in _DELIMITERS:
        delimiter = declared[1]
    else:
        delimiter = _delimiter(text, source, names)
    return Grid(_rows(text, source, delimiter), source, delimiter, text)


def lines(text: str, source: str) -> Iterator[str]:
    """The lines, a block at a time, so that a large file is not held twice."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > _BLOCK + _LONGEST_LINE:
            raise InputError(f"{source}: a line is longer than {_LONGEST_LINE:,} characters.")
        yield from text[start:end].removesuffix("\n").split("\n")
        start = end


def word_spans(line: str) -> list[tuple[int, int]]:
    return [match.span() for match in _WORD.finditer(line)]


def top_rows(rows: Iterator[Row], place: str) -> list[tuple[int, Row]]:
    """The first non-empty rows with their numbers: any title, the header and some data."""
    top: list[tuple[int, Row]] = []
    for number, row in enumerate(rows, 1):
        if row.count("") < len(row) and any(map(cells.label, row)):
            check_size(place, 1, len(row))
            top.append((number, row))
        if len(top) > MAX_TITLE_ROWS + 4:
            break
    return top


def check_size(place: str, rows: int, columns: int) -> None:
    sizes = {"rows": MAX_ROWS, "columns": MAX_COLUMNS, "cells": MAX_CELLS}
    for (what, limit), size in zip(sizes.items(), (rows, columns, rows * columns), strict=True):
        if size > limit:
            raise InputError(f"{place}: the table has more than {limit:,} {what}, the limit.")


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row if cell != "" and cells.label(cell)]


def is_comment(row: Row) -> bool:
    """Whether the row starts with #, other than as a spreadsheet error such as #REF!."""
    first = row[0] if row else ""
    return (
        isinstance(first, str)
        and first.startswith("#")
        and not re.fullmatch(r"#(N/A|[A-Z/0]+[!?]|#{2,})", first)
    )


def find_header(rows: Sequence[Row], names: Collection[str]) -> tuple[int, int]:
    """Which of these non-empty rows is the header, and how many expected names it has."""
    best, best_rank = 0, (0, False)
    numeric_rows = 0
    for index, row in enumerate(rows):
        words = {cell for cell in row[:MAX_COLUMNS] if isinstance(cell, str) and not cell.isdigit()}
        found = len({cells.key(word.lstrip("#")) for word in words}.intersection(names))
        if found:
            # Of a title and a header with the same words, the header is the one next to the data.
            below = rows[index + 1] if index + 1 < len(rows) else ()
            rank = (found, any(map(cells.is_number, below)))
            if rank > best_rank:
                best, best_rank = index, rank
        elif best_rank[0] and any(map(cells.is_number, row)):
            numeric_rows += 1
            if numeric_rows == 3:
                break
    if best_rank[0]:
        return best, best_rank[0]
    widths = [0 if is_comment(row) else len(filled(row)) for row in rows]
    usual = Counter(widths).most_common(1)[0][0] if rows else 0
    return next(
        (i for i, width in enumerate(widths) if width >= max(usual - 1, min(usual, 2))), 0
    ), 0


def _delimiter(text: str, source: str, names: Collection[str]) -> str:
    start = list(islice(filter(str.strip, lines(text, source)), MAX_TITLE_ROWS + 5))
    sample = "\n".join(line[:_SAMPLED_LINE] for line in start)
    best, best_rank = ",", (-1, False)
    for delimiter in _DELIMITERS:
        if delimiter not in sample:
            continue
        split = [line for line in start if delimiter in line.strip(" ")]
        try:
            rows = list(_rows(sample, source, delimiter, strict=False))
        except InputError:
            continue
        rank = (find_header(rows, names)[1], 2 * len(split) > len(start))
        if rank > best_rank and (delimiter != SPACES or rank > (0, False)):
            best, best_rank = delimiter, rank
    return best


def _rows(text: str, source: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    if delimiter == SPACES:
        yield from map(_words, lines(text, source))
        return
    # The line ends matter only inside quotes, where they keep 12 and 34 from becoming 1234.
    whole_lines = (line + "\n" for line in lines(text, source))
    reader = csv.reader(whole_lines, delimiter=delimiter, skipinitialspace=True)
    try:
        if strict and '"' in text:
            yield from _closed_quotes(reader, source, delimiter)
        else:
            yield from reader
    except csv.Error:
        raise InputError(
            f"{source}, row {reader.line_num}: a cell is too long, or a quotation mark "
            "above this row is never closed."
        ) from None


def _closed_quotes(reader: Any, source: str, delimiter: str) -> Iterator[Row]:
    """Refuse a stray quotation mark, which would swallow the rows after it into one cell."""
    line = 0
    for row in reader:
        if reader.line_num > line + 1:
            swallowed = (part for cell in row for part in cell.split("\n")[1:])
            for part in map(str.split, swallowed, repeat(delimiter)):
                if len(part) >= max(len(row), 2) and any(map(cells.is_number, part)):
                    raise InputError(f"{source}, row {line + 1}: a quotation mark is never closed.")
        line = reader.line_num
        yield row


def _words(line: str) -> Row:
    if '"' not in line:
        return line.split()
    return [match[0] if match[1] is None else match[1] for match in _WORD.finditer(line)]
