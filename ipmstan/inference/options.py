"""Checks of the numbers that users pass as options, and progress bars for plain loops."""

import math
import numbers
import sys
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from ipmstan.errors import InputError

_Item = TypeVar("_Item")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not (_is_number(value) and least <= value <= most and value == int(value)):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: Any) -> float:
    if not (_is_number(value) and 0 < value < 1e100):
        raise InputError(f"{name} must be a number above zero, not {value!r}.")
    return float(value)


def counted_off(items: Sequence[_Item], label: str, progress: bool | None) -> Iterable[_Item]:
    if not (sys.stderr.isatty() or "ipykernel" in sys.modules if progress is None else progress):
        return items
    from tqdm import tqdm

    return tqdm(items, desc=label, leave=False, file=sys.stderr)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
