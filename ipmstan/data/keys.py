"""Checks on a data set's keys, which come straight from a study file."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.limits import MAX_ARRAYS, MAX_OCCASIONS, MAX_YEAR
from ipmstan.data.origin import Origin, shown
from ipmstan.errors import suggestion


def expression(origin: Origin, key: str, value: Any) -> str:
    """A rate expression, unparsed."""
    if _is_number(value):
        return str(value)
    if not isinstance(value, str) or not value.strip():
        raise origin.error(f"'{key}' must be an expression in quotes, not {shown(value)}.")
    return value.strip()


def expressions(origin: Origin, key: str, value: Any) -> tuple[str, ...]:
    return tuple(expression(origin, key, item) for item in _items(origin, key, value))


def choice(origin: Origin, key: str, value: Any, valid: Sequence[str]) -> str:
    if isinstance(value, str) and value.strip().lower() in valid:
        return value.strip().lower()
    raise origin.error(f"'{key}' cannot be {shown(value)}. {suggestion(str(value)[:60], valid)}")


def flag(origin: Origin, key: str, value: Any) -> bool | None:
    if value is not None and not isinstance(value, bool):
        raise origin.error(f"'{key}' must be true or false, not {shown(value)}.")
    return value


def whole(origin: Origin, key: str, value: Any) -> int | None:
    if value is None:
        return None
    if not _is_number(value) or value != int(value) or not 0 <= value <= MAX_YEAR:
        raise origin.error(
            f"'{key}' must be a whole number from 0 to {MAX_YEAR}, not {shown(value)}."
        )
    return int(value)


def interval_lengths(origin: Origin, value: Any, starts: range) -> dict[int, float]:
    """The length in years of the interval that starts in each year of `starts`."""
    if value is None:
        return {}
    lengths = _items(origin, "intervals", value)
    if not all(_is_number(length) and 0 < length <= MAX_OCCASIONS for length in lengths):
        raise origin.error(f"'intervals' must list positive numbers of years, not {shown(value)}.")
    if len(lengths) != len(starts):
        raise origin.error(
            f"'intervals' has {len(lengths)} lengths, but the data have {len(starts)} intervals: "
            f"one that starts at each occasion from {starts.start} to {starts.stop - 1}."
        )
    return dict(zip(starts, map(float, lengths), strict=True))


@dataclass(frozen=True)
class Marking:
    """What the study says about marked animals, beyond what their file says."""

    first_year: int | None = None
    groups: tuple[str, ...] = ()
    ages: dict[str, int] = field(default_factory=dict)  # label in lower case -> age class
    age_classes: int = 1
    individual_covariates: int | None = None
    live_dead: bool | None = None
    year_start: int = 1
    day_first: bool | None = None

    @classmethod
    def checked(
        cls,
        origin: Origin,
        age_classes: int,
        first_year: Any,
        groups: Any,
        ages: Any,
        individual_covariates: Any = None,
        year_start: Any = 1,
        day_first: Any = None,
        live_dead: Any = None,
    ) -> "Marking":
        names = () if groups is None else _labels(origin, "groups", groups)
        by_class = [] if ages is None else _items(origin, "ages", ages)
        pairs = [
            (text.casefold(), age)
            for age, item in enumerate(by_class)
            for text in _labels(origin, "ages", item)
        ]
        for key, listed in (("groups", names), ("ages", [text for text, _ in pairs])):
            if len({text.casefold() for text in listed}) < len(listed):
                raise origin.error(f"'{key}' has the same name twice.")
        year_start = whole(origin, "year_start", year_start)
        if year_start is None or not 1 <= year_start <= 12:
            raise origin.error(f"'year_start' must be a month from 1 to 12, not {year_start}.")
        return cls(
            whole(origin, "first_year", first_year),
            names,
            dict(pairs),
            age_classes,
            whole(origin, "individual_covariates", individual_covariates),
            flag(origin, "live_dead", live_dead),
            year_start,
            flag(origin, "day_first", day_first),
        )

    def occasions(self, count: int) -> Ints:
        """The years of occasions that the file does not date."""
        return np.arange(count, dtype=np.int64) + (
            1 if self.first_year is None else self.first_year
        )

    def dated(self, numbers: Ints) -> Ints:
        """The years of occasions that the file numbers, or itself dates."""
        first = int(numbers.min())
        if self.first_year is None:
            return numbers + (first == 0)
        if first > 1000 and first != self.first_year:
            raise CellError(
                f"'first_year' is {self.first_year}, but the data start in {first}. "
                "They have their own years: leave 'first_year' out."
            )
        return numbers - first + self.first_year

    def age_of(self, cell: Cell) -> int:
        """The age class of a label in `ages`; without `ages`, of an age in years."""
        text = cells.label(cell).casefold()
        if text in self.ages:
            return min(self.ages[text], self.age_classes - 1)
        if cells.is_missing(cell):
            raise CellError("the age at marking is missing.")
        if self.ages:
            raise CellError(f"{cells.quoted(cell)} is not in 'ages'. {suggestion(text, self.ages)}")
        years = cells.year_or_none(cell)
        if years is None:
            raise CellError(f"{cells.quoted(cell)} is not an age in years. {NAME_THE_AGES}")
        return min(years, self.age_classes - 1)

    def frequency_columns(self) -> list[tuple[str | None, int]]:
        """The group and age class of each frequency column of a MARK file."""
        if not self.groups:
            if len(set(self.ages.values())) > 1:
                # Files often have the adults first, so the order of `ages` would be a bad guess.
                raise CellError(
                    "name the file's frequency columns or matrices, in the file's order, "
                    'as in groups = ["adult", "young"].'
                )
            return [(None, 0)]
        columns: list[tuple[str | None, int]] = []
        for name in self.groups:
            ages = [word for word in name.split() if word.casefold() in self.ages]
            if self.ages and len(ages) != 1:
                raise CellError(
                    f"the group '{name}' does not say which of 'ages' it was marked at. "
                    'Name each frequency column in full, as in groups = ["male young", ...].'
                )
            group = " ".join(word for word in name.split() if word not in ages)
            columns.append((group or None, self.age_of(ages[0]) if ages else 0))
        return columns


NAME_THE_AGES = 'List the labels in the order of the survival rates: ages = ["young", "adult"].'


def _is_number(value: Any) -> bool:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return False
    return -math.inf < value < math.inf and abs(value) < 1e300  # type: ignore[operator]


def _items(origin: Origin, key: str, value: Any) -> list[Any]:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not 0 < len(items) <= MAX_ARRAYS:
        raise origin.error(f"'{key}' must list from 1 to {MAX_ARRAYS:,} entries.")
    return items


def _labels(origin: Origin, key: str, value: Any) -> tuple[str, ...]:
    items = _items(origin, key, value)
    if not all(_is_number(item) or (isinstance(item, str) and item.strip()) for item in items):
        raise origin.error(f"'{key}' must list names, not {shown(value)}.")
    return tuple(map(cells.label, items))
