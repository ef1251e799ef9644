"""Parametric and nonparametric bootstraps of a fit."""

import time
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Flags, Floats
from ipmstan.checks import refits
from ipmstan.checks.replicates import MOST_REPLICATES, run_replicates, whole_number
from ipmstan.checks.resampling import Resampler
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.report.fit_summary import aligned, number, warning_lines
from ipmstan.report.replicate_results import SimulatedResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("parametric", "nonparametric")
_SHOWN = {
    **{"estimate": "estimate", "bias": "bias", "se": "se", "hessian_se": "Hessian se"},
    **{"se_ratio": "ratio", "lower": "lower 95%", "upper": "upper 95%"},
    "normality_p": "normality p",
}
_MOST_FOR_SHAPIRO_WILK = 5000
_ENOUGH_FOR_INTERVALS = 100
_TOLERABLE_RATIO = 1.25
_TOLERABLE_CORRELATION = 0.98  # Shapiro and Wilk's W


@dataclass(frozen=True, eq=False, repr=False)
class Bootstrap(SimulatedResult):
    """What `Fit.bootstrap` gives. Intervals are the 2.5% and 97.5% points of the replicates.

    `table` has a row for each coefficient that is not fixed. `se_ratio` is the bootstrap's
    standard error over the Hessian's. `normality_p` (Shapiro-Wilk) and `skewness` are on the scale
    on which the estimate is taken to be normal: the log scale for sizes and standard deviations.
    """

    draws: pd.DataFrame  # each replicate's coefficients; NaN where it left one redundant
    rates: pd.DataFrame  # each rate by level and year, with its bootstrap se and interval
    kind: str
    replicates: int
    _loglik: float

    def summary(self) -> str:
        rows = [
            [str(name), *map(number, values)]
            for name, *values in self.table[list(_SHOWN)].itertuples()
        ]
        return "\n".join(
            [
                f"{self.kind.capitalize()} bootstrap: {self._refits(self.replicates)}"
                f" ({self._run()})",
                *warning_lines(self.warnings),
                "",
                *aligned([["", *_SHOWN.values()], *rows]),
            ]
        )

    def plot(self) -> "Figure":
        """A histogram of each coefficient, with the normal curve that the Hessian implies."""
        from ipmstan.report.bootstrap_plots import plot_bootstrap

        return plot_bootstrap(self.draws, self.table)

    def _is_of(self, fit: Fit) -> bool:
        same_names = list(self.draws) == fit._estimates.block.coefficients.names
        return same_names and abs(self._loglik - fit.loglik) < 1e-3


def bootstrap(
    fit: Fit,
    *,
    replicates: int = 500,
    kind: str = "parametric",
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Bootstrap:
    """Refit the model to many replicate studies, for intervals that do not rest on the Hessian.

    The "parametric" `kind` simulates them from the fit. The "nonparametric" one resamples each
    cohort's animals and the counts' prediction errors. Replicates run on `workers` processes or
    an `executor`, and resume from the file `checkpoint`.
    """
    began = time.perf_counter()
    if not (isinstance(kind, str) and kind in KINDS):
        raise InputError(f"There is no bootstrap of kind '{kind}'. {suggestion(str(kind), KINDS)}")
    n = whole_number(replicates, "replicates", 2, MOST_REPLICATES)
    refits.require_convergence(fit, "it cannot be bootstrapped")
    if not fit._estimates.free_names:
        raise InputError("Every coefficient is fixed, so there is nothing to bootstrap.")
    run = run_replicates(
        _Task(fit, Resampler(fit) if kind == "nonparametric" else None),
        n,
        seed=seed,
        label="Bootstrap",
        identity=[refits.identity_of(fit), kind],
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    refits.require_results(run, 2)
    results, coefficients = list(run.results.values()), fit._estimates.block.coefficients
    natural, points = (np.array([each[key] for each in results]) for key in ("natural", "point"))
    unknown = _flags(results, "redundant", natural.shape[1])
    draws = pd.DataFrame(
        np.where(unknown, np.nan, natural),
        index=pd.Index(list(run.results), name="replicate"),
        columns=coefficients.names,
    )
    table = _table(fit, draws, np.where(unknown[:, coefficients.free_at], np.nan, points))
    on_boundary = _flags(results, "boundary", natural.shape[1])
    table["boundary_share"] = on_boundary.mean(axis=0)[coefficients.free_at]
    return Bootstrap(
        table=table,
        draws=draws,
        rates=_rate_table(fit, natural, results),
        kind=kind,
        replicates=n,
        failures=run.failures,
        method=fit.method,
        engine=refits.ENGINE,
        seed=run.seed,
        seconds=time.perf_counter() - began,
        warnings=(*run.warnings, *_notices(table, draws), *refits.about_fit(fit)),
        _loglik=fit.loglik,
    )


@dataclass(frozen=True, eq=False)
class _Task:
    fit: Fit
    resampler: Resampler | None

    def __call__(self, index: int, generator: np.random.Generator) -> dict[str, Any]:
        if self.resampler:
            study = self.resampler.study(generator)
        else:
            study = refits.simulated_study(self.fit, generator)
        found, original = refits.refit(self.fit, study)._estimates, self.fit._estimates
        if (found.free_names, found.block.design.cells) != (
            original.free_names,
            original.block.design.cells,
        ):
            raise InputError("The population died out, which left some years without counts.")
        free_at = found.block.coefficients.free_at
        return {
            "natural": found.natural,
            "point": found.optimum.point,
            "boundary": free_at[found.on_boundary],
            "redundant": free_at[found.is_redundant],
            "redundant_rates": np.flatnonzero(found.geometry.rates_in(found.optimum.redundant)),
        }


def _flags(results: list[dict[str, Any]], key: str, width: int) -> Flags:
    flags = np.zeros((len(results), width), dtype=bool)
    for row, result in zip(flags, results, strict=True):
        row[result[key]] = True
    return flags


def _spread(draws: pd.DataFrame) -> dict[str, Floats]:
    lower, upper = draws.quantile([0.025, 0.975]).to_numpy()
    return {"se": draws.std().to_numpy(), "lower": lower, "upper": upper}


def _table(fit: Fit, draws: pd.DataFrame, points: Floats) -> pd.DataFrame:
    names = fit._estimates.free_names
    fitted = fit.coefficients.loc[names]
    table = fitted[["estimate"]].assign(bias=draws[names].mean() - fitted["estimate"])
    table = table.assign(**_spread(draws[names]), hessian_se=fitted["se"])
    table["se_ratio"] = table["se"] / table["hessian_se"]
    table["skewness"] = pd.DataFrame(points, columns=names).skew()
    table[["normality_w", "normality_p"]] = [_normality(column) for column in points.T]
    # Along a ridge, the replicates show only where each search happened to stop.
    table.loc[fitted["status"] == "redundant", table.columns[1:]] = np.nan
    return table.assign(status=fitted["status"])


def _normality(values: Floats) -> tuple[float, float]:
    from scipy.stats import shapiro

    values = values[np.isfinite(values)][:_MOST_FOR_SHAPIRO_WILK]
    if len(values) < 8 or np.ptp(values) < 1e-9:
        return np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        test = shapiro(values)
    return float(test.statistic), float(test.pvalue)


def _rate_table(fit: Fit, natural: Floats, results: list[dict[str, Any]]) -> pd.DataFrame:
    design, fitted = fit._estimates.block.design, fit.rates()
    rates = design.rates(design.linear(natural))
    rates[_flags(results, "redundant_rates", rates.shape[1])] = np.nan
    rates[:, fitted["status"].isin(["redundant", "fixed"])] = np.nan
    return fitted.assign(**_spread(pd.DataFrame(rates)))


def _notices(table: pd.DataFrame, draws: pd.DataFrame) -> list[Notice]:
    n, estimated = len(draws), table["status"] == "estimated"
    # Each must be both large and beyond what so many replicates would show by chance.
    is_unequal = np.abs(np.log(table["se_ratio"])) > max(
        np.log(_TOLERABLE_RATIO), 3 / (2 * n) ** 0.5
    )
    is_not_normal = (table["normality_p"] < 0.05 / len(table)) & (
        table["normality_w"] < _TOLERABLE_CORRELATION
    )
    findings = {
        "standard_errors": (
            is_unequal,
            "The bootstrap's standard errors differ from the Hessian's by over a quarter for",
        ),
        "bootstrap_bias": (
            table["bias"].abs() > table["se"] * (0.5 + 2 / n**0.5),
            "The replicates, and so the intervals, centre well away from the estimate. The"
            " estimator may be biased or, in a nonparametric bootstrap, the data sets may disagree,"
            " for",
        ),
        "not_normal": (
            is_not_normal,
            "The estimates are not normal, so prefer bootstrap or profile intervals, for",
        ),
        "boundary_replicates": (
            table["boundary_share"] > 0,
            "Some replicates reached a boundary. Read the intervals, not the standard errors, for",
        ),
        "redundant_replicates": (
            draws[table.index].isna().any(),
            "Replicates that could not separate a coefficient are left out of its row, for",
        ),
    }
    notices = [
        Notice(code, f"{words}: {', '.join(names)}.", names)
        for code, (applies, words) in findings.items()
        if (names := tuple(table.index[applies & estimated]))
    ]
    if stuck := tuple(table.index[table["status"] == "boundary"]):
        message = (
            "A bootstrap understates the uncertainty of an estimate on a boundary. Use a profile"
            f" interval for: {', '.join(stuck)}."
        )
        notices.append(Notice("boundary_intervals", message, stuck))
    if n < _ENOUGH_FOR_INTERVALS:
        message = f"Intervals from {n} replicates are rough, and tend to be too short."
        notices.append(Notice("few_replicates", message))
    return notices
