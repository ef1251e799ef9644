"""The profile likelihood of each cut, which is level between neighbouring counts."""

import numpy as np
from matplotlib.figure import Figure

from ipmstan.inference.fit import Cuts
from ipmstan.inference.thresholds import DROP
from ipmstan.report.figures import COLOURS, INK, literal, panels


def plot_thresholds(cuts: Cuts) -> Figure:
    figure, axes = panels(len(cuts.table))
    for panel, name in zip(axes, cuts.table.index, strict=False):
        rows, cut = cuts.profile[cuts.profile["cut"] == name], cuts.table.loc[name]
        edges = rows[["above", "up_to"]].to_numpy().ravel()
        panel.plot(edges, np.repeat(rows["loglik"], 2), color=COLOURS[0], label="Kalman")
        if rows["exact_loglik"].notna().any():
            middles = (rows["above"] + rows["up_to"]) / 2
            panel.plot(middles, rows["exact_loglik"], "o", color=COLOURS[2], label="Exact")
            panel.legend(frameon=False)
        panel.axvspan(cut["above"], cut["up_to"], color=COLOURS[1], alpha=0.3, linewidth=0)
        panel.axhline(cuts.profile["loglik"].max() - DROP, color=INK, linestyle=":", linewidth=1)
        panel.ticklabel_format(useOffset=False)
        panel.set(xlabel=literal(name), ylabel="Profile log-likelihood")
    return figure
