"""Laying pieces of different lengths end to end, as the Stan programs take them."""

from collections.abc import Iterable, Sized
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints


def sizes_before(pieces: Iterable[Sized]) -> Ints:
    """How many entries precede each piece, and lastly how many there are in all."""
    return np.cumsum([0, *map(len, pieces)], dtype=np.int64)


def joined(pieces: Iterable[Any]) -> Floats:
    return np.concatenate([np.zeros(0), *map(np.ravel, pieces)])


def joined_indices(pieces: Iterable[Any]) -> Ints:
    """Indices that count from 0, joined and made to count from 1."""
    return joined(pieces).astype(np.int64) + 1
