"""The rows of a sheet in an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice, zip_longest
from typing import Any

from ipmstan.data import cells
from ipmstan.data.frames import to_cell
from ipmstan.data.grid import Grid, Row, find_header, top_rows
from ipmstan.data.limits import MAX_WORKBOOK_BYTES
from ipmstan.errors import InputError, suggestion

_EXCEL_ROWS = 1_048_576
_NEVER_CALCULATED = re.compile(
    rb'<c r="\w+"(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>'
)


def workbook_grid(content: bytes, source: str, sheet: str | None, names: Collection[str]) -> Grid:
    """The rows of the named sheet, or else of the only one that can hold columns with `names`."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            if size > MAX_WORKBOOK_BYTES:
                raise InputError(
                    f"{source}: the workbook is too big: {size:,} bytes unzipped, and the limit "
                    f"is {MAX_WORKBOOK_BYTES:,}. Save the sheet as CSV."
                )
            parts = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
            has_gaps = any(map(_NEVER_CALCULATED.search, parts))
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            title = _named(sheets, sheet, source) if sheet else _only_table(sheets, source, names)
            rows = _sheet_rows(sheets[title], source)
            if has_gaps:
                typed = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title]
                rows = map(_with_formulas, rows, _sheet_rows(typed, source))
    except InputError:
        raise
    except Exception:  # a damaged file can fail anywhere in the zip, XML and workbook layers
        raise _unreadable(source) from None
    return Grid(rows, f"{source}, sheet '{title}'")


def _with_formulas(values: Row, typed: Row) -> Row:
    """A formula that was saved without its value must not pass for an empty cell."""
    return [
        text if value == "" else value for value, text in zip_longest(values, typed, fillvalue="")
    ]


def _named(titles: Collection[str], sheet: str, source: str) -> str:
    for title in (sheet, *titles):
        if title in titles and cells.key(title) == cells.key(sheet):
            return title
    raise InputError(f"{source}: there is no sheet '{sheet}'. {suggestion(sheet, titles)}")


def _only_table(sheets: dict[str, Any], source: str, names: Collection[str]) -> str:
    tops = {
        title: [row for _, row in top_rows(_sheet_rows(page, source), source)]
        for title, page in sheets.items()
        if page.sheet_state == "visible"
    }
    filled = [title for title, rows in tops.items() if rows]
    titles = [title for title in filled if find_header(tops[title], names)[1]] or filled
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
