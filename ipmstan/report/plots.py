"""Counts against the fitted trajectory, and rates by year."""

import itertools

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.errors import InputError
from ipmstan.report.figures import COLOURS, INK, literal, panels, year_axis
from ipmstan.report.population_tables import reported_sums


def plot_counts(block: Block, abundance: pd.DataFrame, values: Floats) -> Figure:
    """A panel for each count data set and series. `values` supplies the detection rates."""
    counts, censuses = block.counts, block.censuses
    if not len(counts):
        raise InputError("This study has no counts to plot.")
    series = censuses.series[counts.census]
    shown = sorted(set(zip(counts.data_set.tolist(), series.tolist(), strict=True)))
    figure, all_axes = panels(len(shown))
    for axes, (number, which) in zip(all_axes, shown, strict=False):
        data_set, name = block.study.counts[number], censuses.series_names[which]
        stage = next(s for s, of in reported_sums(block).items() if (of == counts.of[number]).all())
        rows = abundance[(abundance["stage"] == stage) & (abundance["series"] == name)]
        _band(axes, rows, COLOURS[0], "Fitted, with 95% interval")
        entries = (counts.data_set == number) & (series == which)
        with np.errstate(all="ignore"):
            seen = (counts.observed / values[counts.detection_at])[entries]
        label = "Count" if data_set.detection is None else "Count / detection"
        axes.plot(censuses.years[counts.census[entries]], seen, "o", color=INK, ms=3.5, label=label)
        axes.set(title=literal(f"{data_set.name} {name}".strip()), ylabel=literal(data_set.of))
        axes.set_ylim(bottom=min(0, np.nanmin(seen)))
        year_axis(axes)
    all_axes[0].legend(frameon=False)
    return figure


def plot_rates(rates: pd.DataFrame) -> Figure:
    """A panel for each rate, with a line for each combination of levels."""
    if rates.empty:
        raise InputError("This study has no rates to plot.")
    by_rate = rates.groupby("rate", sort=False)
    figure, all_axes = panels(by_rate.ngroups)
    for axes, (rate, table) in zip(all_axes, by_rate, strict=False):
        by_levels = table.groupby("levels", sort=False)
        for colour, (levels, rows) in zip(itertools.cycle(COLOURS), by_levels, strict=False):
            _band(axes, rows, colour, literal(levels))
            unsure = rows[rows["lower"].isna()]
            axes.plot(unsure["year"], unsure["estimate"], "o", color=colour, mfc="white", ms=4)
        axes.set_title(literal(rate))
        year_axis(axes)
        if by_levels.ngroups > 1:
            axes.legend(frameon=False, fontsize="small")
    return figure


def _band(axes: Axes, rows: pd.DataFrame, colour: str, label: str) -> None:
    axes.fill_between(rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0)
    axes.plot(rows["year"], rows["estimate"], color=colour, label=label)
    # A band needs two years in a row, so a year on its own gets a bar.
    known = rows["lower"].notna()
    alone = rows[known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)]
    axes.vlines(alone["year"], alone["lower"], alone["upper"], color=colour, alpha=0.4, lw=3)
    axes.plot(alone["year"], alone["estimate"], ".", color=colour)
