"""The lapwing calibration of Besbeas and Morgan (2014), against one run of JAGS.

Run `python -m benchmarks.goodness_of_fit`. The targets: 100 Kalman refits with 500 draws each take
less time than JAGS needs for 100 effective draws, two workers are at least 1.7 times as fast as
one, and memory grows with the draws by no more than the results kept.
"""

import argparse
import time
import tracemalloc
from pathlib import Path

import ipmstan

from .peers import jags

STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"
EFFECTIVE_DRAWS = 100


def calibration_seconds(replicates: int, workers: int) -> tuple[float, list[float]]:
    """From reading the study to the result, with the start of any workers."""
    began = time.perf_counter()
    found = lapwing_fit().gof(
        draws=500, calibrate=replicates, seed=1, workers=workers, progress=False
    )
    assert not found.failures, found.failures
    return time.perf_counter() - began, found.calibration["p"].tolist()


def lapwing_fit() -> "ipmstan.Fit":
    study = ipmstan.read_study(STUDIES / "lapwing" / "study.toml")
    return study.replace(initial="vague").fit("kalman")


def memory(draws: int) -> tuple[float, float]:
    """The peak that Python and NumPy allocate, and the size of the results, in MB."""
    fit = lapwing_fit()
    tracemalloc.start()
    found = fit.gof(draws=draws, seed=1, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, found.discrepancies.memory_usage().sum() / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--jags-iterations", type=int, default=15_000, help="in each of two chains")
    parser.add_argument("--most-draws", type=int, default=10_000, help="for the test of memory")
    arguments = parser.parse_args()
    n = arguments.replicates

    lapwing_fit().gof(draws=1, progress=False)  # imports, and compiles the programs
    (one, alone), (two, shared) = (calibration_seconds(n, workers) for workers in (1, 2))
    assert alone == shared, "the answer changed with the number of workers"
    print(f"{n} refits of 500 draws: {one:.1f} s on one worker, {two:.1f} s on two")
    print(f"two workers against one: {one / two:.2f} times as fast (target 1.7 or more)")

    peer = jags.sample(STUDIES, "lapwing", arguments.jags_iterations, chains=2, cores=2)
    needed = peer.seconds * EFFECTIVE_DRAWS / peer.least_ess
    print(
        f"JAGS on two cores: {peer.least_ess:.0f} effective draws in {peer.seconds:.1f} s,"
        f" so {needed:.1f} s for {EFFECTIVE_DRAWS}"
    )
    print(f"calibration on two workers over JAGS: {two / needed:.2f} (target below 1)")

    for draws in (500, arguments.most_draws):
        peak, kept = memory(draws)
        print(f"{draws:,} draws: peak {peak:.1f} MB, of which the results are {kept:.1f} MB")


if __name__ == "__main__":
    main()
