"""The search for the heron's productivity thresholds, in Kalman fits of the plain model.

Run `python -m benchmarks.thresholds`. The target for one threshold is at most 30 fits.
"""

import sys
import time

import ipmstan
from benchmarks.herons import heron_parser

TARGET = 30


def timed(study: ipmstan.Study, repeats: int) -> tuple[ipmstan.Fit, float]:
    """The fit, and the least CPU time that it took."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        fit = study.fit("kalman")
        times.append(time.process_time() - began)
    return fit, min(times)


def main() -> int:
    heron = ipmstan.read_study(heron_parser(__doc__).parse_args().study)
    plain, unit = timed(heron, 7)
    print(f"no threshold  {unit:6.3f} s  log-likelihood {plain.loglik:.2f}  AIC {plain.aic:.2f}")
    ratios = []
    for n_cuts, repeats in ((1, 5), (2, 1), (3, 1)):
        rates = [*heron.rates[:-1], f"log(fecundity) ~ threshold(counts, {n_cuts})"]
        fit, seconds = timed(heron.replace(rates=rates), repeats)
        ratios.append(seconds / unit)
        cuts = ", ".join(f"{cut.above:g}-{cut.up_to:g}" for cut in fit.thresholds.itertuples())
        print(
            f"{n_cuts} cut(s)      {seconds:6.3f} s  log-likelihood {fit.loglik:.2f}"
            f"  AIC {fit.aic:.2f}  {ratios[-1]:5.1f} fits  cuts in {cuts}"
        )
    print(f"One threshold costs {ratios[0]:.1f} Kalman fits. The target is at most {TARGET}.")
    return int(ratios[0] > TARGET)


if __name__ == "__main__":
    sys.exit(main())
