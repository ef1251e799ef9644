"""Dates of capture, as people write them."""

import datetime
import re
from dataclasses import dataclass

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.coded import distinct
from ipmstan.data.table import Table

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"(t|,? (at )?)\d{1,2}:\d\d.*")
_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)", re.ASCII)


@dataclass(frozen=True)
class _Readings:
    """A date read with the day first and with the month first; None where that is impossible."""

    day_first: datetime.date | None
    month_first: datetime.date | None


def study_years(table: Table, column: int, year_start: int, day_first: bool | None) -> Ints:
    """The year of each date, where a year starts on the first of the month `year_start`."""
    order = _order(table, column, day_first)

    def meaning(cell: Cell) -> int:
        if year_start == 1 and (year := cells.year_or_none(cell) or 0) > 1000:
            return year
        return _only({date.year - (date.month < year_start) for date in _dates(cell, order)}, cell)

    return table.years(column, meaning)


def day_numbers(table: Table, column: int, day_first: bool | None) -> Ints:
    order = _order(table, column, day_first)
    return table.integers(
        column, lambda cell: _only({date.toordinal() for date in _dates(cell, order)}, cell)
    )


def _only(meanings: set[int], cell: Cell) -> int:
    if len(meanings) > 1:
        raise CellError(
            f"it is unclear whether the day or the month comes first in {cells.quoted(cell)}. "
            "Set day_first = true or false."
        )
    return meanings.pop()


def _order(table: Table, column: int, day_first: bool | None) -> bool | None:
    """Whether the day comes first, if the user says so or the column's dates all agree on it."""
    if day_first is not None:
        return day_first
    shown = set()
    for cell in distinct(table.columns[column]):
        readings = _readings(cell)
        if (readings.day_first is None) != (readings.month_first is None):
            shown.add(readings.month_first is None)
    return shown.pop() if len(shown) == 1 else None


def _dates(cell: Cell, day_first: bool | None) -> list[datetime.date]:
    readings = _readings(cell)
    allowed = {True: [readings.day_first], False: [readings.month_first]}
    both = [readings.day_first, readings.month_first]
    dates = [date for date in (both if day_first is None else allowed[day_first]) if date]
    if dates:
        return dates
    if cells.is_missing(cell):
        raise CellError("the date is missing.")
    raise CellError(f"{cells.quoted(cell)} is not a date with a full year, such as 2005-06-30.")


def _readings(cell: Cell) -> _Readings:
    text = _TIME.sub("", cells.label(cell)[:60].lower())
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = _PARTS.findall(text)
    numbers = [digits for digits, _ in parts if digits]
    months = [str(_MONTHS.index(word[:3]) + 1) for _, word in parts if word[:3] in _MONTHS]
    if len(months) == 1 and len(numbers) == 2:
        day, year = sorted(numbers, key=len)
        date = _date(year, months[0], day)
    elif len(numbers) != 3:
        date = None
    elif len(numbers[0]) == 4:
        date = _date(*numbers)
    else:
        first, second, year = numbers
        return _Readings(_date(year, second, first), _date(year, first, second))
    return _Readings(date, date)


def _date(year: str, month: str, day: str) -> datetime.date | None:
    try:
        date = datetime.date(int(year), int(month), int(day))
    except (OverflowError, ValueError):
        return None
    return date if date.year > 1000 else None
