"""Tables with one row per capture: which animal, when, and at what age."""

import re
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Flags, Ints
from ipmstan.data import cells, dates
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.classes import group_column, row_ages, row_groups
from ipmstan.data.coded import coded, distinct
from ipmstan.data.encounters import Encounters, check_history_sizes, tally_recoveries
from ipmstan.data.keys import Marking
from ipmstan.data.observations import MArray
from ipmstan.data.table import Table
from ipmstan.errors import InputError

ANIMAL = (
    "animal",
    "animal id",
    "ring",
    "ring number",
    "ring no",
    "band",
    "tag",
    "individual",
    "id",
)
WHEN = ("occasion", "year", "date")
_CAUGHT = ("caught", "captured", "detected", "detection", "seen")
FLAGS = ("dead", "lost", *_CAUGHT)

_YES = frozenset(["1", "yes", "y", "true", "t", "x", "dead", "recovered", "recovery", "lost"])
_NO = frozenset(["0", "no", "n", "false", "f", "alive", "live", "ringed", "released", "recaptured"])
_ROUNDED = re.compile(r"^\d([.,]\d+)?e\+\d+$", re.MULTILINE)


@dataclass(frozen=True, eq=False)
class _Records:
    """The rows as numbers. Animals count from 0, and `first` is the row of each one's marking."""

    table: Table
    animal: Ints
    when: Ints
    dead: Flags
    first: Ints
    years: Ints  # in which anybody looked for live animals

    def blame(self, cause: str, animal: int | None) -> InputError:
        return self.table.error(cause, None if animal is None else int(self.first[animal]))

    def refuse(self, wrong: Flags, cause: str) -> None:
        self.table.refuse(wrong, self.table.require(*ANIMAL), cause)


def live_encounters(table: Table, marking: Marking, closed: bool) -> Encounters:
    """A history for each animal, over the years in which any animal was caught."""
    records = _records(table, marking, closed)
    alive = ~records.dead if records.dead.any() else slice(None)
    animal, when = records.animal[alive], records.when[alive]
    years = records.years
    column_of = np.cumsum(np.bincount(years)) - 1
    check_history_sizes(len(records.first), len(years), records.blame)
    marks = np.zeros((len(records.first), len(years)), dtype=np.uint8)
    marks[animal, column_of[when]] = 1
    frequencies = np.ones(len(marks), dtype=np.int64)
    lost = _flags(records.table, table.find("lost"))
    _refuse_later_records(records, lost, "is caught again after it was lost on capture.")
    frequencies[records.animal[lost]] = -1
    return _encounters(records, marking, marks, frequencies, years)


def recoveries(table: Table, marking: Marking) -> tuple[MArray, ...]:
    """Recoveries in every year from the first record to the last."""
    if _dead_column(table) is None:
        table.require("dead")
    records = _records(table, marking, closed=False)
    records.refuse(
        _flags(records.table, table.find("lost")), "is lost on capture, so it is no release."
    )
    years = np.arange(records.when.min(), records.when.max() + 1)
    animals = np.ones(len(records.first), dtype=np.int64)
    found_at = animals * len(years)
    found_at[records.animal[records.dead]] = records.when[records.dead] - years[0]
    listed = _encounters(records, marking, np.empty((len(animals), 0), np.uint8), animals, years)
    ringed_at = records.when[records.first] - years[0]
    return tally_recoveries(listed, years, ringed_at, found_at, np.ones(len(years), dtype=bool))


def _records(table: Table, marking: Marking, closed: bool) -> _Records:
    animal, when = _animals(table, table.require(*ANIMAL)), _occasions(table, marking, closed)
    dead = _flags(table, _dead_column(table))
    years = np.flatnonzero(np.bincount(when[~dead]))
    if (column := table.find(*_CAUGHT)) is not None:
        table.refuse(table.integers(column, cells.is_missing) > 0, column, "is neither 1 nor 0.")
        rows = np.flatnonzero(_flags(table, column) | dead)
        if not rows.size:
            raise table.error("no animal was caught.", column=column)
        table, when, dead = table.take(rows), when[rows], dead[rows]
        animal = np.unique(animal[rows], return_inverse=True)[1]
    else:
        _refuse_other_layouts(table, animal, len(years))
    # Of the rows at an animal's first occasion, one with an age says most; live rows come first.
    age_column = table.find("age")
    no_age = 0 if age_column is None else table.integers(age_column, cells.is_missing)
    first = _first_rows(animal, (when * 2 + dead) * 2 + no_age)
    records = _Records(table, animal, when, dead, first, years)
    if dead.any():
        if closed:
            records.refuse(dead, "is dead, and a population that loses animals is not closed.")
        records.refuse(dead[first][animal] & dead, "has a recovery before ringing, or no ringing.")
        _refuse_later_records(records, dead, "has a record after its death.")
    return records


def _refuse_other_layouts(table: Table, animal: Ints, years: int) -> None:
    """Tables that would pass as captures in which no animal, or every animal, is caught again."""
    column, animals = table.require(*ANIMAL), int(animal.max()) + 1
    if animals == len(table) and table.keys[column] == "id":
        cause = (
            'no id is in two rows. Name the animals\' column: columns = { animal = "its name" }.'
        )
        raise table.error(cause, column=column)
    for column in range(len(table.keys) if animals * years == len(table) else 0):
        flags = {cells.label(cell).lower() for cell in distinct(table.columns[column])}
        if table.keys[column] not in (*ANIMAL, *WHEN, *FLAGS, "age", "group", "sex") and (
            flags in ({"0", "1"}, {"false", "true"})
        ):
            raise table.error(
                "every animal has a row for every year. If this column says whether it was caught, "
                f'set columns = {{ caught = "{table.header[column]}" }}; if not, remove it.',
                column=column,
            )


def _first_rows(animal: Ints, rank: Ints) -> Ints:
    """For each animal, its first row among those of the lowest rank."""
    rows = len(animal)
    best = np.full(int(animal.max()) + 1, np.iinfo(np.int64).max)
    np.minimum.at(best, animal, rank * rows + np.arange(rows))
    return best % rows


def _refuse_later_records(records: _Records, ends: Flags, cause: str) -> None:
    if ends.any():
        end = np.full(len(records.first), records.when.max())
        np.minimum.at(end, records.animal[ends], records.when[ends])
        records.refuse(records.when > end[records.animal], cause)


def _animals(table: Table, column: int) -> Ints:
    content = coded(table.columns[column])
    if set(map(type, content.distinct)) == {int}:
        return content.codes
    names = cells.labels(content.distinct)
    lower_case = "\n".join(names).lower()
    if any(map(cells.is_missing, [name for name in names if len(name) < 5])):
        row = table.labels(column).index("")
        raise table.error("the animal's name is missing.", row, column)
    if "e+" in lower_case and _ROUNDED.search(lower_case):
        rounded = np.array([bool(_ROUNDED.match(name.lower())) for name in names])
        cause = "was rounded as a number in a spreadsheet, so animals cannot be told apart."
        table.refuse(rounded[content.codes], column, cause)
    if len({name.lstrip("0") for name in lower_case.split("\n")}) == len(names):
        return content.codes
    merged = coded(names)
    spellings: dict[str, str] = {}
    for code, name in enumerate(names):
        other = spellings.setdefault(name.lower().lstrip("0"), name)
        if other != name:
            cause = f"may or may not be the same animal as {cells.quoted(other)}. Use one spelling."
            table.refuse(content.codes == code, column, cause)
    return merged.codes[content.codes]


def _occasions(table: Table, marking: Marking, closed: bool) -> Ints:
    by_date = closed or marking.year_start != 1
    column = table.require(*(("occasion", "date", "year") if by_date else WHEN))
    if table.keys[column] != "date":
        if marking.year_start != 1:
            raise table.error("'year_start' applies to a 'date' column, not to years or occasions.")
        numbers = table.years(column)
    elif closed:
        days = dates.day_numbers(table, column, marking.day_first)
        numbers = np.unique(days, return_inverse=True)[1] + 1
    else:
        numbers = dates.study_years(table, column, marking.year_start, marking.day_first)
    try:
        return marking.dated(numbers)
    except CellError as error:
        raise table.error(str(error), column=column) from None


def _dead_column(table: Table) -> int | None:
    """The column `dead`, or another that calls records dead, which must not pass as captures."""
    column = table.find("dead")
    for other, key in enumerate(table.keys if column is None else ()):
        if key in ("status", "event", "fate", "condition", "state", "type") and any(
            cells.key(cell) in ("dead", "recovered", "recovery")
            for cell in distinct(table.columns[other])
        ):
            return other
    return column


def _flags(table: Table, column: int | None) -> Flags:
    def meaning(cell: Cell) -> int:
        text = cells.label(cell).lower().removesuffix(".0")
        if text in _YES or text in _NO or cells.is_missing(cell):
            return text in _YES
        raise CellError(f"{cells.quoted(cell)} is neither yes (1) nor no (0).")

    return np.zeros(len(table), bool) if column is None else table.integers(column, meaning) > 0


def _encounters(
    records: _Records, marking: Marking, marks: np.ndarray, frequencies: Ints, years: Ints
) -> Encounters:
    table, animal = records.table, records.animal
    taken = [column for column, key in enumerate(table.keys) if key in (*ANIMAL, *WHEN, *FLAGS)]
    column = group_column(table, marking, taken)
    names, groups = row_groups(table, column, marking, allow_missing=True)
    group = groups[records.first]
    if column is not None:
        np.maximum.at(group, animal, groups)
        own = group[animal]
        records.refuse(own < 0, "has no group in any of its rows.")
        records.refuse((groups >= 0) & (groups != own), "has another group in another row.")

    # A chick caught again in its first year may have two ages then; it was marked at the younger.
    at_marking = (records.when == records.when[records.first][animal]) & ~records.dead
    if (age_column := table.find("age")) is not None:
        at_marking &= table.integers(age_column, cells.is_missing) == 0
    at_marking[records.first] = True
    rows = np.flatnonzero(at_marking)
    ages = np.full(len(records.first), marking.age_classes)
    np.minimum.at(ages, animal[rows], row_ages(table, marking, rows))
    return Encounters(marks, frequencies, group, names, ages, records.blame, years)
