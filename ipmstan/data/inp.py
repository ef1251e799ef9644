"""MARK's input files: encounter histories with frequencies, or recovery matrices."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipmstan.data import cells
from ipmstan.data.cells import CellError
from ipmstan.data.encounters import Encounters, parse_marks
from ipmstan.data.grid import check_size
from ipmstan.data.keys import Marking
from ipmstan.data.limits import MAX_ANIMALS, MAX_CELLS, MAX_OCCASIONS
from ipmstan.data.observations import MArray
from ipmstan.errors import InputError

_MATRIX = re.compile(r"recovery matrix(?: group ?= ?(\d{1,4}))?", re.IGNORECASE)
_LABEL = re.compile(r"glabel|comment|title|proc title", re.IGNORECASE)
_LOOKS_LIKE = re.compile(
    r"\s*(/\*|recovery\s+matrix|[01.]{2,}([ \t]+-?[\d.]+)+\s*;)", re.IGNORECASE
)
_WHOLE = re.compile(r"[+-]?\d{1,12}(\.0*)?", re.ASCII)


@dataclass(frozen=True)
class _Statement:
    line: int
    words: list[str]
    spans_lines: bool


def is_inp(text: str, source: str) -> bool:
    return source.lower().endswith(".inp") or bool(_LOOKS_LIKE.match(text[:10_000]))


def read_inp(text: str, source: str, marking: Marking) -> Encounters | tuple[MArray, ...]:
    """The file's histories, or its recovery matrices."""
    check_size(source, max(text.count(";"), text.count("\n")), 1)
    statements = list(_statements(_without_comments(text, source), source))
    if not statements:
        raise InputError(f"{source}: the file has no capture histories.")
    try:
        columns = marking.frequency_columns()
    except CellError as error:
        raise InputError(f"{source}: {error}") from None
    if _MATRIX.match(" ".join(statements[0].words[:2])):
        return _matrices(statements, source, marking, columns)
    return _histories(statements, source, marking, columns)


def _error(source: str, line: int, cause: str) -> InputError:
    return InputError(f"{source}, line {line}: {cause}")


def _without_comments(text: str, source: str) -> str:
    """The text with its comments blanked, and its lines where they were."""
    pieces, position = [], 0
    while (start := text.find("/*", position)) >= 0:
        end = text.find("*/", start + 2)
        # A second opening after a history means that the first comment has swallowed data.
        inner = text.find("/*", start + 2, end)
        if end < 0 or (inner >= 0 and re.search(r"\d\s*;\s*\n", text[start:inner])):
            line = text.count("\n", 0, start) + 1
            raise _error(source, line, "this comment is never closed with */.")
        pieces += [text[position:start], " " + "\n" * text.count("\n", start, end)]
        position = end + 2
    return "".join([*pieces, text[position:]])


def _statements(text: str, source: str) -> Iterator[_Statement]:
    line, cell_count = 1, 0
    *ended, rest = text.split(";")
    for part in [*ended, rest]:
        content = part.strip()
        start = line + part.count("\n", 0, len(part) - len(part.lstrip()))
        line += part.count("\n")
        if content and not _LABEL.match(content):
            words = content.split(maxsplit=MAX_CELLS)
            cell_count += len(words)
            if cell_count > MAX_CELLS:
                raise _error(source, start, f"the file has over {MAX_CELLS:,} entries, the limit.")
            yield _Statement(start, words, "\n" in content)
    if rest.strip():
        raise _error(source, start, "a semicolon is missing at the end of this line.")


def _whole(word: str, source: str, line: int) -> int:
    if not _WHOLE.fullmatch(word) or abs(float(word)) > MAX_ANIMALS:
        raise _error(source, line, f"{cells.quoted(word)} is not a whole number of animals.")
    return int(float(word))


def _histories(
    statements: list[_Statement],
    source: str,
    marking: Marking,
    columns: list[tuple[str | None, int]],
) -> Encounters:
    def blame(cause: str, row: int | None) -> InputError:
        if row is None:
            return InputError(f"{source}: {cause}")
        return _error(source, statements[row].line, cause)

    sizes = np.array([len(statement.words) - 1 for statement in statements])
    usual = int(np.bincount(sizes).argmax())
    for row in np.flatnonzero((sizes != usual) | (sizes == 0))[:1].tolist():
        if statements[row].spans_lines:
            raise blame("a semicolon is missing at the end of this line.", row)
        if sizes[row] == 0:
            raise blame("a history must be followed by a space and its frequency.", row)
        raise blame(f"{sizes[row]} numbers follow this history, but {usual} follow others.", row)
    marks = parse_marks([statement.words[0] for statement in statements], blame)
    _check_width(statements, usual, len(columns), marking, source)
    frequencies = np.array(
        [
            [_whole(word, source, statement.line) for word in statement.words[1 : len(columns) + 1]]
            for statement in statements
        ],
        dtype=np.int64,
    )
    rows, column = np.nonzero(frequencies)
    names = list(dict.fromkeys(group for group, _ in columns))
    return Encounters(
        marks=marks[rows],
        frequencies=frequencies[rows, column],
        groups=np.array([names.index(group) for group, _ in columns])[column],
        group_names=names,
        ages=np.array([age for _, age in columns])[column],
        blame=lambda cause, row: blame(cause, None if row is None else int(rows[row])),
    )


def _check_width(
    statements: list[_Statement], width: int, groups: int, marking: Marking, source: str
) -> None:
    """MARK's files do not say where the frequencies end and the individual covariates begin."""
    covariates = marking.individual_covariates
    if covariates is None and width > groups:
        after = (statement.words[groups + 1] for statement in statements)
        if any(cells.is_number(word) and not _WHOLE.fullmatch(word) for word in after):
            return
    if width != groups + (covariates or 0):
        first = statements[0]
        if first.spans_lines:
            raise _error(source, first.line, "a semicolon is missing at the end of this line.")
        raise _error(
            source,
            first.line,
            f"each history is followed by {width} number(s), but {groups + (covariates or 0)} "
            'are expected. Name one group for each frequency column, as in groups = ["male", '
            '"female"], and give the number of any further columns as individual_covariates.',
        )


def _matrices(
    statements: list[_Statement],
    source: str,
    marking: Marking,
    columns: list[tuple[str | None, int]],
) -> tuple[MArray, ...]:
    blocks: dict[int, list[_Statement]] = {}
    for statement in statements:
        if heading := _MATRIX.fullmatch(" ".join(statement.words[:6])):
            number = int(heading[1] or len(blocks) + 1)
            if number in blocks:
                raise _error(source, statement.line, f"group {number} has a second matrix.")
            block = blocks[number] = [statement]
        elif not blocks:
            raise _error(source, statement.line, "write this line as 'recovery matrix group=1;'.")
        else:
            block.append(statement)
    if sorted(blocks) != list(range(1, len(columns) + 1)):
        raise InputError(
            f"{source}: the file has matrices for group(s) {', '.join(map(str, sorted(blocks)))}, "
            f"but the study names {len(columns)}. Name one for each in 'groups'."
        )
    return tuple(
        _matrix(blocks[number], source, marking, *column)
        for number, column in enumerate(columns, 1)
    )


def _matrix(
    block: list[_Statement], source: str, marking: Marking, group: str | None, age: int
) -> MArray:
    """Each cohort's recoveries from its own year on, then a line of the numbers ringed."""
    if len(block) < 3:
        raise _error(source, block[0].line, "the matrix needs recoveries and the numbers ringed.")
    *cohorts, last = block[1:]
    width = len(cohorts[0].words)
    if width > MAX_OCCASIONS:
        raise _error(source, cohorts[0].line, f"the limit is {MAX_OCCASIONS:,} years.")

    def amounts(statement: _Statement) -> list[int]:
        values = [_whole(word, source, statement.line) for word in statement.words]
        if min(values) < 0:
            raise _error(source, statement.line, f"{min(values)} is negative.")
        return values

    if len(last.words) != len(cohorts) or len(cohorts) > width:
        raise _error(
            source,
            last.line,
            f"the last line must give the number ringed in each of the {len(cohorts)} cohorts "
            f"above it, over {width} years; it has {len(last.words)} numbers.",
        )
    ringed = amounts(last)
    seen = np.zeros((len(cohorts), width), dtype=np.int64)
    for row, statement in enumerate(cohorts):
        values = amounts(statement)
        if len(values) not in (width - row, width):
            cause = f"this cohort needs {width - row} numbers, but has {len(values)}."
            raise _error(source, statement.line, cause)
        seen[row, width - len(values) :] = values
        if seen[row, :row].any():
            raise _error(source, statement.line, "a recovery before ringing.")
        if sum(values) > ringed[row]:
            cause = f"more recoveries ({sum(values)}) than ringed ({ringed[row]})."
            raise _error(source, statement.line, cause)
    years = marking.occasions(width)
    return MArray(years[: len(cohorts)], np.array(ringed, dtype=np.int64), years, seen, group, age)
