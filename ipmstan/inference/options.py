"""A check for options that are sizes, and progress bars for plain loops."""

import numbers
from collections.abc import Iterator, Sequence
from typing import Any, TypeVar

from ipmstan.checks.replicates import progress_bar
from ipmstan.errors import InputError

_Item = TypeVar("_Item")


def positive_number(value: Any, name: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < 1e100
    ):
        raise InputError(f"{name} must be a number above zero, not {value!r}.")
    return float(value)


def counted_off(items: Sequence[_Item], label: str, progress: bool | None) -> Iterator[_Item]:
    with progress_bar(label, len(items), progress) as advance:
        for item in items:
            yield item
            advance(1)
