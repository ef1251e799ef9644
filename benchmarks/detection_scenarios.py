"""The simulations of Hefley, Tyre & Blankenship 2013: detection modelled, perfect and ignored.

The paper has 1,000 replicates of each, and one posterior takes seconds, so choose --replicates.
"""

import argparse
import functools
from pathlib import Path

import numpy as np
import pandas as pd

import ipmstan

TRUTH = {"r.Intercept": 0.1, "K.Intercept": 1000.0, "sigma.Intercept": np.log(0.1)}
DETECTION = {"p.Intercept": -2.0, "p.effort": 2.0}
RATES = ["identity(r) ~ 1", "identity(K) ~ 1", "log(sigma) ~ 1"]
# The paper's are on log sigma^2, and its normal distributions are written with variances.
PRIORS = {
    "weak": {
        "r.Intercept": "Uniform(0, 4)",
        "K.Intercept": "Uniform(0, 5000)",
        "sigma.Intercept": "Uniform(-5, 5)",
        "p.Intercept": "Uniform(-4, 4)",
        "p.effort": "Uniform(-4, 4)",
    },
    "strong": {
        "r.Intercept": "Normal(0.1, 0.5)",
        "K.Intercept": f"Normal(1000, {1000**0.5})",
        "sigma.Intercept": f"Normal({np.log(0.1)}, 0.05)",
        "p.Intercept": "Normal(-2, 0.5)",
        "p.effort": "Normal(2, 0.5)",
    },
}
PUBLISHED_RMSE = {"modelled": 0.16, "perfect": 0.13, "ignored": 2.81}  # at 200 years


def design(years: int, detected: bool, generator: np.random.Generator) -> ipmstan.Study:
    """200 years start from 3 animals, and 40 from where 100 years leave a population of K."""
    settled = np.full(100_000, np.log(1000))
    for _ in range(100):
        settled += 0.1 * (1 - np.exp(settled) / 1000) + 0.1 * generator.normal(size=len(settled))
    table = pd.DataFrame({"year": 1 + np.arange(years), "count": 1})
    return ipmstan.Study(
        rates=RATES + ["logit(p) ~ effort"] * detected,
        stages=["N ~ ThetaLogistic(r, K, 1, sigma)"],
        covariates=table[["year"]].assign(effort=generator.normal(size=years)),
        initial={"N": 3 if years == 200 else f"LogNormal({settled.mean()}, {settled.std()})"},
        counts=ipmstan.Counts(
            table, of="N", error="poisson", detection="p" if detected else None, name="counts"
        ),
    )


def analyse(
    study: ipmstan.Study, seed: int, *, modelled: bool, priors: str | None, draws: int
) -> "ipmstan.Fit | ipmstan.Posterior":
    """The paper's analysis, or with no priors maximum likelihood."""
    counts = study.counts[0]
    if not modelled:
        study = study.replace(rates=RATES, counts=counts.replace(detection=None))
    if len(counts.table.counts) < 200:
        first = max(counts.table.counts[0], 0.5) * (2 if modelled else 1)
        study = study.replace(initial={"N": f"LogNormal({np.log(first)}, 1)"})
    if priors is None:
        return study.fit()
    chosen = {name: text for name, text in PRIORS[priors].items() if modelled or name in TRUTH}
    return study.replace(priors=chosen).sample(chains=2, draws=draws, seed=seed, progress=False)


def run(years: int, priors: str | None, options: argparse.Namespace) -> pd.DataFrame:
    rows = []
    for detected, scenarios in ((True, ["modelled", "ignored"]), (False, ["perfect"])):
        scenarios = [name for name in scenarios if name in options.scenarios]
        if not scenarios:
            continue
        analysis = functools.partial(analyse, priors=priors, draws=options.draws)
        label = f"{years}-{priors or 'ml'}-{'-'.join(scenarios)}-{options.draws}"
        result = design(years, detected, np.random.default_rng(options.seed)).simulation_study(
            TRUTH | DETECTION if detected else TRUTH,
            methods={n: functools.partial(analysis, modelled=n == "modelled") for n in scenarios},
            replicates=options.replicates,
            seed=options.seed,
            workers=options.workers,
            checkpoint=options.checkpoints and options.checkpoints / f"{label}.jsonl",
        )
        print(f"{years} years, {f'{priors} priors' if priors else 'maximum likelihood'}")
        print(result, end="\n\n", flush=True)
        growth = result.table[result.table["coefficient"].isin(list(TRUTH))].groupby("method")
        states = result.states.set_index("method")
        rows.append(
            states[["n", "rmse", "rmse_draws", "rmse_draws_sd"]].assign(
                state_coverage=states["coverage"],
                coverage=growth["coverage"].mean(),
                length_ratio=growth["length_ratio"].mean(),
                published=pd.Series(PUBLISHED_RMSE) if years == 200 and priors else np.nan,
            )
        )
    return pd.concat(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--replicates", type=int, default=2)
    add("--years", type=int, nargs="+", choices=(40, 200), default=[40, 200])
    add("--priors", nargs="+", choices=[*PRIORS, "none"], help="none is maximum likelihood")
    add("--scenarios", nargs="+", choices=list(PUBLISHED_RMSE), default=list(PUBLISHED_RMSE))
    add("--draws", type=int, default=300, help="for each of two chains")
    add("--seed", type=int, default=1)
    add("--workers", type=int)
    add("--checkpoints", type=Path, metavar="DIR", help="a folder, so that a long run can resume")
    options = parser.parse_args()
    tables = {
        (years, priors): run(years, None if priors == "none" else priors, options)
        for years in options.years
        # Unless asked otherwise, as in the paper: 200 years have only the weak priors.
        for priors in options.priors or (["weak"] if years == 200 else PRIORS)
    }
    print(
        "rmse_draws is the paper's RMSE; coverage and length_ratio are means over r, K and sigma."
    )
    print(pd.concat(tables, names=["years", "priors"]).round(3).to_string(na_rep="-"))


if __name__ == "__main__":
    main()
