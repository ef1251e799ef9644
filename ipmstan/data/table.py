"""A table with a header, whose columns are read as numbers, years or labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.data import cells
from ipmstan.data.cells import Cell, CellError
from ipmstan.data.coded import Coded, distinct, take
from ipmstan.data.limits import MAX_ANIMALS, MAX_YEAR_SPAN
from ipmstan.errors import InputError, suggestion

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False)
class Table:
    """Cells by column. Every error names the file, the row and the column."""

    place: str
    header: tuple[str, ...]  # as the user wrote it; "" above row names
    keys: tuple[str, ...]  # the header as it is compared, after the user's `columns`
    columns: Sequence[Sequence[Cell]]
    row_numbers: Ints
    delimiter: str | None = None
    decimal: str | None = None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def error(self, cause: str, row: int | None = None, column: int | None = None) -> InputError:
        place = self.place if row is None else f"{self.place}, row {self.row_numbers[row]}"
        if column is not None:
            name = self.header[column]
            place += f", column {cells.quoted(name) if name else column + 1}"
        return InputError(f"{place}: {cause}")

    def refuse(self, wrong: Flags, column: int, cause: str) -> None:
        """Raise for the first wrong row. The cause follows that row's cell."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(f"{cells.quoted(self.columns[column][row])} {cause}", row, column)

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has."""
        for name in names:
            if self.keys.count(name) > 1:
                raise self.error(f"there are two columns named '{name}'.")
            if name in self.keys:
                return self.keys.index(name)
        return None

    def require(self, *names: str) -> int:
        column = self.find(*names)
        if column is None:
            raise self.error(
                f"there is no column '{names[0]}'. {self.suggest(names[0])} "
                f'To use one of them, set columns = {{ {names[0]} = "its name" }}.'
            )
        return column

    def suggest(self, name: str) -> str:
        words = [text[:40] for text in self.header if text and cells.year_or_none(text) is None]
        return suggestion(name, words).replace("Valid names", "Its columns")

    def only(self, column: int) -> "Table":
        """The table with only this column."""
        at = slice(column, column + 1)
        return replace(self, header=self.header[at], keys=self.keys[at], columns=self.columns[at])

    def take(self, rows: Sequence[int] | Ints) -> "Table":
        """The table with only these rows, which are in ascending order."""
        if len(rows) == len(self):
            return self
        kept = np.asarray(rows, dtype=np.int64)
        return replace(
            self,
            columns=[take(column, kept) for column in self.columns],
            row_numbers=self.row_numbers[kept],
        )

    def read(self, column: int, meaning: Callable[[Cell], Value]) -> list[Value]:
        """Apply `meaning` to a column, once for each distinct cell."""
        return list(map(self._meanings(column, meaning).__getitem__, self.columns[column]))

    def integers(self, column: int, meaning: Callable[[Cell], int]) -> Ints:
        content = self.columns[column]
        if not isinstance(content, Coded):
            return np.array(self.read(column, meaning), dtype=np.int64)
        meanings = self._meanings(column, meaning)
        return np.array([meanings[cell] for cell in content.distinct], np.int64)[content.codes]

    def labels(self, column: int) -> list[str]:
        """A column as text, with "" where it is empty."""
        return self.read(column, lambda cell: "" if cells.is_missing(cell) else cells.label(cell))

    def numbers(self, column: int) -> Floats:
        """A column as numbers, with NaN where it is empty."""
        marks: dict[str | None, str | None] = {None: None}

        def meaning(cell: Cell) -> float:
            if isinstance(cell, str) and len(cell) < 16 and cell.isascii() and cell.isdigit():
                return float(cell)
            mark = cells.doubtful_mark(cell)
            if mark and mark not in marks:
                marks[mark] = self.decimal or self._decimal_mark(column, mark)
            return cells.number(cell, marks[mark])

        return np.array(self.read(column, meaning), dtype=np.float64)

    def amounts(self, column: int, whole: bool = True, most: float = MAX_ANIMALS) -> Floats:
        """A column of numbers of animals, with NaN where it is empty."""
        values = self.numbers(column)
        self.check_amounts(values, column, whole, most)
        return values

    def check_amounts(
        self, values: Floats, column: int, whole: bool = True, most: float = MAX_ANIMALS
    ) -> None:
        self.refuse(values < 0, column, "is negative. Leave the cell empty if it is unknown.")
        self.refuse(values > most, column, f"is above the limit of {most:,.0f}.")
        if whole:
            self.refuse(values > np.floor(values), column, "is not a whole number.")

    def years(self, column: int, meaning: Callable[[Cell], int] = cells.year) -> Ints:
        years = self.integers(column, meaning)
        first, last = int(years.min()), int(years.max())
        if last - first >= MAX_YEAR_SPAN:
            raise self.error(
                f"the years run from {first} to {last}, and the limit is {MAX_YEAR_SPAN:,} years.",
                int(np.abs(years - np.median(years)).argmax()),
                column,
            )
        if last == 99 and first < 10 and np.diff(np.unique(years)).max() > 30:
            raise self.error("write the years with four digits.", int(years.argmin()), column)
        return years

    def refuse_repeats(
        self, entries: Sequence[object], what: Callable[[int], str], advice: str = ""
    ) -> None:
        """Raise if two rows have the same entry; `what` describes the entry of a row."""
        first_rows: dict[object, int] = {}
        for row, entry in enumerate(entries):
            earlier = first_rows.setdefault(entry, row)
            if earlier != row:
                twice = f"appears twice, here and in row {self.row_numbers[earlier]}"
                raise self.error(f"{what(row)} {twice}.{advice}", row)

    def refuse_respelling(self, labels: Sequence[str], column: int) -> None:
        """Raise if two labels differ only in letter case, and so may or may not be the same."""
        spellings: dict[str, str] = {}
        for text in dict.fromkeys(labels):
            other = spellings.setdefault(text.casefold(), text)
            if other != text:
                cause = f"{cells.quoted(text)} is also written {cells.quoted(other)}. Use one."
                raise self.error(cause, labels.index(text), column)

    def _meanings(self, column: int, meaning: Callable[[Cell], Value]) -> dict[Cell, Value]:
        meanings = {}
        for cell in distinct(self.columns[column]):
            try:
                meanings[cell] = meaning(cell)
            except CellError as error:
                raise self.error(str(error), self.columns[column].index(cell), column) from None
        return meanings

    def _decimal_mark(self, column: int, mark: str) -> str | None:
        """`mark`, if the rest of the table shows that it is the decimal mark in this column."""
        content = distinct(self.columns[column])
        own = {cells.proven_mark(cell) for cell in content} - {None}
        # 865 beside 1.092 looks like grouped thousands, whatever the other columns hold.
        hundreds = any(len(text) == 3 and text.isdigit() for text in map(cells.label, content))
        if own or hundreds:
            return mark if own == {mark} else None
        if self._proven_marks:
            return mark if self._proven_marks == {mark} else None
        return mark if mark == "." and self.delimiter != ";" else None

    @cached_property
    def _proven_marks(self) -> set[str]:
        marks = (cells.proven_mark(cell) for column in self.columns for cell in distinct(column))
        return {mark for mark in marks if mark}
