"""Fan charts, risk curves and elasticities."""

import itertools
from typing import TYPE_CHECKING

import pandas as pd
from matplotlib.figure import Figure

from ipmstan.report.figures import COLOURS, INK, literal, panels, year_axis

if TYPE_CHECKING:
    from ipmstan.projection.result import Projection
    from ipmstan.projection.sensitivity import Sensitivity

_FAN = (("lower", "upper", 0.18, "95%"), ("lower_50", "upper_50", 0.35, "50%"))
# Trajectories that spread this many times over are drawn on a log scale.
_WIDE = 50


def plot_fans(projection: "Projection") -> Figure:
    table, history = (
        t[t["stage"] == projection.of] for t in (projection.table, projection.history)
    )
    groups = table.groupby(["series", "scenario"], sort=False)
    colours = dict(zip(projection.scenarios, itertools.cycle(COLOURS), strict=False))
    figure, all_axes = panels(groups.ngroups)
    for axes, ((series, scenario), rows) in zip(all_axes, groups, strict=False):
        past, colour = history[history["series"] == series], colours[str(scenario)]
        if len(past):
            axes.fill_between(past["year"], past["lower"], past["upper"], color="0.85", lw=0)
            axes.plot(past["year"], past["estimate"], color=INK, label="Fitted")
        axes.plot(rows["year"], rows["median"], color=colour, label="Median")
        for lower, upper, alpha, label in _FAN:
            band = rows["year"], rows[lower], rows[upper]
            axes.fill_between(*band, color=colour, alpha=alpha, lw=0, label=label)
        # The scenarios of a series share one scale.
        alike = table[table["series"] == series]
        top = max(alike["upper"].max(), past["upper"].fillna(0).to_numpy().max(initial=1))
        if top > _WIDE * max(rows["upper"].iloc[0], 1):
            axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(0, 1.05 * top)
        for threshold in projection.risk["threshold"].unique():
            if threshold > 1:
                axes.axhline(threshold, color=INK, ls=":", lw=1)
        axes.set(title=_title(scenario, series), ylabel=literal(projection.of))
        year_axis(axes)
    all_axes[0].legend(frameon=False, fontsize="small")
    return figure


def plot_risk(projection: "Projection") -> Figure:
    groups = projection.risk.groupby(["series", "threshold"], sort=False)
    figure, all_axes = panels(groups.ngroups)
    for axes, ((series, threshold), table) in zip(all_axes, groups, strict=False):
        scenarios = table.groupby("scenario", sort=False)
        for colour, (name, rows) in zip(itertools.cycle(COLOURS), scenarios, strict=False):
            axes.plot(rows["year"], rows["probability"], ".-", color=colour, label=literal(name))
        axes.set(title=_title(f"{projection.of} below {threshold:g}", series), ylim=(-0.02, 1.02))
        axes.set_ylabel("Probability by this year")
        year_axis(axes)
    all_axes[0].legend(frameon=False, fontsize="small")
    return figure


def plot_sensitivity(sensitivity: "Sensitivity") -> Figure:
    shown = {"elasticity": "Elasticity of growth", "stable_stage": "Stable stage distribution"}
    most = int(sensitivity.table["quantity"].value_counts().reindex(list(shown)).max())
    figure, all_axes = panels(len(shown), height=max(2.8, 1 + 0.25 * most))
    for axes, (quantity, title) in zip(all_axes, shown.items(), strict=True):
        rows: pd.DataFrame = sensitivity.table[sensitivity.table["quantity"] == quantity]
        places = range(len(rows))
        axes.barh(places, rows["estimate"], color=COLOURS[0], alpha=0.6, height=0.6)
        axes.hlines(places, rows["lower"], rows["upper"], color=INK)
        axes.set_yticks(places, [literal(name) for name in rows["name"]])
        axes.invert_yaxis()
        axes.set_title(title)
    return figure


def _title(first: object, series: object) -> str:
    return literal(f"{first}, {series}" if series else first)
