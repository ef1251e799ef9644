"""Histograms of replicates: a bootstrap's estimates, and the deviances of a Monte Carlo test."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipmstan.report.figures import COLOURS, INK, literal, panels


def plot_bootstrap(draws: pd.DataFrame, table: pd.DataFrame) -> Figure:
    figure, all_axes = panels(len(table), most_columns=3, height=1.9)
    for axes, (name, row) in zip(all_axes, table.iterrows(), strict=False):
        note = "" if row["status"] == "estimated" else f" ({row['status']})"
        _histogram(axes, draws[name], row["estimate"], f"{name}{note}")
        if (se := row["hessian_se"]) > 0:
            across = np.linspace(*axes.get_xlim(), 200)
            density = (
                np.exp(-0.5 * ((across - row["estimate"]) / se) ** 2) / se / (2 * np.pi) ** 0.5
            )
            axes.plot(across, density, color=INK, lw=1)
    words = "Bootstrap estimates, the fit's estimate (orange) and the Hessian's normal curve"
    figure.supxlabel(words, fontsize="medium")
    return figure


def plot_deviances(deviances: pd.DataFrame, table: pd.DataFrame) -> Figure:
    figure, all_axes = panels(len(table), height=2.2)
    for axes, (name, row) in zip(all_axes, table.iterrows(), strict=False):
        _histogram(axes, deviances[name], row["deviance"], f"{name}, p = {row['p']:.3f}")
    figure.supxlabel("Deviance of the replicates, and of the data (orange)", fontsize="medium")
    return figure


def _histogram(axes: Axes, values: "pd.Series[float]", marked: float, title: str) -> None:
    finite = values[np.isfinite(values)].to_numpy()
    if len(finite):
        pad = 0.0 if np.ptp(finite) > 1e-9 * (1 + abs(finite[0])) else 0.5 + 0.01 * abs(finite[0])
        n_bins = int(np.clip(np.sqrt(len(finite)), 5, 40))
        limits = finite.min() - pad, finite.max() + pad
        axes.hist(finite, n_bins, range=limits, density=True, color=COLOURS[0], alpha=0.45)
    axes.axvline(marked, color=COLOURS[1])
    axes.set_title(literal(title), fontsize="medium")
    axes.set_yticks([])
    axes.spines["left"].set_visible(False)
    axes.xaxis.set_major_locator(MaxNLocator(nbins=4))
