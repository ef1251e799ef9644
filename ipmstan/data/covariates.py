"""Covariates: a table with a row per year."""

import math
from collections.abc import Mapping

from ipmstan.data import cells
from ipmstan.data.origin import Data, Origin
from ipmstan.data.reader import read_table
from ipmstan.data.table import Table
from ipmstan.data.yearly import by_year
from ipmstan.errors import InputError, suggestion

Column = dict[int, float] | dict[int, str]


class Covariates:
    """Yearly values, by name. A column that cannot be read is an error only when it is used."""

    def __init__(
        self,
        data: Data,
        *,
        sheet: str | None = None,
        columns: Mapping[str, str] | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, "covariates", sheet, columns, encoding, decimal)
        table, year_array = by_year(read_table(origin, ("year",), any_name=True))
        years = year_array.tolist()
        table.refuse_repeats(years, lambda row: f"the year {years[row]}")
        renamed = {cells.key(ours): ours for ours in origin.columns}
        self._source = origin.source
        # A column that cannot be read is kept as the message that says why.
        self._columns: dict[str, Column | str] = {}
        for column, key in enumerate(table.keys):
            if key in ("", "year") or key.endswith(" (unused)"):
                continue
            name = renamed.get(key, table.header[column])
            try:
                if name in self._columns:
                    raise table.error(f"there are two columns named '{name}'.")
                self._columns[name] = _values(table, column, years)
            except InputError as error:
                self._columns[name] = str(error)

    @property
    def source(self) -> str:
        return self._source

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def resolve(self, name: str) -> str | None:
        """The column that `name` means, in any letter case, or None."""
        if name in self._columns:
            return name
        matches = [known for known in self._columns if cells.key(known) == cells.key(name)]
        if len(matches) > 1:
            raise InputError(f"{self.source}: '{name}' could be any of {', '.join(matches)}.")
        return matches[0] if matches else None

    def column(self, name: str) -> Column:
        """The values by year, without missing years: numbers, or labels if all are text."""
        known = self.resolve(name)
        if known is None:
            raise InputError(
                f"{self.source}: there is no covariate '{name}'. {suggestion(name, self.names)}"
            )
        values = self._columns[known]
        if isinstance(values, str):
            raise InputError(values)
        return values.copy()

    def __repr__(self) -> str:
        return f"<Covariates from {self.source}: {', '.join(self.names)}>"


def _values(table: Table, column: int, years: list[int]) -> Column:
    if any(map(cells.is_number, table.columns[column])):
        numbers = sorted(zip(years, table.numbers(column).tolist(), strict=True))
        return {year: value for year, value in numbers if not math.isnan(value)}
    labels = table.labels(column)
    table.refuse_respelling(labels, column)
    return {year: text for year, text in sorted(zip(years, labels, strict=True)) if text}
