"""Estimates from another analysis, with their covariance matrix or standard errors."""

from dataclasses import replace
from decimal import Decimal, InvalidOperation

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.data import cells
from ipmstan.data.cells import Cell
from ipmstan.data.limits import MAX_ESTIMATES
from ipmstan.data.observations import EstimateTable
from ipmstan.data.origin import Origin
from ipmstan.data.reader import read_table
from ipmstan.data.table import Table

_LARGEST = 1e100  # so that squares stay finite


def read_estimates(origin: Origin) -> EstimateTable:
    table = read_table(origin, ("coefficient", "estimate", "se"))
    if table.find("coefficient") is None and table.keys[0] == "":
        table = replace(table, keys=("coefficient", *table.keys[1:]))
    if len(table) > MAX_ESTIMATES:
        raise table.error(f"there are more than {MAX_ESTIMATES:,} estimates, the limit.")
    name_column = table.require("coefficient")
    names = table.labels(name_column)
    if "" in names:
        raise table.error("the coefficient's name is missing.", names.index(""), name_column)
    table.refuse_repeats(names, lambda row: cells.quoted(names[row]))
    estimates = _required(table, table.require("estimate"))
    columns = _covariance_columns(table, names)
    se_column = table.find("se")
    if se_column is not None and all(column is None for column in columns):
        errors = _required(table, se_column)
        table.refuse(errors < 1 / _LARGEST, se_column, "is not a positive standard error.")
        return EstimateTable(tuple(names), estimates, np.diag(errors**2))
    if None in columns:
        name = names[columns.index(None)]
        raise table.error(
            f"there is no covariance column for {cells.quoted(name)}. {table.suggest(name)} "
            "Give a column for each coefficient, or one column 'se'."
        )
    covariance = _covariance(table, [column for column in columns if column is not None])
    if se_column is not None:
        wrong = np.abs(table.numbers(se_column) / np.sqrt(np.diag(covariance)) - 1) > 0.1
        table.refuse(wrong, se_column, "is not the root of the variance. Are these correlations?")
    return EstimateTable(tuple(names), estimates, covariance)


def _required(table: Table, column: int) -> Floats:
    values = table.numbers(column)
    for row in np.flatnonzero(np.isnan(values)).tolist():
        raise table.error("the number is missing.", row, column)
    table.refuse(np.abs(values) > _LARGEST, column, "is too large.")
    return values


def _covariance_columns(table: Table, names: list[str]) -> list[int | None]:
    """Each name's column, also where R has turned its brackets into dots."""

    def plain(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for column, name in enumerate(table.header):
        if table.keys[column] not in ("coefficient", "estimate"):
            exact.setdefault(name, []).append(column)
            loose.setdefault(plain(name), []).append(column)
    matches = [exact.get(name) or loose.get(plain(name), []) for name in names]
    for name, found in zip(names, matches, strict=True):
        if len(found) > 1 or (found and matches.count(found) > 1):
            raise table.error(f"it is unclear which column is that of {cells.quoted(name)}.")
    return [found[0] if found else None for found in matches]


def _covariance(table: Table, columns: list[int]) -> Floats:
    given = np.column_stack([table.numbers(column) for column in columns])
    for row, index in np.argwhere(np.abs(given) > _LARGEST):
        raise table.error("the covariance is too large.", row, columns[index])
    matrix = np.where(np.isnan(given), given.T, given)
    for row, index in np.argwhere(np.isnan(matrix)):
        raise table.error("the covariance is missing.", row, columns[index])
    for row in np.flatnonzero(np.diag(matrix) < 1 / _LARGEST).tolist():
        raise table.error("a variance must be positive.", row, columns[row])
    scale = np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    gaps = np.abs(matrix - matrix.T)
    for row, index in np.argwhere(gaps > 1e-6 * scale):
        pair = table.columns[columns[index]][row], table.columns[columns[row]][index]
        if gaps[row, index] > min(1.001 * max(map(_last_place, pair)), 0.02 * scale[row, index]):
            raise table.error(
                f"the covariance matrix is not symmetric: {cells.quoted(pair[0])} here, "
                f"but {cells.quoted(pair[1])} across the diagonal.",
                row,
                columns[index],
            )
    matrix = (matrix + matrix.T) / 2
    if np.linalg.eigvalsh(matrix / scale)[0] <= 1e-12:
        raise table.error(
            "the covariance matrix is not positive definite. Give it with more digits, "
            "and leave out coefficients that were on a boundary or could not be estimated."
        )
    return matrix


def _last_place(cell: Cell) -> float:
    """The value of the last printed digit."""
    try:
        return 10.0 ** min(int(Decimal(cells.label(cell).replace(",", ".")).as_tuple().exponent), 0)
    except (InvalidOperation, ValueError):
        return 0.0
