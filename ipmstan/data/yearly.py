"""Tables with a row per year: counts and broods, and the year column of any table."""

from dataclasses import replace

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data import cells
from ipmstan.data.limits import MAX_COUNT
from ipmstan.data.margins import is_total
from ipmstan.data.observations import BroodTable, CountTable
from ipmstan.data.origin import Origin
from ipmstan.data.reader import read_table
from ipmstan.data.table import Table


def by_year(table: Table) -> tuple[Table, Ints]:
    """The table without its totals row, and the year of each row."""
    if table.find("year") is None and table.keys[0] in ("", "x") and _has_year_names(table):
        table = replace(table, keys=("year", *table.keys[1:]))
    column = table.require("year")
    totals = {
        row
        for label_column in {0, column}
        for row, cell in enumerate(table.columns[label_column])
        if cells.year_or_none(table.columns[column][row]) is None and is_total(cell)
    }
    if _ends_with_sums(table, column):
        totals.add(len(table) - 1)
    table = table.take([row for row in range(len(table)) if row not in totals])
    if not len(table):
        raise table.error("there are no rows of data below the header.")
    return table, table.years(column)


def read_counts(origin: Origin, error: str) -> CountTable:
    table, years = by_year(read_table(origin, ("year", "count", "replicate", "series")))
    column = table.require("count")
    counts = table.amounts(column, whole=False, most=MAX_COUNT)
    if error == "poisson":
        table.refuse(counts > np.floor(counts), column, "is not whole, as a Poisson count must be.")
    if error == "lognormal":
        table.refuse(counts == 0, column, "is not positive, as a lognormal count must be.")
    made = np.flatnonzero(~np.isnan(counts)).tolist()
    if not made:
        raise table.error("there are no counts.", column=column)
    table, years, counts = table.take(made), years[made], counts[made]
    series, replicates = _labels(table, "series"), _labels(table, "replicate")
    entries = list(zip(series, years.tolist(), replicates, strict=True))
    table.refuse_repeats(
        entries,
        lambda row: f"the year {years[row]}",
        " Counts of one year need different labels in a 'replicate' or 'series' column.",
    )
    ranks = {text: _natural_rank(text) for text in {*series, *replicates}}
    order = sorted(
        range(len(table)), key=lambda row: (ranks[series[row]], years[row], ranks[replicates[row]])
    )
    return CountTable(
        years[order],
        counts[order],
        tuple(replicates[row] for row in order),
        tuple(series[row] for row in order),
    )


def read_broods(origin: Origin) -> BroodTable:
    table, years = by_year(read_table(origin, ("year", "broods", "young")))
    table.refuse_repeats(years.tolist(), lambda row: f"the year {years[row]}")
    young_column = table.require("young")
    broods = table.amounts(table.require("broods"), whole=False)
    young = table.amounts(young_column)
    table.refuse((young > 0) & (broods == 0), young_column, "young are given without any broods.")
    known = np.flatnonzero((broods > 0) & ~np.isnan(young))
    if not known.size:
        raise table.error("no year has both broods and a number of young.")
    order = known[np.argsort(years[known])]
    return BroodTable(years[order], broods[order], young[order].astype(np.int64))


def _has_year_names(table: Table) -> bool:
    """Whether the row names are calendar years, rather than row numbers."""
    names = [cell for cell in table.columns[0] if not is_total(cell)]
    return all((cells.year_or_none(cell) or 0) > 1000 for cell in names)


def _ends_with_sums(table: Table, year_column: int) -> bool:
    """Whether the last row has no year, and holds the sums of the rows above."""
    if len(table) < 3 or not cells.is_missing(table.columns[year_column][-1]):
        return False
    summed = [
        table.numbers(column)
        for column, content in enumerate(table.columns)
        if table.header[column] and cells.is_number(content[-1])
    ]
    return bool(summed) and all(np.isclose(np.nansum(sums[:-1]), sums[-1]) for sums in summed)


def _labels(table: Table, name: str) -> list[str]:
    column = table.find(name)
    if column is None:
        return [""] * len(table)
    labels = table.labels(column)
    if name == "series" and any(labels):
        if "" in labels:
            raise table.error("the series is missing.", labels.index(""), column)
        table.refuse_respelling(labels, column)
    return labels


def _natural_rank(text: str) -> tuple[int, str]:
    """Replicate 10 comes after replicate 9."""
    return (len(text) if text.isdigit() else 0, text)
