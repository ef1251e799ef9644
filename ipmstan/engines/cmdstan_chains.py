"""NUTS on CmdStan, one process for each chain."""

import collections
import contextlib
import os
import queue
import re
import subprocess
import threading
from collections.abc import Callable

import numpy as np

from ipmstan.engines.cmdstan_runs import (
    Output,
    Workspace,
    last_words,
    point_columns,
    stan_json,
    stop,
)
from ipmstan.engines.protocol import Chains, SamplerSettings
from ipmstan.errors import ConvergenceError

_ITERATION = re.compile(r"Iteration:\s*(\d+) /")
_REPORTS_PER_CHAIN = 200
_LINES_KEPT = 40
# The usual four chains finish soonest when they share the cores, even if there are only three.
_FEWEST_AT_ONCE = 4
# Windows delivers Ctrl-C only between waits.
_SECONDS_PER_WAIT = 0.1


def run_chains(
    space: Workspace, settings: SamplerSettings, advance: Callable[[int], object]
) -> Chains:
    """Sample. However this ends, no process is left running."""
    chains, size = settings.starts.shape
    metric = (settings.inverse_metric + settings.inverse_metric.T) / 2
    space.write("metric.json", stan_json({"inv_metric": metric}))
    printed: queue.SimpleQueue[tuple[int, str]] = queue.SimpleQueue()
    consoles = [collections.deque[str](maxlen=_LINES_KEPT) for _ in range(chains)]
    reached = [0] * chains
    processes: list[subprocess.Popen[str]] = []
    outputs: dict[int, Output] = {}
    at_once = max(os.cpu_count() or 1, _FEWEST_AT_ONCE)

    with contextlib.ExitStack() as running:
        while len(outputs) < chains:
            while len(processes) < min(chains, len(outputs) + at_once):
                chain = len(processes)
                processes.append(_start(space, settings, chain))
                running.callback(stop, processes[chain])
                relay = (chain, processes[chain], printed)
                threading.Thread(target=_relay, args=relay, daemon=True).start()
            try:
                chain, line = printed.get(timeout=_SECONDS_PER_WAIT)
            except queue.Empty:
                continue
            if progress := _ITERATION.search(line):
                advance(int(progress[1]) - reached[chain])
                reached[chain] = int(progress[1])
            elif line:
                consoles[chain].append(line)
            else:
                status, console = processes[chain].wait(), "".join(consoles[chain])
                outputs[chain] = space.read(f"chain{chain}.csv", status, console)
                _require_all_draws(space, outputs[chain], chain, settings.draws)

    def column(name: str) -> np.ndarray:
        return np.stack([outputs[chain].column(name) for chain in range(chains)])

    return Chains(
        points=np.stack([column(name) for name in point_columns(size)], axis=-1),
        log_density=column("lp__"),
        divergent=column("divergent__").astype(bool),
        tree_depth=column("treedepth__").astype(np.int64),
        energy=column("energy__"),
    )


def _start(space: Workspace, settings: SamplerSettings, chain: int) -> subprocess.Popen[str]:
    start = space.write(f"start{chain}.json", stan_json({"point": settings.starts[chain]}))
    arguments = (
        f"id={chain + 1} init={start} random seed={settings.seed % 2**32} "
        f"method=sample num_warmup={settings.warmup} num_samples={settings.draws} "
        f"adapt engaged={int(settings.warmup > 0)} delta={settings.target_acceptance} "
        f"algorithm=hmc engine=nuts max_depth={settings.max_depth} "
        "metric=dense_e metric_file=metric.json"
    )
    refresh = max(1, (settings.warmup + settings.draws) // _REPORTS_PER_CHAIN)
    return space.start(arguments.split(), f"chain{chain}.csv", refresh)


def _relay(
    chain: int, process: subprocess.Popen[str], printed: queue.SimpleQueue[tuple[int, str]]
) -> None:
    """Pass on each line that a chain prints, and an empty one when it ends."""
    try:
        if process.stdout:
            with process.stdout as lines:
                for line in lines:
                    printed.put((chain, line))
    finally:
        printed.put((chain, ""))


def _require_all_draws(space: Workspace, output: Output, chain: int, draws: int) -> None:
    if not output.succeeded:
        raise ConvergenceError(f"Chain {chain + 1} stopped: {last_words(output.console)}")
    if len(output.rows) != draws:
        raise space.failure(f"chain {chain + 1} wrote {len(output.rows)} of {draws} draws.")
