"""From CmdStan's flat columns to generated quantities in their declared shapes."""

import re

from ipmstan.arrays import Floats
from ipmstan.engines.protocol import StanData

_COMMENT_OR_STRING = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_INNERMOST_BRACES = re.compile(r"\{[^{}]*\}")
_SIZES = r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]"
_DECLARATION = re.compile(
    rf"\s*(?:array\s*{_SIZES}\s*)?(?:int|real|vector|row_vector|matrix)\b"
    rf"\s*(?:<[^>]*>)?\s*(?:{_SIZES})?\s*(\w+)"
)
_OUTER_COMMA = re.compile(r",(?![^(\[]*[)\]])")


def shaped(columns: list[str], table: Floats) -> dict[str, Floats]:
    """Gather columns such as ``size.2.3``, in which the first index runs fastest, by name."""
    spans: dict[str, tuple[int, int]] = {}
    for place, column in enumerate(columns):
        name = column.partition(".")[0]
        if not name.endswith("__"):
            spans[name] = (spans.get(name, (place, place))[0], place)
    quantities = {}
    for name, (first, last) in spans.items():
        shape = [int(index) for index in columns[last].split(".")[1:]]
        quantities[name] = table[:, first : last + 1].reshape((len(table), *shape), order="F")
    return quantities


def declared_shapes(source: str, data: StanData) -> dict[str, tuple[int, ...]]:
    """The shapes of the generated quantities, as far as the source tells.

    They are for quantities without columns. A size counts as zero unless it is written as a
    number or as a name in the data.
    """
    block = re.split(r"\bgenerated\s+quantities\s*\{", _COMMENT_OR_STRING.sub("", source))
    statements, nested = "".join(block[1:]), 1
    while nested:
        statements, nested = _INNERMOST_BRACES.subn(";", statements)
    shapes = {}
    for declaration in filter(None, map(_DECLARATION.match, statements.split(";"))):
        *groups, name = declaration.groups()
        sizes = [size.strip() for group in groups if group for size in _OUTER_COMMA.split(group)]
        shapes[name] = tuple(int(size if size.isdigit() else data.get(size, 0)) for size in sizes)
    return shapes
