"""What a simulation study gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipmstan.report.drawn_results import DrawnResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ARMS = ["method", "thin"]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy(DrawnResult):
    """What `Study.simulation_study` gives. A column ending in `_se` is a Monte Carlo error.

    `table` has, by method, thinning and coefficient, the truth and the mean estimate, bias, rmse,
    the coverage and mean length of the 95% intervals, `length_ratio` (the posterior's interval
    over the prior's) and `boundary_share`. `n` fits gave an estimate and `n_intervals` an interval.

    `states` has the RMSE of the log population, and its intervals' coverage. `rmse_draws` is the
    posterior mean of each draw's RMSE. `estimates` has each replicate's own figures, and
    `failures` each fit that failed, with the reason.
    """

    states: pd.DataFrame
    estimates: pd.DataFrame
    failures: pd.DataFrame
    replicates: int

    def summary(self) -> str:
        from ipmstan.report.simulation_studies import simulation_summary

        return simulation_summary(self)

    def plot(self) -> "Figure":
        """Box plots of each coefficient's estimates by method, against the truth."""
        from ipmstan.report.simulation_plots import plot_estimates

        return plot_estimates(self)

    def plot_coverage(self) -> "Figure":
        """The coverage of each coefficient's intervals; for posteriors, against `length_ratio`."""
        from ipmstan.report.simulation_plots import plot_coverage

        return plot_coverage(self)


def coefficient_summaries(estimates: pd.DataFrame) -> pd.DataFrame:
    """An arbitrary estimate counts for nothing. One on a boundary counts, but has no interval."""
    value = estimates["estimate"].where(estimates["status"] != "redundant")
    truth, length = estimates["truth"], estimates["upper"] - estimates["lower"]
    covered = truth.between(estimates["lower"], estimates["upper"])
    groups = estimates.assign(
        value=value,
        error=value - truth,
        squared=(value - truth) ** 2,
        covered=covered.astype(float).where(length.notna() & truth.notna()),
        length=length,
        ratio=length / estimates["prior_length"],
        on_boundary=estimates["status"] == "boundary",
    ).groupby([*ARMS, "coefficient"], sort=False)
    table = groups.agg(
        truth=("truth", "mean"),
        mean=("value", "mean"),
        bias=("error", "mean"),
        bias_se=("error", "sem"),
        rmse=("squared", "mean"),
        coverage=("covered", "mean"),
        coverage_se=("covered", "sem"),
        length=("length", "mean"),
        length_ratio=("ratio", "mean"),
        boundary_share=("on_boundary", "mean"),
        n=("value", "count"),
        n_intervals=("length", "count"),
    )
    return table.assign(rmse=np.sqrt(table["rmse"])).reset_index()


def state_summaries(states: pd.DataFrame) -> pd.DataFrame:
    table = states.groupby(ARMS, sort=False).agg(
        rmse=("rmse", "mean"),
        rmse_sd=("rmse", "std"),
        rmse_draws=("rmse_draws", "mean"),
        rmse_draws_sd=("rmse_draws", "std"),
        coverage=("coverage", "mean"),
        coverage_se=("coverage", "sem"),
        n=("rmse", "count"),
    )
    return table.reset_index()
