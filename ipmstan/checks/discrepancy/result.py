"""The result of a check of goodness of fit."""

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ipmstan.report.fit_summary import aligned, warning_lines
from ipmstan.report.plain import plain
from ipmstan.report.replicate_results import SimulatedResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCES = {
    "normal": "the estimator's normal distribution",
    "kernel": "a kernel density of bootstrap estimates",
    "posterior": "the posterior",
}


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit(SimulatedResult):
    """What `Fit.gof` and `Posterior.gof` give.

    `table` has a row for each data set and measure: `p`, its Monte Carlo error `se`, and after a
    calibration its place among the replicates, `calibrated`, and their 95% range.
    """

    verdicts: pd.DataFrame  # by data set: fits_badly, p over all its measures, and words
    discrepancies: pd.DataFrame  # of the observed and the simulated data, at each draw
    cells: pd.DataFrame  # observed, expected and residual, at the estimates
    calibration: pd.DataFrame  # each replicate's p; empty without a calibration
    parameters: str  # where they were drawn from: normal, kernel or posterior
    draws: int
    pooling: float
    replicates: int
    from_other_model: bool

    @property
    def p_values(self) -> dict[str, dict[str, float]]:
        """By data set and measure."""
        return self._by_data_set("p")

    def summary(self) -> str:
        name = "Bayesian p-values" if self.parameters == "posterior" else "p_c"
        lines = [f"Goodness of fit ({self._run()})"]
        lines += [f"{name} from {self.draws:,} draws of {_SOURCES[self.parameters]}"]
        columns = {"p": "p", "se": "MC error"}
        if self.replicates:
            model = "another model" if self.from_other_model else "the fit"
            lines += [f"Calibration: {self._refits(self.replicates)}, to data from {model}"]
            columns |= {"lower": "2.5%", "median": "median", "upper": "97.5%"}
            columns |= {"calibrated": "calibrated"}
        rows = [
            [f"{row['data_set']}: {row['measure']}", *(_share(row[each]) for each in columns)]
            for _, row in self.table.iterrows()
        ]
        lines += [*warning_lines(self.warnings), "", *aligned([["", *columns.values()], *rows]), ""]
        for sentence in (*self.verdicts["verdict"], self._advice()):
            lines += textwrap.wrap(sentence, 96, subsequent_indent="  ")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan gof --json` prints."""
        found = {
            "p_values": self.p_values,
            "monte_carlo_errors": self._by_data_set("se"),
            "calibrated_p_values": self._by_data_set("calibrated") if self.replicates else None,
        }
        return dict(plain(found)) | super().to_dict()

    def plot(self) -> "Figure":
        """The simulated against the observed discrepancy; p is the share above the line."""
        from ipmstan.report.gof_plots import plot_discrepancies

        return plot_discrepancies(self.discrepancies, self.table)

    def plot_calibration(self) -> "Figure":
        """Box plots of the replicates' p-values, with those of the real data."""
        from ipmstan.report.gof_plots import plot_calibration

        return plot_calibration(self.calibration, self.table)

    def plot_residuals(self) -> "Figure":
        """A normal Q-Q plot of each data set's residuals."""
        from ipmstan.report.gof_plots import plot_residuals

        return plot_residuals(self.cells)

    def plot_expected(self) -> "Figure":
        """Observed against expected, for each data set."""
        from ipmstan.report.gof_plots import plot_expected

        return plot_expected(self.cells)

    def _by_data_set(self, column: str) -> dict[str, dict[str, float]]:
        return {
            str(name): dict(zip(rows["measure"], rows[column].tolist(), strict=True))
            for name, rows in self.table.groupby("data_set", sort=False)
        }

    def _advice(self) -> str:
        if self.from_other_model:
            return (
                "The replicates show how this model fares when the other is true. They are no"
                " test of it, so the verdicts rest on the uncalibrated p-values."
            )
        if self.verdicts["p"].notna().any():
            return ""
        remedy = (
            "" if self.parameters == "posterior" else " Calibrate with 100 replicates to be sure."
        )
        return f"Uncalibrated p-values lean towards 0.5 and can miss a poor fit.{remedy}"


def _share(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.3f}"
