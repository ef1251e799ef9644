"""Writing tables that are safe to open in a spreadsheet."""

import csv
import io
import re
from typing import TYPE_CHECKING

from ipmstan.files import PathLike, write_whole

if TYPE_CHECKING:
    import pandas as pd

# Where the list separator is a semicolon or a tab, a cell can also start after one of those.
_FORMULA_START = re.compile(
    r'(^|[;\t\r\n])(?=[ "\u00a0]*[=+\-@\uff1d\uff0b\uff0d\uff20])|^(?=[\t\r\n])'
)


def write_table(frame: "pd.DataFrame", path: PathLike) -> None:
    """Write a data frame as CSV, whole or not at all."""
    text = table_text(frame)
    # Excel reads a file as UTF-8 only if it is marked.
    write_whole(path, text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def table_text(frame: "pd.DataFrame") -> str:
    """CSV in which text that looks like a formula starts with an apostrophe.

    The index is written if it has a name or holds anything but whole numbers.
    """
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    names = [
        " ".join(map(str, name)).strip() if isinstance(name, tuple) else name
        for name in frame.columns
    ]
    rows = frame.astype(object).where(frame.notna(), "").to_numpy().tolist()
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(map(_as_text, row) for row in [names, *rows])
    return output.getvalue()


def _as_text(value: object) -> object:
    if isinstance(value, int | float):
        return value
    return _FORMULA_START.sub(r"\1'", str(value).replace("\r\n", "\n").replace("\r", "\n"))
