"""Besbeas & Morgan's (2017) study of zero observation variance, with their figures in brackets.

Run `python -m benchmarks.remedies --replicates 200`. They used 500 replicates for Table 4 and 200
for Tables 8 and 9. Table 5 fits the real data, and runs only if asked for: `--tables 5`.
"""

import functools
import math
import time
from typing import Any

import numpy as np
import pandas as pd

import ipmstan
from benchmarks.herons import heron_model, heron_parser

SIGMA, THETA = "counts.sigma", "phia.theta"
# Boundary estimates in 500, by model and years of counts, at each of these thetas.
THETAS = (0.01, 0.03, 0.04)
TABLE_4 = {
    "cccc/v/c": {51: (2, 11, 22), 71: (2, 10, 28), 91: (1, 4, 23), 111: (1, 4, 10)},
    "vvvv/v/c": {51: (40, 118, 144), 71: (31, 114, 145), 91: (29, 103, 137), 111: (13, 97, 133)},
}
# The paper heads this column with sigma squared, but its values are sigma.
TABLE_5 = {
    **{"tccc/t/c": 0, "ctcc/t/c": 0, "cctc/t/c": 238.2, "ccct/t/c": 39.5, "cccc/t/t": 17.0},
    **{"ttcc/t/c": 0, "tctc/t/c": 0, "tcct/t/c": 0, "tccc/t/t": 16.5, "cttc/t/c": 0},
    **{"ctct/t/c": 0, "ctcc/t/t": 17.4, "cctt/t/c": 0, "cctc/t/t": 0, "ccct/t/t": 0},
}
# The RMSEs of the plain integrated fit, by share of the recoveries, in the order of COLUMNS. The
# paper says they are times 1,000. Its standard errors show that all but sigma's are times 10,000.
COLUMNS = ["phi1.Intercept", "phi1.frost", "phi2.Intercept", "phi2.frost"]
COLUMNS += [THETA, "fecundity.Intercept", SIGMA]
PUBLISHED = {
    8: {1.0: (492, 43, 798, 62, None, 787, 40.5), 0.1: (2727, 98, 3831, 197, None, 5201, 43.9)},
    9: {1.0: (605, 44, 820, 69, 220, 1060, 148.4), 0.1: (1619, 91, 2767, 197, 1564, 2748, 148.4)},
}


def with_years(heron: ipmstan.Study, n_years: int) -> ipmstan.Study:
    """Counts in the last `n_years` years. Before the real record, its winters repeat."""
    assert heron.covariates is not None
    counts, frost = heron.counts[0], heron.covariates.column("frost")
    real = counts.table.years
    years = np.arange(real[-1] - n_years + 1, real[-1] + 1)
    like = real[(years - real[0]) % len(real)]
    covariates = pd.DataFrame({"year": years, "frost": [frost[year] for year in like]})
    covariates["ring_time"] = covariates["year"].map(heron.covariates.column("ring_time"))
    table = pd.DataFrame({"year": years, "count": counts.table.counts[0]})
    return heron.replace(
        covariates=covariates, counts=ipmstan.Counts(table, of=counts.of, name=counts.name)
    )


def table_4(heron: ipmstan.Study, options: dict[str, Any]) -> None:
    """The paper gives no true values for its constant model, so each model's estimates serve."""
    print(f"Table 4: per cent of fits with sigma at zero, for theta of {THETAS}")
    for code, by_length in TABLE_4.items():
        model = heron_model(heron, code)
        truth = model.fit().coefficients["estimate"].to_dict() | {SIGMA: math.exp(8.9 / 2)}
        for n_years, published in by_length.items():
            study, cells, n_failed = with_years(model, n_years).replace(overdispersed="phia"), [], 0
            for theta, in_500 in zip(THETAS, published, strict=True):
                result = study.simulation_study(truth | {THETA: theta}, **options)
                share = result.table.set_index("coefficient").loc[SIGMA, "boundary_share"]
                cells.append(f"{100 * share:5.1f} ({in_500 / 5:4.1f})")
                n_failed += len(result.failures)
            print(f"  {code} {n_years:4} years  {'  '.join(cells)}  {n_failed} failed", flush=True)


def table_5(heron: ipmstan.Study) -> None:
    print("Table 5: sigma in models with a parameter for each year")
    for code, published in TABLE_5.items():
        fit = heron_model(heron, code).fit()
        print(
            f"  {code}  {fit.coefficients.loc[SIGMA, 'estimate']:6.1f} ({published:5.1f})"
            f"  log-likelihood {fit.loglik:.2f}  {fit.n_parameters} parameters  {fit.seconds:.1f} s"
            f"  {'converged' if fit.converged else fit.warnings[0].message}",
            flush=True,
        )


def recoveries_only(study: ipmstan.Study) -> Any:
    return study.replace(counts=[], stages=[], initial="poisson").fit().coefficients


def remedied(study: ipmstan.Study, seed: int, **options: Any) -> Any:
    return study.fit_with_remedy(seed=seed, progress=False, **options).coefficients


def with_sigma(study: ipmstan.Study, sigma: float) -> Any:
    return study.replace(fixed={SIGMA: sigma}).fit().coefficients


def rmse_table(heron: ipmstan.Study, number: int, options: dict[str, Any]) -> None:
    truth = heron.fit().coefficients["estimate"].to_dict()
    methods = {
        "recoveries only": recoveries_only,
        "integrated": "kalman",
        "pseudo-replicate": functools.partial(remedied, remedy="pseudo-replicates", repeats=1),
        **{
            f"plug-in x {x}": functools.partial(remedied, remedy="plug-in", variance_multiple=x)
            for x in (1, 0.5, 1.5)
        },
    }
    if number == 9:
        heron, truth = (
            heron.replace(overdispersed="phia"),
            truth | {SIGMA: math.exp(5), THETA: 0.07},
        )
        methods["true sigma"] = functools.partial(with_sigma, sigma=truth[SIGMA])
    result = heron.simulation_study(truth, methods=methods, thin=[1, 0.1], **options)
    for share, published in PUBLISHED[number].items():
        rows = result.estimates[result.estimates["thin"] == share]
        plain = rows[(rows["method"] == "integrated") & (rows["coefficient"] == SIGMA)]
        at_zero = plain.loc[plain["status"] == "boundary", "replicate"]
        rows = rows[rows["replicate"].isin(at_zero)] if number == 9 else rows
        print(
            f"Table {number}, {share:.0%} of the recoveries: sigma at zero in {len(at_zero)} of"
            f" {len(plain)}{', which alone are used' * (number == 9)}."
            f" {(result.failures['thin'] == share).sum()} fits failed."
        )
        if len(rows):
            squares = rows.assign(square=(rows["estimate"] - rows["truth"]) ** 2)
            rmse = squares.pivot_table("square", "method", "coefficient") ** 0.5
            rmse = rmse.reindex(index=list(methods), columns=COLUMNS)
            rmse[COLUMNS[:-1]] *= 10_000
            rmse.loc["(integrated)"] = np.array(published, dtype=float)
            print("RMSE, times 10,000 except for sigma")
            print(
                rmse.rename_axis(index=None, columns=None).to_string(
                    float_format="{:.0f}".format, na_rep="-"
                )
            )


def main() -> None:
    parser = heron_parser(__doc__)
    parser.add_argument("--replicates", type=int, default=8)
    parser.add_argument("--tables", type=int, nargs="+", choices=(4, 5, 8, 9), default=(4, 8, 9))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    heron = ipmstan.read_study(arguments.study)
    options = {name: getattr(arguments, name) for name in ("replicates", "workers", "seed")}
    for number in arguments.tables:
        began = time.perf_counter()
        if number == 4:
            table_4(heron, options)
        elif number == 5:
            table_5(heron)
        else:
            rmse_table(heron, number, options)
        print(f"Table {number} took {time.perf_counter() - began:.0f} s.\n", flush=True)


if __name__ == "__main__":
    main()
