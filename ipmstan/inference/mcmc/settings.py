"""What a user may choose about a run, and its progress bars."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from ipmstan.checks.replicates import progress_bar
from ipmstan.engines.protocol import Engine

Advance = Callable[[int], object]


@dataclass(frozen=True, eq=False)
class Settings:
    engine: Engine
    chains: int
    draws: int
    warmup: int
    target_acceptance: float
    progress: bool | None
    generator: np.random.Generator

    def bar(self, label: str, total: int) -> AbstractContextManager[Advance]:
        return progress_bar(label, total, self.progress)


def n_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
