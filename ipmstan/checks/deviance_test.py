"""The Monte Carlo deviance test: is the deviance larger than the fitted model would give?"""

import functools
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ipmstan.checks import refits
from ipmstan.checks.discrepancy import measures
from ipmstan.checks.discrepancy.cells import Cells
from ipmstan.checks.discrepancy.verdicts import LEAST_REPLICATES, LEVEL
from ipmstan.checks.replicates import run_replicates
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import InputError, Notice
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.report.fit_summary import aligned, number, warning_lines
from ipmstan.report.replicate_results import SimulatedResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOTAL = "(all data)"
_NEGLIGIBLE = 1e-4  # a difference in deviance that the optimiser's tolerance could make


@dataclass(frozen=True, eq=False, repr=False)
class DevianceTest(SimulatedResult):
    """What `Fit.deviance_test` gives.

    `table` has a row for each data set, and for their sum if there are several: the deviance, the
    replicates' mean and 95% range, its ratio to that mean, and `p` with its Monte Carlo error.
    """

    deviances: pd.DataFrame  # by replicate
    replicates: int

    def summary(self) -> str:
        header = ["", "deviance", "mean", "2.5%", "97.5%", "ratio", "p", "MC error"]
        rows = [[str(name), *map(number, values)] for name, *values in self.table.itertuples()]
        poor = [f"'{name}'" for name in self.table.index[self.table["p"] <= LEVEL]]
        verdict = "No deviance is larger than the model would give by chance."
        if poor:
            verdict = f"The deviance is too large for the model in: {', '.join(poor)}."
        title = f"Monte Carlo deviance test: {self._refits(self.replicates)} ({self._run()})"
        lines = [title, *warning_lines(self.warnings), "", *aligned([header, *rows])]
        return "\n".join(
            [*lines, "", verdict] if len(self.deviances) >= LEAST_REPLICATES else lines
        )

    def plot(self) -> "Figure":
        """Histograms of the replicates' deviances, with the observed ones."""
        from ipmstan.report.bootstrap_plots import plot_deviances

        return plot_deviances(self.deviances, self.table)


def deviance_test(
    fit: Fit,
    *,
    replicates: int = 500,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> DevianceTest:
    """Place each data set's deviance among those of studies simulated from the fit and refitted.

    Counts have no saturated model, so theirs is the sum of squared standardised prediction errors.
    Replicates run on `workers` processes or an `executor`, and resume from the file `checkpoint`.
    """
    began = time.perf_counter()
    refits.require_convergence(fit, "its deviance cannot be tested")
    observed = pd.Series(deviances(fit))
    if observed.empty:
        raise InputError(f"{fit.study.source}: there are no data to test.")
    run = run_replicates(
        functools.partial(_replicate, fit),
        replicates,
        seed=seed,
        label="Deviance test",
        identity=refits.identity_of(fit),
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    refits.require_results(run, 1)
    simulated = pd.DataFrame.from_dict(run.results, orient="index").rename_axis("replicate")
    n = len(simulated)
    p = (1 + (simulated >= observed - _NEGLIGIBLE).sum()) / (n + 1)
    columns = {
        "deviance": observed,
        "mean": simulated.mean(),
        "lower": simulated.quantile(0.025),
        "upper": simulated.quantile(0.975),
        "ratio": observed / simulated.mean().where(simulated.mean() > _NEGLIGIBLE),
        "p": p,
        "se": (p * (1 - p) / n) ** 0.5,
    }
    notices = [*run.warnings, *refits.about_fit(fit)]
    if n < LEAST_REPLICATES:
        message = f"The test needs at least {LEAST_REPLICATES} replicates to show a poor fit."
        notices.insert(0, Notice("few_replicates", message))
    return DevianceTest(
        table=pd.DataFrame(columns).rename_axis("data_set"),
        deviances=simulated,
        replicates=int(replicates),
        failures=run.failures,
        method=fit.method,
        engine=refits.ENGINE,
        seed=run.seed,
        seconds=time.perf_counter() - began,
        warnings=tuple(notices),
    )


def deviances(fit: Fit) -> dict[str, float]:
    block, point = fit._estimates.block, fit._estimates.optimum.point[None]
    cells = Cells(block)
    found = {
        name: 0.0
        if cells.kinds[name] in ("counts", "closed", "summaries")
        else float(measures.deviance(each.observed, each.expected)[0])
        for name, each in cells.observed(point).items()
    }
    for summary in block.study.summaries:
        table = summary.table
        fitted = fit._estimates.natural[[block.coefficients.position[n] for n in table.names]]
        found[summary.name] = float(measures.mahalanobis(table.estimates, fitted, table.covariance))
    if len(block.counts):
        squares = cells.smoother.predictions(point).residual[0] ** 2
        sums = np.bincount(block.counts.data_set, squares).tolist()
        found |= {each.name: value for each, value in zip(block.study.counts, sums, strict=True)}
    if block.closed:
        model = EmbeddedEngine().load("expected", block.data | {"with_cells": 0})
        logliks = model.quantities(point)["component_loglik"][0]
        for each in block.study.closed:
            found[each.name] = -2 * float(logliks[block.components.index(each.name)])
        # MARK's saturated model: every animal was caught, and each history has its own chance.
        for population in block.closed:
            animals, total = population.animals, population.animals.sum()
            saturated = gammaln(total + 1) + animals @ np.log(animals / total)
            found[population.data_set.name] += 2 * float(saturated)
    return found | ({TOTAL: sum(found.values())} if len(found) > 1 else {})


def _replicate(fit: Fit, index: int, generator: np.random.Generator) -> dict[str, float]:
    return deviances(refits.refit(fit, refits.simulated_study(fit, generator)))
