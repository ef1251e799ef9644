"""One replicate, wherever it runs, and the list of those still to do."""

import collections
import functools
import json
import pickle
import threading
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ipmstan.errors import ConvergenceError, InputError

Task = Callable[[int, np.random.Generator], Any]

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def as_json(data: Any, *, sort_keys: bool = False) -> str:
    return json.dumps(data, default=_without_numpy, sort_keys=sort_keys, separators=(",", ":"))


def attempt(task: Task, seed: int, index: int) -> str:
    """A replicate's outcome as one line of JSON, which reads the same from a worker or a file."""
    generator = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
    try:
        outcome = {"result": task(index, generator)}
    except (InputError, ConvergenceError, np.linalg.LinAlgError) as error:
        outcome = {"failure": str(error)}
    return as_json({"index": index, **outcome})


def attempt_packed(packed: bytes, seed: int, index: int) -> str:
    return attempt(unpack(packed), seed, index)


@functools.lru_cache(maxsize=1)
def unpack(packed: bytes) -> Task:
    """A worker keeps its task, with whatever models that has loaded."""
    task: Task = pickle.loads(packed)
    return task


class Job:
    """Hands out replicates and collects their outcomes. Threads may share it."""

    def __init__(self, seed: int, to_do: Iterable[int], keep: Callable[[str], None]) -> None:
        self.seed = seed
        self.waiting = collections.deque(to_do)
        self.n_finished = 0
        self._keep = keep
        self._lock = threading.Lock()

    def take(self) -> int | None:
        with self._lock:
            return self.waiting.popleft() if self.waiting else None

    def finish(self, outcome: str) -> None:
        with self._lock:
            self._keep(outcome)
            self.n_finished += 1

    def work_here(self, task: Task) -> None:
        while (index := self.take()) is not None:
            self.finish(attempt(task, self.seed, index))


def _without_numpy(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"{type(value).__name__} is not plain data")
