"""What one cell of a table means: nothing, a label, a number or a year."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import cast

from ipmstan.data.limits import MAX_YEAR

# Workbooks and data frames give numbers as numbers, which no decimal mark can confuse.
Cell = str | int | float

_DASHES = "\u2010\u2011\u2012\u2013\u2014\u2212"
_MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "null", ".", "-", "--", *_DASHES])
_PLAIN_SIGNS = str.maketrans(dict.fromkeys(_DASHES, "-") | {"\u2019": "'"})
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060"))
_LONGEST_NUMBER = 400
_UNGROUPED = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_YEAR = re.compile(r"[xX]?(\d{1,4})(?:[.,]0{1,2}|(?<=\d{4})[.,]0+)?", re.ASCII)
_SEASON = re.compile(r"([xX])?(\d{4}) ?([-/_.]) ?(\d{1,2}|\d{4})", re.ASCII)
_GROUPED_YEAR = re.compile(r"([12])[., '](\d{3})", re.ASCII)


class CellError(ValueError):
    """Why a cell cannot be read. Whoever knows the cell's place turns it into an InputError."""


def label(cell: Cell) -> str:
    """The cell as text, without stray spaces."""
    if isinstance(cell, str):
        if cell.isascii():
            return cell.strip()
        return unicodedata.normalize("NFKC", cell).translate(_INVISIBLE).strip()
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def labels(column: Sequence[Cell]) -> list[str]:
    """The label of each cell; quick for the many plain names of animals."""
    texts = cast(Sequence[str], column)
    if set(map(type, column)) == {str} and "".join(texts).isascii():
        return list(map(str.strip, texts))
    return list(map(label, column))


def key(cell: Cell) -> str:
    """A name as it is compared: in any letter case, and with spaces, dots and underscores alike."""
    return " ".join(label(cell).casefold().replace("_", " ").replace(".", " ").split())


def quoted(cell: Cell) -> str:
    """The cell for a message: short, and on one line."""
    text = label(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and label(cell).lower() in _MISSING


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number under some choice of decimal mark."""
    if not isinstance(cell, str):
        return True
    text = _number_text(cell)
    return bool(_UNGROUPED.fullmatch(text) or _GROUPED.fullmatch(text))


def doubtful_mark(cell: Cell) -> str | None:
    """The mark in a number such as 1,234, which may be a decimal mark or may group thousands."""
    match = _TWO_WAYS.fullmatch(_number_text(cell)) if isinstance(cell, str) else None
    return match[1] if match else None


def proven_mark(cell: Cell) -> str | None:
    """The decimal mark that this cell shows beyond doubt, if any."""
    if not isinstance(cell, str) or cell.isdigit() or doubtful_mark(cell):
        return None
    text = _number_text(cell)
    if match := _UNGROUPED.fullmatch(text):
        return match[1] or match[2]
    match = _GROUPED.fullmatch(text)
    return match[2] if match else None


def number(cell: Cell, decimal: str | None = None) -> float:
    """The cell's value, or NaN if it is empty. `decimal` settles numbers such as 1,234."""
    if isinstance(cell, str):
        if is_missing(cell):
            return math.nan
        cell_value = float(_plain_number(cell, decimal))
    else:
        cell_value = float(cell) if abs(cell) < 1e308 else math.inf
    if math.isinf(cell_value):
        raise CellError(f"{quoted(cell)} is too large a number.")
    return cell_value


def year(cell: Cell) -> int:
    """The year in 1995, 1995.0, X1995 or 1995/96."""
    text = _number_text(label(cell))
    if match := _YEAR.fullmatch(text):
        return int(match[1])
    if isinstance(cell, str) and (match := _GROUPED_YEAR.fullmatch(text)):
        return int(match[1] + match[2])
    match = _SEASON.fullmatch(text)
    # R turns the header 1995/96 into X1995.96; without the X, that is a fraction.
    if match and (match[3] != "." or match[1]):
        start, end = int(match[2]), match[4]
        if str(start + 1).endswith(end):
            return start
    if is_missing(cell):
        raise CellError("the year is missing.")
    if _UNGROUPED.fullmatch(text) and (value := float(text.replace(",", "."))).is_integer():
        if 0 <= value <= MAX_YEAR:
            return int(value)
        raise CellError(f"{quoted(cell)} is not a year from 0 to {MAX_YEAR}.")
    raise CellError(f"{quoted(cell)} is not a year. Write it as 1995 or 1995/96.")


def year_or_none(cell: Cell) -> int | None:
    try:
        return year(cell)
    except CellError:
        return None


def _number_text(cell: str) -> str:
    # A leading apostrophe is how spreadsheets mark a number kept as text.
    text = label(cell)[:_LONGEST_NUMBER].removeprefix("'")
    if len(cell) >= _LONGEST_NUMBER and len(label(cell)) >= _LONGEST_NUMBER:
        return "too long"
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def _plain_number(cell: str, decimal: str | None) -> str:
    text = _number_text(cell)
    if match := _TWO_WAYS.fullmatch(text):
        as_decimal, as_thousands = text.replace(",", "."), text.replace(match[1], "")
        if decimal is None:
            raise CellError(
                f"{quoted(cell)} is ambiguous: it may mean {as_thousands} or {float(as_decimal):g}."
                ' Remove thousands separators, or give the decimal mark: decimal = "." or ",".'
            )
        return as_decimal if decimal == match[1] else as_thousands
    if _UNGROUPED.fullmatch(text):
        return text.replace(",", ".")
    if match := _GROUPED.fullmatch(text):
        return text.replace(match[1], "").replace(",", ".")
    raise CellError(f"{quoted(cell)} is not a number.")
