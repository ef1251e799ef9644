"""The cells of data frames, which keep numbers and dates as such, and of long text via pandas."""

import datetime
import io
import math
import numbers
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ipmstan.data.cells import Cell
from ipmstan.data.coded import Coded
from ipmstan.data.grid import SPACES, Grid, Row, check_size

if TYPE_CHECKING:
    import pandas as pd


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


def frame_columns(frame: "pd.DataFrame") -> tuple[list[Cell], list[Sequence[Cell]]]:
    """The header and the columns. An index that says something comes first, as row names do."""
    import pandas as pd

    named = [(to_cell(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        named[:0] = [
            (to_cell(name), pd.Series(frame.index.get_level_values(i)))
            for i, name in enumerate(frame.index.names)
            if name is None or name not in frame.columns
        ]
    columns: list[Sequence[Cell]] = []
    for _, series in named:
        try:
            codes, values = pd.factorize(series, use_na_sentinel=False)
        except TypeError:  # cells that are lists
            codes, values = pd.factorize(series.map(str), use_na_sentinel=False)
        present = zip(values.tolist(), values.notna().tolist(), strict=True)
        columns.append(Coded([to_cell(value) if known else "" for value, known in present], codes))
    return [name for name, _ in named], columns


def plain_columns(grid: Grid, start: int, example: Row, width: int) -> list[Sequence[Cell]] | None:
    """The columns from line `start` on, by pandas' faster parser; None unless a line is a row."""
    import pandas as pd

    *above, text = grid.text.split("\n", start - 1)
    text = text.rstrip(f"\n{grid.delimiter}")  # spreadsheets can save a million empty rows
    rows = text.count("\n") + 1
    check_size(grid.place, rows, width)
    if any(line.count('"') % 2 for line in above) or len(example) != width:
        return None
    content = text.encode()
    # Whole numbers are parsed much faster than text, and lose nothing if they have no padding.
    whole = {column for column, cell in enumerate(example) if str(cell).isdigit()}
    if whole and _has_padded_numbers(content, str(grid.delimiter)):
        whole = set()
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):  # of mixed types, which we read again
                frame = pd.read_csv(
                    io.BytesIO(content),
                    sep=r"\s+" if grid.delimiter == SPACES else grid.delimiter,
                    header=None,
                    dtype={column: object for column in range(width) if column not in whole},
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (OverflowError, ValueError):
            return None
        if frame.shape != (rows, width):
            return None
        mixed = {column for column in whole if frame[column].dtype != np.int64}
        if not mixed:
            factors = (pd.factorize(frame[column].to_numpy()) for column in range(width))
            columns = [Coded(values.tolist(), codes) for codes, values in factors]
            has_short_rows = grid.delimiter == SPACES and "" in columns[-1].distinct
            return None if has_short_rows else list(columns)
        whole -= mixed


def _has_padded_numbers(content: bytes, delimiter: str) -> bool:
    """Whether a cell starts with a zero and a digit, as the history 0110 does."""
    codes = np.frombuffer(b"\n" + content + b"\n", dtype=np.uint8)
    zeros = np.flatnonzero(codes == ord("0"))
    before, after = codes[zeros - 1], codes[zeros + 1]
    starts = (before == ord(delimiter)) | (before <= ord('"'))  # line ends, spaces and quotes
    return bool((starts & (after >= ord("0")) & (after <= ord("9"))).any())
