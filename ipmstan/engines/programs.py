"""The source of the Stan programs."""

import functools
import re
from pathlib import Path

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the programs inside the package; a checkout keeps them beside it.
STAN_FOLDER = _PACKAGE / "stan" if (_PACKAGE / "stan").is_dir() else _PACKAGE.parent / "stan"

_INCLUDE = re.compile(r"^([ ]*)#include (\S+)$", re.MULTILINE)


@functools.cache
def program_source(program: str) -> str:
    """A program as one self-contained text, with its includes written out."""
    return _with_includes(f"{program}.stan")


def _with_includes(file: str) -> str:
    def included(match: re.Match[str]) -> str:
        lines = _with_includes(match[2]).splitlines()
        return "\n".join(match[1] + line if line else line for line in lines)

    return _INCLUDE.sub(included, (STAN_FOLDER / file).read_text(encoding="utf-8"))
