"""The 40-year growth study against the three-layer model of Hefley et al. 2013 in JAGS."""

import argparse
import time
from pathlib import Path

import numpy as np

import ipmstan
from benchmarks.peers import jags

STUDIES = Path(__file__).resolve().parents[2] / "shared" / "studies"


def priors_as_in_jags(study: ipmstan.Study, scale: float) -> dict[str, str]:
    effort = np.std(list(study.covariates.column("effort").values()), ddof=1)
    return {
        "r.Intercept": "Normal(-1, 1.5)",
        "K.Intercept": f"Normal({np.log(scale)}, 1.5)",
        "sigma.Intercept": "Normal(-1, 1.5)",
        "p.Intercept": "Normal(0, 2.5)",
        "p.effort": f"Normal(0, {2.5 / effort})",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=Path, default=STUDIES)
    parser.add_argument("--iterations", type=int, default=150_000, help="for each JAGS chain")
    parser.add_argument("--draws", type=int, default=2000, help="for each ipmstan chain")
    options = parser.parse_args()
    path = options.studies / "growth" / "study.toml"
    # The first use compiles the Stan programs, which are then kept on disk.
    ipmstan.read_study(path).sample(chains=1, draws=50, seed=0, progress=False)
    ipmstan.read_study(path).fit()

    began = time.perf_counter()
    fit = ipmstan.read_study(path).fit()
    fit_seconds = time.perf_counter() - began
    began = time.perf_counter()
    study = ipmstan.read_study(path)
    study = study.replace(priors=priors_as_in_jags(study, study.counts[0].table.counts.max()))
    posterior = study.sample(draws=options.draws, seed=1, progress=False)
    seconds = time.perf_counter() - began
    peer = jags.sample(options.studies, "growth", options.iterations)

    ours = posterior.coefficients[["mean", "sd", "ess_bulk", "rhat"]]
    print(ours.join(peer.coefficients.add_suffix(" JAGS")).round(3).to_string(), end="\n\n")
    rate, peer_rate = ours["ess_bulk"].min() / seconds, peer.least_ess / peer.seconds
    print(f"ipmstan ({posterior.route}): {rate:.1f} effective draws a second, in {seconds:.1f} s")
    print(f"JAGS: {peer_rate:.2f} effective draws a second, in {peer.seconds:.1f} s")
    print(f"Ratio: {rate / peer_rate:.1f} (the aim is 10 or more)")
    print(f"Maximum likelihood: {fit_seconds:.2f} s, log-likelihood {fit.loglik:.4f}")
    print(f"JAGS needs {100 / peer_rate:.1f} s for 100 effective draws")
    print(f"Ratio: {100 / peer_rate / fit_seconds:.1f} (the aim is above 1)")


if __name__ == "__main__":
    main()
