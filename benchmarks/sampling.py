"""Effective draws a second of the exact posterior, against JAGS with latent states.

Each time runs from reading the files to the draws, with warm-up but without starting Python or R.
The figure is the least bulk effective size of any coefficient. Both use four chains on all cores.
"""

import argparse
import time
from pathlib import Path

import ipmstan
from benchmarks.peers import jags

STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"
JAGS_ITERATIONS = {"lapwing": 15_000, "owl": 8000}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=Path, default=STUDIES)
    parser.add_argument("--size", type=float, default=1.0, help="a multiple of the usual draws")
    parser.add_argument("--only", choices=list(JAGS_ITERATIONS))
    arguments = parser.parse_args()
    for name in ("lapwing", "owl"):
        if arguments.only not in (None, name):
            continue
        began = time.perf_counter()
        study = ipmstan.read_study(arguments.studies / name / "study.toml")
        posterior = study.sample("exact", draws=round(1000 * arguments.size), seed=1)
        seconds = time.perf_counter() - began
        peer = jags.sample(arguments.studies, name, round(JAGS_ITERATIONS[name] * arguments.size))
        print(f"{name}: {posterior.route} route, {posterior.divergences} divergences")
        speeds = []
        for label, table, taken in (
            ("ipmstan", posterior.coefficients, seconds),
            ("JAGS", peer.coefficients, peer.seconds),
        ):
            least = table["ess_bulk"].min()
            speeds.append(least / taken)
            print(
                f"  {label:8}{taken:6.1f} s, least ESS {least:6.0f} ({table['ess_bulk'].idxmin()}),"
                f" largest R-hat {table['rhat'].max():.3f}: {speeds[-1]:.2f} a second"
            )
        print(f"  ratio {speeds[0] / speeds[1]:.1f}")


if __name__ == "__main__":
    main()
