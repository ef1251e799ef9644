"""A fit with a remedy, as text and as a plot."""

import textwrap
from typing import TYPE_CHECKING

import pandas as pd

from ipmstan.report.fit_summary import coefficient_lines, heading, likelihood_lines, warning_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ipmstan.inference.remedies.result import RemedyFit


def remedy_summary(result: "RemedyFit") -> str:
    return "\n".join(
        [
            *heading(result.fit, f"Remedy '{result.remedy}'", result.seconds),
            *["", *textwrap.wrap(result.meaning, 96)],
            *warning_lines(result.warnings),
            *["", *coefficient_lines(result.coefficients), ""],
            *likelihood_lines(result.fit),
        ]
    )


def plot_remedy(result: "RemedyFit") -> "Figure":
    table = result.table
    if result.remedy == "plug-in":
        return _plot_spline(table)
    table = table[table["converged"] & (table["status"] != "fixed")]
    # Sigma is what a remedy moves, so it comes first.
    table = table.iloc[(~table["coefficient"].str.endswith(".sigma")).argsort(kind="stable")]
    if result.remedy == "penalty":
        return _plot_estimates(table, "alpha", result.settings["alpha"])
    return _plot_estimates(table, "repeat", None)


def _plot_spline(table: pd.DataFrame) -> "Figure":
    from ipmstan.report.figures import COLOURS, INK, literal, panels, year_axis

    groups = table.groupby(["data_set", "series"], sort=False)
    figure, axes = panels(len(groups))
    for panel, (names, rows) in zip(axes, groups, strict=False):
        panel.plot(rows["year"], rows["count"], "o", color=INK, markersize=3, label="Count")
        panel.plot(rows["year"], rows["spline"], color=COLOURS[0], label="Spline")
        panel.set_ylabel(literal(", ".join(filter(None, map(str, names)))))
        year_axis(panel)
    axes[0].legend(frameon=False)
    return figure


def _plot_estimates(table: pd.DataFrame, along: str, chosen: float | None) -> "Figure":
    from ipmstan.report.figures import COLOURS, literal, panels

    groups = table.groupby("coefficient", sort=False)
    is_scored = "score" in table and bool(table["score"].notna().any())
    figure, axes = panels(max(len(groups) + is_scored, 1), most_columns=3, height=1.9)
    if is_scored:
        scores = table.drop_duplicates(along).sort_values(along)
        axes[0].plot(scores[along], scores["score"], "o-", color=COLOURS[2], markersize=3)
        axes[0].set_title("Cross-validation score", fontsize="medium")
    for panel, (name, rows) in zip(axes[is_scored:], groups, strict=False):
        panel.fill_between(rows[along], rows["lower"], rows["upper"], color=COLOURS[0], alpha=0.2)
        panel.plot(rows[along], rows["estimate"], "o-", color=COLOURS[0], markersize=3)
        panel.set_title(literal(name), fontsize="medium")
    for panel in axes:
        if chosen is not None:
            panel.axvline(chosen, color=COLOURS[1], linestyle="--", linewidth=1)
            panel.set_xscale("symlog", linthresh=0.5, linscale=0.5)
            panel.set_xlim(-0.1, 1.2 * max(table[along].max(), 0.5))
            panel.set_xticks([0, *(10.0**n for n in range(5) if 10**n <= table[along].max())])
            panel.xaxis.set_major_formatter("{x:g}")
        else:
            panel.locator_params(axis="x", integer=True)
    figure.supxlabel(along.capitalize())
    return figure
