"""What every lattice offers, and the limit on its size."""

import os
from typing import Any, Protocol

from ipmstan.blocks.lattice.windows import Windows
from ipmstan.errors import InputError

MAX_BYTES = 6e9


class OutOfReachError(InputError):
    """The exact likelihood is out of reach: too large for memory, or for its precision."""


class Lattice(Protocol):
    @property
    def program(self) -> str: ...

    @property
    def windows(self) -> Windows: ...

    @property
    def stage_of_axis(self) -> list[int]:
        """The order of the stages in a table of states, from the fastest-changing."""

    @property
    def n_bytes(self) -> float:
        """Roughly the memory that one gradient takes."""

    @property
    def work(self) -> float:
        """Roughly the arithmetic in one gradient, in units of about a nanosecond."""

    def stan_data(self) -> dict[str, Any]: ...


def memory_limit() -> float:
    try:
        return min(MAX_BYTES, 0.6 * os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, OSError, ValueError):
        return MAX_BYTES / 2


def refuse_if_too_large(lattice: Lattice, stages: tuple[str, ...], by_hand: bool) -> None:
    if lattice.n_bytes > memory_limit():
        sides = " by ".join(f"{n:,}" for n in lattice.windows.n_points.tolist())
        remedy = "Use longer strides or closer bounds" if by_hand else "Use the Kalman method"
        raise OutOfReachError(
            f"the exact likelihood's lattice is too large for memory: {sides} values of"
            f" {', '.join(stages)} in each year would take about {lattice.n_bytes / 1e9:,.0f} GB,"
            f" and the limit is {memory_limit() / 1e9:.1f} GB. {remedy}."
        )
