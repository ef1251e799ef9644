"""The errors and warnings that reach the user."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

_NAMES_LISTED = 80


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class ConvergenceError(RuntimeError):
    """No usable fit or posterior could be reached."""


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result."""

    code: str
    message: str
    parameters: tuple[str, ...] = ()


def suggestion(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid name, then all of them."""
    names = list(dict.fromkeys(valid))
    if not names:
        return "There are none."
    by_lower_case = {known.lower(): known for known in names}
    nearest = difflib.get_close_matches(name.lower(), by_lower_case, n=1)
    guess = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    more = ", ..." if len(names) > _NAMES_LISTED else ""
    return f"{guess}Valid names: {', '.join(names[:_NAMES_LISTED])}{more}."
