"""Short rows of whitespace-separated text, in which an empty cell leaves no mark."""

from collections.abc import Iterable, Iterator

from ipmstan.data import cells
from ipmstan.data.grid import Grid, Row, is_comment, word_spans
from ipmstan.errors import InputError


def aligned_rows(
    numbered: Iterable[tuple[int, Row]], header: Row, header_number: int, grid: Grid
) -> Iterator[tuple[int, Row]]:
    """The rows, with empty cells put in where their place is certain."""
    lines: list[str] = []
    years = [cells.year_or_none(cell) for cell in header]
    for number, row in numbered:
        if not 1 < len(row) < len(header) or is_comment(row):
            yield number, row
        elif not any(map(cells.is_number, row)) or row[0].endswith(":"):  # type: ignore[union-attr]
            yield number, [" ".join(map(str, row))]
        else:
            lines = lines or grid.text.split("\n")
            placed = _triangle(row, header, years) or _under_header(
                row, lines[number - 1], lines[header_number - 1], len(header)
            )
            if placed is None:
                raise InputError(
                    f"{grid.place}, row {number}: the row has {len(row)} cells and the header has "
                    f"{len(header)}, so it is unclear which are empty. Write NA in empty cells."
                )
            yield number, placed


def _triangle(row: Row, header: Row, years: list[int | None]) -> Row | None:
    """A row of an m-array that leaves out just the years before its cohort could be seen."""
    keys = [cells.key(cell) for cell in header]
    start = next((column for column, year in enumerate(years) if year is not None), len(row))
    at = keys.index("year") if "year" in keys else 0
    cohort = cells.year_or_none(row[at]) if at < start < len(row) else None
    if cohort is None:
        return None
    gap = len(header) - len(row)
    left_out, after = years[start : start + gap], years[start + gap]
    if after is not None and after >= cohort and all(y and y <= cohort for y in left_out):
        # A row that stops early would look the same, unless the gap is as wide as it should be.
        recaptures = "released" in keys
        if (after > cohort or not recaptures) and (left_out[-1] != cohort or "ringed" not in keys):
            return [*row[:start], *[""] * gap, *row[start:]]
    return None


def _under_header(row: Row, line: str, header_line: str, width: int) -> Row | None:
    """A row of a table laid out in columns, each cell flush with its name."""
    names = word_spans(header_line)
    if len(names) != width or "  " not in header_line + line:
        return None
    for side in (1, 0):
        edges = {span[side]: column for column, span in enumerate(names)}
        edges |= {names[0][side]: 0}
        spans = word_spans(line)
        places = [0 if span[0] == names[0][0] else edges.get(span[side]) for span in spans]
        if None not in places and len(set(places)) == len(places):
            content = dict(zip(places, row, strict=True))
            return [content.get(column, "") for column in range(width)]
    return None
