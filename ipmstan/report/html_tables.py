"""Tables as cells of text, and the templates that turn them into escaped HTML."""

import functools
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jinja2
import pandas as pd

from ipmstan.report.fit_summary import number

MOST_ROWS = 2000
_HEADINGS = {
    "lower": "lower 95%",
    "upper": "upper 95%",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "rhat": "R-hat",
}


@dataclass(frozen=True)
class Table:
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    left_out: int


def html_table(
    frame: pd.DataFrame, formats: Mapping[str, str] | None = None, most_rows: int = MOST_ROWS
) -> Table:
    """Columns with nothing to say are dropped. `formats` has format codes by column."""
    shown = frame.head(most_rows)
    if any(shown.index.names) or not pd.api.types.is_integer_dtype(shown.index):
        shown = shown.reset_index(allow_duplicates=True, names=[n or "" for n in shown.index.names])
    headings, numeric, columns = [], [], []
    for name, values in shown.items():
        cells = [_cell(value, (formats or {}).get(str(name))) for value in values.tolist()]
        if name == "status":
            cells = ["" if cell == "estimated" else cell for cell in cells]
        if any(cells):
            headings.append(_HEADINGS.get(str(name), str(name).replace("data_set", "data set")))
            numeric.append(values.dtype.kind in "iuf")
            columns.append(cells)
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(headings, numeric, rows, len(frame) - len(shown))


def rendered(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


def _cell(value: object, form: str | None) -> str:
    if value is None or value is pd.NA:
        return ""
    if not isinstance(value, numbers.Real) or isinstance(value, numbers.Integral):
        return str(value)
    if pd.isna(float(value)):
        return "\N{EN DASH}"
    return format(value, form) if form else number(float(value))


@functools.cache
def _environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("ipmstan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
