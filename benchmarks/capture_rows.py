"""A million capture rows into m-arrays, against the time that pandas takes just to read them.

Run `python -m benchmarks.capture_rows`. The target is a ratio of at most 5, within 1 GB.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from ipmstan.data.datasets import Recaptures

ROWS = 1_000_000
YEARS = 40
REPEATS = 5
LAYOUTS = ("ring, year, age", "number, year, age", "ring, date, age, sex")


def write_captures(path: Path, layout: str) -> None:
    """Simulated captures of animals with survival 0.7 and recapture 0.6, in random order."""
    random = np.random.default_rng(1)
    animals = ROWS // 2
    marked = random.integers(YEARS, size=animals)
    lifespan = random.geometric(0.3, size=animals)
    animal = np.repeat(np.arange(animals), lifespan)
    elapsed = np.arange(len(animal)) - np.repeat(np.cumsum(lifespan) - lifespan, lifespan)
    year = marked[animal] + elapsed
    caught = ((elapsed == 0) | (random.random(len(animal)) < 0.6)) & (year < YEARS)
    rows = random.permutation(np.flatnonzero(caught)[:ROWS])
    animal, year, elapsed = animal[rows], 1980 + year[rows], elapsed[rows]
    days = (year - 1970).astype("datetime64[Y]") + random.integers(120, 210, ROWS).astype("m8[D]")
    table = pd.DataFrame(
        {
            "ring": [f"TX{number:06d}" for number in animal],
            "number": animal + 100_000,
            "year": year,
            "date": days,
            "age": np.where((elapsed == 0) & (animal % 3 > 0), "young", "adult"),
            "sex": np.where(animal % 2, "female", "male"),
        }
    )
    table[layout.split(", ")].rename(columns={"number": "animal"}).to_csv(path, index=False)


def measure(path: Path, layout: str) -> tuple[float, float, float]:
    """The best CPU seconds of pandas and of ipmstan, taking turns, and the peak megabytes."""
    groups = ["female", "male"] if "sex" in layout else None

    def arrays() -> Recaptures:
        return Recaptures(
            path, survival=["a", "b"], recapture="p", ages=["young", "adult"], groups=groups
        )

    histories = arrays().histories
    assert histories is not None
    assert histories.animals @ histories.caught.sum(axis=1) == ROWS
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    turns = [(seconds(lambda: pd.read_csv(path)), seconds(arrays)) for _ in range(REPEATS)]
    reading, ours = np.min(turns, axis=0)
    return reading, ours, peak / (1e6 if sys.platform == "darwin" else 1e3)


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def main() -> None:
    print(f"{'columns':24}{'pandas (s)':>12}{'ipmstan (s)':>13}{'ratio':>7}{'peak (MB)':>11}")
    # Each step has a fresh process, so that the peak memory is that of one reading.
    fresh = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1)
    with tempfile.TemporaryDirectory() as folder, fresh:
        path = Path(folder, "captures.csv")
        for layout in LAYOUTS:
            fresh.submit(write_captures, path, layout).result()
            reading, ours, peak = fresh.submit(measure, path, layout).result()
            print(f"{layout:24}{reading:12.2f}{ours:13.2f}{ours / reading:7.1f}{peak:11.0f}")


if __name__ == "__main__":
    main()
