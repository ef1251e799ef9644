"""Where the real studies are, and how time and memory are measured."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"


def median_seconds(job: Callable[[], object], repeats: int) -> float:
    """On the wall clock, after one run to warm up."""
    times = []
    for _ in range(repeats + 1):
        began = time.perf_counter()
        job()
        times.append(time.perf_counter() - began)
    return statistics.median(times[1:])


def peak_megabytes(*arguments: str) -> tuple[float, float]:
    """The peak memory and the seconds of an `ipmstan` command, on Linux."""
    # A child's own figure starts from its parent's size, so the child reads its high-water mark.
    script = (
        "import sys, ipmstan.cli; status = ipmstan.cli.main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0]); sys.exit(status)"
    )
    began = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", script, *arguments])
    return int(output.split()[-1]) * 1024 / 1e6, time.perf_counter() - began
