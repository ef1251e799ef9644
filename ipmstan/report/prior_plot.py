"""What the priors predict of the rates and the counts."""

import itertools

import pandas as pd
from matplotlib.figure import Figure

from ipmstan.errors import InputError
from ipmstan.report.figures import COLOURS, INK, literal, panels, year_axis


def plot_prior(rates: pd.DataFrame, counts: pd.DataFrame) -> Figure:
    shown = [
        *((str(name), rows, "series") for name, rows in counts.groupby("data_set", sort=False)),
        *((str(name), rows, "levels") for name, rows in rates.groupby("rate", sort=False)),
    ]
    if not shown:
        raise InputError("This study has no rates or counts to plot.")
    figure, all_axes = panels(len(shown))
    for axes, (name, table, key) in zip(all_axes, shown, strict=False):
        lines = table.groupby(key, sort=False)
        for colour, (label, rows) in zip(itertools.cycle(COLOURS), lines, strict=False):
            band = rows["year"], rows["lower"], rows["upper"]
            axes.fill_between(*band, color=colour, alpha=0.15, lw=0)
            axes.plot(rows["year"], rows["median"], color=colour, label=literal(label))
        if "count" in table:
            axes.plot(table["year"], table["count"], "o", color=INK, ms=3)
            axes.set_yscale("symlog")
            axes.set_ylim(bottom=0)
            axes.locator_params(axis="y", numticks=6)
        elif table["lower"].min() > 0 and table["upper"].max() > 10:
            axes.set_yscale("log")
        if lines.ngroups > 1:
            axes.legend(frameon=False, fontsize="small")
        axes.set_title(literal(name))
        year_axis(axes)
    figure.supxlabel("Prior medians and 95% intervals. Points are observed.", fontsize="small")
    return figure
