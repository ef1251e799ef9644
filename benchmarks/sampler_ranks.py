"""Simulation-based calibration of the sampler, on small models with a random year effect.

Coefficients are drawn from the priors, data from those, and the posterior from the data. If all
three are right, the rank of each true value among the posterior draws is uniform.
"""

import argparse

import numpy as np
import pandas as pd
from scipy import stats

import ipmstan

KEPT, THINNING, BINS = 19, 6, 5


def small_study(with_counts: bool) -> ipmstan.Study:
    table = pd.DataFrame({"year": np.arange(2000, 2006), "broods": 6, "young": 3, "count": 25})
    priors = {"f.Intercept": "Normal(-0.7, 0.2)", "f.sd": "HalfNormal(0.3)"}
    study = ipmstan.Study(
        rates=["log(f) ~ (1 | year)"],
        productivity=ipmstan.Productivity(
            table[["year", "broods", "young"]], rate="f", name="nests"
        ),
        priors=priors,
    )
    if not with_counts:
        return study
    return study.replace(
        stages=["N ~ Binomial(N, 0.5) + Poisson(N * f)"],
        counts=ipmstan.Counts(table[["year", "count"]], of="N", error="poisson", name="counts"),
        priors=priors | {"initial.N": "Gamma(25, 1)"},
    )


def ranks(replicates: int, seed: int, with_counts: bool = False) -> pd.DataFrame:
    """For each replicate and coefficient, how many of KEPT draws fell below the truth."""
    prior = small_study(with_counts).sample_prior(draws=replicates, seed=seed)
    rows = []
    for draw, (_, truth) in enumerate(prior.draws().iterrows(), start=1):
        posterior = prior.simulate(draw).sample(
            chains=1, draws=KEPT * THINNING, warmup=200, seed=seed * replicates + draw
        )
        rows.append((posterior.draws().iloc[::THINNING] < truth).sum())
    return pd.DataFrame(rows)


def uniformity(found: pd.DataFrame) -> "pd.Series[float]":
    """The p-value of a chi-squared test of each coefficient's ranks."""
    bins = found * BINS // (KEPT + 1)
    return bins.apply(lambda column: stats.chisquare(np.bincount(column, minlength=BINS)).pvalue)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--without-counts", action="store_true", help="several times quicker")
    arguments = parser.parse_args()
    found = ranks(arguments.replicates, 2, not arguments.without_counts)
    print(f"Ranks from 0 to {KEPT} in {arguments.replicates} replicates")
    print(pd.DataFrame({"mean rank": found.mean(), "p of uniformity": uniformity(found)}).round(3))


if __name__ == "__main__":
    main()
