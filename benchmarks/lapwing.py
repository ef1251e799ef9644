"""The lapwing fit, against the 2019 paper's dense bins in NumPy and Laplace's method in TMB.

Run `python -m benchmarks.lapwing`. Times are medians of wall-clock repeats in a warm process.
"""

import argparse
import statistics
from pathlib import Path

import numpy as np
import pandas as pd

import ipmstan
from benchmarks.measuring import STUDIES, median_seconds, peak_megabytes
from benchmarks.peers import dense_bins, tmb
from ipmstan.blocks.block import Block
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.exact import ExactLikelihood, held_still


def gradient_seconds(study: ipmstan.Study, estimates: dict[str, float], follow: bool) -> float:
    """One exact log-likelihood with its gradient, on the lattice that a fit would choose."""
    block = Block(study, "exact")
    point = block.coefficients.points(block.coefficients.from_names(estimates))
    exact = ExactLikelihood(block, EmbeddedEngine())
    lattice = exact.settle(point)[0]
    model = exact.load(lattice if follow else held_still(lattice))
    return median_seconds(lambda: model.gradients(point[None]), 25)


def against_dense_bins(studies: Path) -> None:
    study = ipmstan.read_study(studies / "lapwing" / "study.toml")
    fit = study.fit("exact")
    estimates = fit.coefficients["estimate"].to_dict()
    fixed = study.replace(fixed=estimates)
    truth = fixed.fit(strides={"yearling": 4, "adult": 4}).components["counts"]
    ours = fixed.fit()
    dense = dense_bins.count_loglik(studies, estimates)
    print(
        f"dense bins of 20, value only  {dense.seconds * 1e3:8.1f} ms"
        f"  error {abs(dense.loglik - truth):.0e}"
    )
    for label, follow in (("held still, as in a fit", False), ("following, as in NUTS", True)):
        seconds = gradient_seconds(study, estimates, follow)
        print(
            f"exact with its gradient       {seconds * 1e3:8.1f} ms"
            f"  error {ours.lattice.error + abs(ours.components['counts'] - truth):.0e}"
            f"  {dense.seconds / seconds:5.0f} times faster (target 200), windows {label}"
        )


def against_tmb(studies: Path) -> None:
    path = studies / "lapwing" / "study.toml"
    peer = statistics.median(tmb.fit_lapwing(studies, 15).seconds)
    print(f"TMB, from reading to errors   {peer * 1e3:8.1f} ms")
    for method, target in (("kalman", 0.5), ("exact", 1.5)):
        seconds = median_seconds(lambda m=method: ipmstan.read_study(path).fit(m).coefficients, 15)
        print(
            f"{method:6} fit                    {seconds * 1e3:8.1f} ms"
            f"  {seconds / peer:.2f} of TMB (target {target})"
        )
    megabytes, seconds = peak_megabytes("fit", str(path))
    print(
        f"`ipmstan fit`, whole process  {seconds * 1e3:8.1f} ms"
        f"  peak {megabytes:.0f} MB (target 300)"
    )


def scaling() -> None:
    """Counts alone, of a lapwing-like population that holds its size."""

    def cost(n_years: int, size: float) -> float:
        noise = np.random.default_rng(1).normal(size=n_years) / 9
        table = pd.DataFrame({"year": np.arange(n_years), "count": size * (1 + noise)})
        study = ipmstan.Study(
            rates=["logit(phi) ~ 1", "log(f) ~ 1"],
            stages=["young ~ Poisson(adult * f)", "adult ~ Binomial(young + adult, phi)"],
            counts=ipmstan.Counts(table, of="adult"),
        )
        truth = {"phi.Intercept": np.log(4), "f.Intercept": np.log(0.25), "counts.sigma": size / 9}
        truth |= {"initial.young": size / 4, "initial.adult": size}
        return gradient_seconds(study, truth, follow=False)

    for label, small, large in (
        ("34 to 340 years", (34, 1400), (340, 1400)),
        ("100 to 1,000 years", (100, 1400), (1000, 1400)),
        ("1,400 to 14,000 animals", (34, 1400), (34, 14e3)),
        ("100,000 to a million animals", (34, 1e5), (34, 1e6)),
    ):
        print(f"{label:29} {cost(*large) / cost(*small):8.1f} times the cost (target about 10)")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=Path, default=STUDIES)
    studies = parser.parse_args().studies
    against_dense_bins(studies)
    against_tmb(studies)
    scaling()


if __name__ == "__main__":
    main()
