"""1,000 bootstrap refits of the rabbits' model M0, against 100 single cold fits.

Run `python -m benchmarks.rabbit_bootstrap [REPLICATES]`. The target is a ratio of at most 1.
A cold fit starts from a study already read, in a running process, with no earlier estimates.
The bootstrap's time is the whole call on one core: simulation and the other tests included.
"""

import sys
import time
from pathlib import Path

from threadpoolctl import threadpool_limits

import ipmstan

STUDY = Path(__file__).resolve().parents[2] / "shared" / "studies" / "rabbits" / "study.toml"
REPEATS = 3


def main() -> None:
    replicates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    n_cold = max(replicates // 10, 1)
    study = ipmstan.read_study(STUDY)
    fit = study.fit()
    fit.capture_tests(replicates=2, seed=0, workers=1)  # imports and compiles
    threadpool_limits(1)  # as the refits have: idle threads would add to the cold fits' CPU time
    cold, warm = [], []
    for seed in range(REPEATS):
        began = time.process_time()
        for _ in range(n_cold):
            study.fit()
        between = time.process_time()
        tests = fit.capture_tests(replicates=replicates, seed=seed, workers=1, progress=False)
        cold.append(between - began)
        warm.append(time.process_time() - between)
    print(f"{n_cold} cold fits: {min(cold):.2f} s of CPU")
    print(f"{replicates} bootstrap refits: {min(warm):.2f} s, {tests.bootstrap.failed} failed")
    print(f"mean deviance {tests.bootstrap.mean:.1f}, c-hat {tests.c_hat:.3f}")
    print(f"ratio {min(warm) / min(cold):.2f} (target: at most 1)")


if __name__ == "__main__":
    main()
