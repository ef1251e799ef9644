"""Plots of simulation studies and of data cloning."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ipmstan.errors import InputError
from ipmstan.inference.estimates import Z_95
from ipmstan.report.figures import COLOURS, INK, literal, panels
from ipmstan.report.simulation_studies import arm_names

if TYPE_CHECKING:
    from ipmstan.checks.cloning import Cloning
    from ipmstan.checks.simulated.result import SimulationStudy

_VERDICT_COLOURS = {"estimable": COLOURS[0], "not estimable": COLOURS[1], "boundary": COLOURS[2]}


def plot_estimates(study: "SimulationStudy") -> Figure:
    estimates = study.estimates.assign(arm=arm_names(study.estimates))
    arms = list(estimates["arm"].unique())
    groups = estimates.groupby("coefficient", sort=False)
    figure, all_axes = panels(groups.ngroups, 3, height=1.0 + 0.3 * len(arms))
    for at, (axes, (name, rows)) in enumerate(zip(all_axes, groups, strict=False)):
        rows = rows[(rows["status"] != "redundant") & rows["estimate"].notna()]
        for place, arm in enumerate(arms):
            if len(values := rows["estimate"][rows["arm"] == arm]):
                low, first, median, third, high = values.quantile([0.025, 0.25, 0.5, 0.75, 0.975])
                colour = COLOURS[place % len(COLOURS)]
                axes.hlines(place, low, high, color=colour)
                axes.barh(place, third - first, 0.5, first, color=colour, alpha=0.5)
                axes.plot(median, place, "|", color=INK)
        for truth in rows["truth"].dropna().unique()[:1]:
            axes.axvline(truth, color=INK, ls=":")
        axes.use_sticky_edges = False
        labels = [literal(arm) if at % 3 == 0 else "" for arm in arms]
        axes.set_yticks(range(len(arms)), labels)
        axes.set_ylim(len(arms) - 0.5, -0.5)
        axes.set_title(literal(name), fontsize="medium")
        axes.locator_params(axis="x", nbins=4)
    figure.supxlabel("The middle 50% and 95% of the estimates; the truth is dotted", size="medium")
    return figure


def plot_coverage(study: "SimulationStudy") -> Figure:
    table = study.table.assign(arm=arm_names(study.table)).dropna(subset="coverage")
    if table.empty:
        raise InputError("No method gave intervals, so there is no coverage to plot.")
    names = list(table["coefficient"].unique())
    against_prior = bool(table["length_ratio"].notna().all())
    figure, (axes,) = panels(1)
    margin = Z_95 * np.sqrt(0.95 * 0.05 / study.replicates)
    axes.axhspan(0.95 - margin, min(0.95 + margin, 1), color="0.9", lw=0)
    axes.axhline(0.95, color=INK, ls=":")
    groups = table.groupby("arm", sort=False)
    for at, (colour, (arm, rows)) in enumerate(zip(itertools.cycle(COLOURS), groups, strict=False)):
        beside = 0.6 * ((at + 0.5) / groups.ngroups - 0.5)
        x = rows["length_ratio"] if against_prior else rows["coefficient"].map(names.index) + beside
        axes.plot(x, rows["coverage"], "o", color=colour, label=literal(arm))
        for name, *place in zip(rows["coefficient"], x, rows["coverage"], strict=True):
            if against_prior:
                axes.text(place[0], place[1], f"  {literal(name)}", size="x-small", rotation=30)
    if against_prior:
        axes.set_xlabel("Length of the posterior interval, over the prior's")
    else:
        axes.set_xticks(range(len(names)), [literal(name) for name in names], rotation=90)
    axes.set_ylabel("Coverage of the 95% interval")
    figure.legend(frameon=False, fontsize="small", loc="outside upper center", ncols=3)
    return figure


def plot_cloning(cloning: "Cloning") -> Figure:
    groups = cloning.runs.groupby("coefficient", sort=False)
    figure, all_axes = panels(groups.ngroups, 3, height=2.2)
    for axes, (name, rows) in zip(all_axes, groups, strict=False):
        verdict, clones = cloning.table["verdict"][str(name)], rows["clones"]
        axes.plot(clones, clones.min() / clones, color=INK, ls=":", label="If estimable")
        axes.plot(clones, rows["scaled_variance"], "o-", color=_VERDICT_COLOURS.get(verdict, "0.5"))
        axes.set(xscale="log", yscale="log")
        axes.set_xticks(clones, map(str, clones))
        axes.minorticks_off()
        axes.set_title(f"{literal(name)}\n{verdict}", fontsize="medium")
    all_axes[0].legend(frameon=False, fontsize="small")
    figure.supxlabel("Clones of the data", size="medium")
    figure.supylabel("Relative variance", size="medium")
    return figure
