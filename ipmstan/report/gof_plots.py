"""Plots of goodness of fit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtri

from ipmstan.checks.discrepancy.cells import NEVER
from ipmstan.errors import InputError
from ipmstan.report.figures import COLOURS, INK, literal, panels

_MOST_POINTS = 2000


def plot_discrepancies(discrepancies: pd.DataFrame, table: pd.DataFrame) -> Figure:
    figure, all_axes = panels(len(table), most_columns=3, height=2.7)
    pairs = discrepancies.groupby(["data_set", "measure"], observed=True)
    for axes, (_, row) in zip(all_axes, table.iterrows(), strict=False):
        values = pairs.get_group((row["data_set"], row["measure"]))[["observed", "simulated"]]
        shown = values.to_numpy()[:_MOST_POINTS]
        shown = shown[np.isfinite(shown).all(axis=1)]
        axes.plot(*shown.T, ".", color=COLOURS[0], ms=3, alpha=0.4, mew=0.5)
        if len(shown):
            # One wild draw would squeeze the rest into a corner.
            low, high = np.quantile(shown, [0.002, 0.995])
            margin = 0.08 * (high - low) or 1
            axes.set(xlim=(low - margin, high + margin), ylim=(low - margin, high + margin))
            axes.axline((low, low), slope=1, color=INK, lw=0.8)
        title = f"{row['data_set']}\n{row['measure']}, p = {row['p']:.2f}"
        axes.set_title(literal(title), fontsize="medium")
    return _labelled(figure, "Discrepancy of the observed data", "Discrepancy of simulated data")


def plot_calibration(calibration: pd.DataFrame, table: pd.DataFrame) -> Figure:
    if calibration.empty:
        raise InputError("There is no calibration to plot. Ask for one, as with calibrate=100.")
    figure, (axes,) = panels(1)
    figure.set_figheight(min(1.4 + 0.32 * len(table), 40))
    pairs = calibration.groupby(["data_set", "measure"], observed=True)["p"]
    keys = list(zip(table["data_set"], table["measure"], strict=True))
    samples = [pairs.get_group(key).dropna().to_numpy() for key in keys]
    rows = np.arange(len(keys))
    for row, sample in enumerate(samples):
        if len(sample):
            low, first, middle, third, high = np.quantile(sample, [0.025, 0.25, 0.5, 0.75, 0.975])
            axes.hlines(row, low, high, color=COLOURS[0], lw=1, zorder=1)
            axes.barh(row, third - first, 0.55, first, color="#CCE3F0", ec=COLOURS[0], zorder=2)
            axes.vlines(middle, row - 0.275, row + 0.275, color=COLOURS[0], zorder=3)
            beyond = sample[(sample < low) | (sample > high)]
            axes.plot(beyond, np.full(len(beyond), row), ".", color=COLOURS[0], ms=3)
    axes.plot(table["p"], rows, "o", color=COLOURS[1], zorder=4, label="Observed data")
    axes.set_yticks(rows, [literal(f"{name}: {measure}") for name, measure in keys])
    axes.set(xlim=(-0.02, 1.02), ylim=(len(keys) - 0.5, -0.5))
    axes.set_xlabel("p-value (replicates: middle 50% and 95%)")
    figure.legend(loc="outside upper right", frameon=False)
    return figure


def plot_residuals(cells: pd.DataFrame) -> Figure:
    figure, all_axes = panels(cells["data_set"].nunique())
    for axes, rows in _by_data_set(all_axes, cells):
        residuals = np.sort(rows["residual"].dropna().to_numpy())
        normal = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
        axes.plot(normal, residuals, "o", color=COLOURS[0], ms=3)
        axes.axline((0, 0), slope=1, color=INK, lw=0.8)
    return _labelled(figure, "Normal quantile", "Residual")


def plot_expected(cells: pd.DataFrame) -> Figure:
    figure, all_axes = panels(cells["data_set"].nunique())
    for axes, rows in _by_data_set(all_axes, cells[cells["cell"] != NEVER]):
        axes.plot(rows["expected"], rows["observed"], "o", color=COLOURS[0], ms=3, alpha=0.6)
        middle = rows["observed"].median()
        axes.axline((middle, middle), slope=1, color=INK, lw=0.8)
    return _labelled(figure, "Expected (for counts, from the earlier counts)", "Observed")


def _by_data_set(all_axes: list[Axes], cells: pd.DataFrame) -> Iterator[tuple[Axes, pd.DataFrame]]:
    for axes, (name, rows) in zip(all_axes, cells.groupby("data_set", sort=False), strict=False):
        axes.set_title(literal(name), fontsize="medium")
        yield axes, rows


def _labelled(figure: Figure, across: str, up: str) -> Figure:
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")
    return figure
