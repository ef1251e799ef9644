"""The one way to run replicates: in parallel, repeatably, and with nothing lost."""

import collections
import contextlib
import json
import numbers
import os
import secrets
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ipmstan.checks.running.checkpoint import Checkpoint
from ipmstan.checks.running.job import Job, Task
from ipmstan.checks.running.workers import run_locally, run_on_executor
from ipmstan.errors import InputError, Notice
from ipmstan.files import PathLike

MOST_REPLICATES = 1_000_000
MOST_WORKERS = 1024


@dataclass(frozen=True)
class Replicates:
    """Every index is in `results` or, with the reason, in `failures`."""

    seed: int
    results: dict[int, Any]
    failures: dict[int, str]
    warnings: tuple[Notice, ...]


def run_replicates(
    task: Task,
    n: int,
    *,
    seed: int | None,
    label: str,
    identity: Any,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Replicates:
    """Call `task(index, generator)` for each index from 0 to n - 1.

    A task returns plain data, which come back as JSON would give them: arrays and tuples as
    lists. It raises InputError or ConvergenceError for a failed refit; any other error ends the
    run. Its generator depends on the seed and the index alone. `label` names the progress bar.
    With `identity`, plain data that describe the job, it tells one checkpoint from another.
    Leave `n` out of the identity, and a finished run can be extended.
    """
    n = whole_number(n, "replicates", 1, MOST_REPLICATES)
    check_options(workers=workers, executor=executor, checkpoint=checkpoint, progress=progress)
    chosen = chosen_seed(seed)
    outcomes: dict[int, dict[str, Any]] = {}
    notices: list[Notice] = []
    with contextlib.ExitStack() as stack:
        record = None if checkpoint is None else stack.enter_context(Checkpoint(checkpoint))
        if record:
            chosen, earlier = record.resume(label, identity, seed, chosen)
            outcomes = {each["index"]: each for each in earlier if 0 <= each["index"] < n}
        advance = stack.enter_context(progress_bar(label, n, progress, len(outcomes)))

        def keep(line: str) -> None:
            if record:
                record.add(line)
            outcome = json.loads(line)
            outcomes[outcome["index"]] = outcome
            advance(1)

        job = Job(chosen, (index for index in range(n) if index not in outcomes), keep)
        if executor is None:
            notices = run_locally(job, task, None if workers is None else int(workers))
        else:
            # A Dask client has an executor inside it.
            has_one = hasattr(executor, "get_executor")
            run_on_executor(job, task, executor.get_executor(pure=False) if has_one else executor)
    in_order = sorted(outcomes.items())
    results = {index: each["result"] for index, each in in_order if "result" in each}
    failures = {index: str(each["failure"]) for index, each in in_order if "result" not in each}
    if failures:
        notices.insert(0, _failure_notice(failures, n))
    return Replicates(chosen, results, failures, tuple(notices))


def whole_number(value: Any, name: str, least: int, most: int) -> int:
    """An option's value as an int. R hands over its whole numbers as floats."""
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not (is_number and least <= value <= most and value == int(value)):
        raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def chosen_seed(seed: int | None) -> int:
    """The seed given, or a new one that is small enough for R's integers."""
    return secrets.randbelow(2**31 - 1) if seed is None else whole_number(seed, "seed", 0, 2**64)


def check_options(*, workers: Any, executor: Any, checkpoint: Any, progress: Any) -> None:
    if workers is not None:
        whole_number(workers, "workers", 1, MOST_WORKERS)
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError("executor must be a concurrent.futures executor or a Dask client.")
    if executor is not None and workers is not None:
        raise InputError("Give workers or an executor, not both: an executor has its own workers.")
    if checkpoint is not None and not isinstance(checkpoint, str | os.PathLike):
        raise InputError(f"checkpoint must be the name of a file, not {checkpoint!r}.")
    if progress not in (None, True, False):
        raise InputError(f"progress must be True or False, not {progress!r}.")


@contextlib.contextmanager
def progress_bar(
    label: str, total: int, progress: bool | None, done: int = 0
) -> Iterator[Callable[[int], object]]:
    """Gives the function that advances it. By default it shows on a terminal or in a notebook."""
    if progress is None:
        progress = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
    if not progress:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(desc=label, total=total, initial=done, file=sys.stderr) as bar:
        yield bar.update


def _failure_notice(failures: dict[int, str], n: int) -> Notice:
    reason, times = collections.Counter(failures.values()).most_common(1)[0]
    return Notice(
        "failed_replicates",
        f"{len(failures)} of {n} replicates failed and are left out, which may bias the result. "
        f"The commonest reason ({times} of them): {reason}",
    )
