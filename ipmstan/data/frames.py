"""The cells of data frames and Excel workbooks, which keep numbers and dates as such."""

import datetime
import io
import math
import numbers
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from ipmstan.data import cells
from ipmstan.data.cells import Cell
from ipmstan.data.grid import Grid, Row, filled
from ipmstan.data.limits import MAX_WORKBOOK_BYTES
from ipmstan.errors import InputError, suggestion

if TYPE_CHECKING:
    import pandas as pd

_EXCEL_ROWS = 1_048_576


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value
    if value is None:
        return ""
    if isinstance(value, numbers.Integral | np.bool_):
        return int(value)
    if isinstance(value, numbers.Real):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return str(value)


def frame_columns(frame: "pd.DataFrame") -> tuple[list[Cell], list[list[Cell]]]:
    """The header and the columns. An index that says something comes first, as row names do."""
    import pandas as pd

    named = [(to_cell(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        levels = frame.index.to_frame(index=False)
        named[:0] = [
            (to_cell(name), levels.iloc[:, i])
            for i, name in enumerate(frame.index.names)
            if name is None or name not in frame.columns
        ]
    columns = []
    for _, series in named:
        try:
            codes, distinct = pd.factorize(series)
        except TypeError:  # cells that are lists
            codes, distinct = pd.factorize(series.map(str))
        # The code of a missing value is -1, which picks the empty cell at the end.
        columns.append(np.array([*map(to_cell, distinct), ""], dtype=object)[codes].tolist())
    return [name for name, _ in named], columns


def workbook_grid(content: bytes, source: str, sheet: str | None) -> Grid:
    """The rows of the named sheet, or of the only sheet that has any."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(
                f"{source}: the workbook is too big: {size:,} bytes unzipped, and the limit is "
                f"{MAX_WORKBOOK_BYTES:,}. Save the sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            title = _named(sheets, sheet, source) if sheet else _only_filled(sheets, source)
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the zip, XML and workbook layers
        raise _unreadable(source) from None
    return Grid(_sheet_rows(sheets[title], source), f"{source}, sheet '{title}'")


def _named(titles: Collection[str], sheet: str, source: str) -> str:
    for title in (sheet, *titles):
        if title in titles and cells.key(title) == cells.key(sheet):
            return title
    raise InputError(f"{source}: there is no sheet '{sheet}'. {suggestion(sheet, titles)}")


def _only_filled(sheets: dict[str, Any], source: str) -> str:
    titles = [
        title
        for title, page in sheets.items()
        if page.sheet_state == "visible" and any(map(filled, _sheet_rows(page, source)))
    ]
    if len(titles) > 1:
        raise InputError(
            f"{source}: the workbook has several sheets ({', '.join(titles)}). "
            f'Name one, as in sheet = "{titles[0]}".'
        )
    if not titles:
        raise InputError(f"{source}: the workbook is empty.")
    return titles[0]


def _sheet_rows(page: Any, source: str) -> Iterator[Row]:
    page.reset_dimensions()  # some programs record a wrong size, which would cut the sheet short
    try:
        for values in islice(page.iter_rows(values_only=True), _EXCEL_ROWS):
            row = list(map(to_cell, values))
            while row and row[-1] == "":
                row.pop()
            yield row
    except Exception:
        raise _unreadable(source) from None


def _unreadable(source: str) -> InputError:
    return InputError(f"{source}: this is not a readable Excel workbook. Save it as .xlsx or CSV.")
