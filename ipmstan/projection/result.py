"""What a projection gives."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ipmstan.report.drawn_results import DrawnResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Projection(DrawnResult):
    """What `project` gives. Intervals hold 95% of the trajectories, and `_50` ones half of them.

    `table` has the mean, sd, median and intervals by scenario, series, stage and year.
    `risk` has, for each threshold, the `probability` of having fallen below it by each year, its
    Monte Carlo standard error `mc_se`, and the probability of being below it `in_year`.
    `history` has the fitted numbers that lead up to the projection.
    """

    risk: pd.DataFrame
    history: pd.DataFrame
    of: str  # what `risk` and the plots are about
    scenarios: dict[str, str]
    draws: int

    def summary(self) -> str:
        from ipmstan.report.projections import projection_summary

        return projection_summary(self)

    def plot(self) -> "Figure":
        """A fan chart for each scenario and series."""
        from ipmstan.report.projection_plots import plot_fans

        return plot_fans(self)

    def plot_risk(self) -> "Figure":
        """The probability of having fallen below each threshold, by year."""
        from ipmstan.report.projection_plots import plot_risk

        return plot_risk(self)
