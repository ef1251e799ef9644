"""Profiles and redundancy reports, as text and as plots."""

import math
import textwrap
from typing import TYPE_CHECKING

import numpy as np

from ipmstan.inference.estimates import Z_95
from ipmstan.inference.notices import listed
from ipmstan.report.fit_summary import aligned, number, warning_lines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ipmstan.inference.profile.result import Profile
    from ipmstan.inference.redundancy import Redundancy

_INTERVAL_DROP = Z_95**2 / 2
_REGIONS = {-math.log(1 - share): f"{share:.0%}" for share in (0.5, 0.8, 0.95, 0.99)}


def profile_summary(profile: "Profile") -> str:
    def limit(value: float) -> str:
        return "no limit" if math.isinf(value) else number(value)

    method = "exact likelihood" if profile.method == "exact" else "Kalman approximation"
    rows = [
        [str(name), number(estimate), limit(lower), limit(upper), status]
        for name, estimate, lower, upper, status in profile.intervals.itertuples()
    ]
    lines = [profile.title] if profile.title else []
    lines += [f"Profile, {method}: {len(profile.table)} points in {profile.seconds:.2f} s"]
    lines += [*warning_lines(profile.warnings), ""]
    lines += aligned([["", "estimate", "lower 95%", "upper 95%", ""], *rows])
    if len(profile.intervals) == 1:
        points = [
            [number(row[1]), f"{row[2]:.3f}", f"{row[3]:.3f}"] for row in profile.table.itertuples()
        ]
        lines += ["", *aligned([["value", "log-likelihood", "drop"], *points])]
    if "lattice_error" in profile.table:
        worst = profile.table["lattice_error"].max()
        lines += ["", f"Each point's lattice was checked. The largest error was {worst:.0e}."]
    return "\n".join(lines)


def plot_curves(profile: "Profile") -> "Figure":
    from ipmstan.report.figures import COLOURS, INK, literal, panels

    figure, axes = panels(len(profile.intervals))
    for panel, (name, interval) in zip(axes, profile.intervals.iterrows(), strict=True):
        if len(axes) == 1:
            rows = profile.table.rename(columns={name: "value"})
        else:
            rows = profile.curves[profile.curves["coefficient"] == name]
        panel.plot(rows["value"], -rows["drop"], "o-", color=COLOURS[0], markersize=3)
        panel.axhline(-_INTERVAL_DROP, color=INK, linestyle=":", linewidth=1)
        for limit in filter(math.isfinite, interval[["lower", "upper"]]):
            panel.axvline(limit, color=COLOURS[1], linestyle="--", linewidth=1)
        panel.set(xlabel=literal(name), ylabel="Log-likelihood less its maximum")
    return figure


def plot_contours(profile: "Profile") -> "Figure":
    from ipmstan.report.figures import COLOURS, INK, literal, panels

    across, up = profile.intervals.index
    drops = profile.table.pivot(index=up, columns=across, values="drop")
    # The root of the drop is nearly linear, so its contours stay true between grid points.
    depths = np.ma.masked_invalid(np.sqrt(np.maximum(drops.to_numpy(), 0)))
    figure, (panel,) = panels(1)
    labels = {math.sqrt(drop): label for drop, label in _REGIONS.items()}
    grid = drops.columns, drops.index, depths
    panel.contourf(*grid, levels=[-1, list(labels)[2]], colors=[COLOURS[5]], alpha=0.3)
    lines = panel.contour(*grid, levels=list(labels), colors=COLOURS[0], linewidths=[1, 1, 2, 1])
    panel.clabel(lines, fmt=labels, fontsize="small")
    panel.plot(*profile.intervals["estimate"], "x", color=INK, markersize=9, clip_on=False)
    panel.set(xlabel=literal(across), ylabel=literal(up))
    return figure


def redundancy_summary(report: "Redundancy") -> str:
    deficiency = report.n_coefficients - report.rank
    verdict = f"a deficiency of {deficiency}" if deficiency else "so nothing is redundant"
    lines = [f"Rank {report.rank} of {report.n_coefficients} coefficients, {verdict}."]
    for group in report.groups:
        label = "Confounded" if len(group) > 1 else "No information"
        lines += textwrap.wrap(f"{label}: {listed(group)}", 96, subsequent_indent="  ")
    for (rate, levels), rows in report.rates.groupby(["rate", "levels"], sort=False):
        years = rows["year"].tolist()
        is_run = len(years) > 2 and years[-1] - years[0] == len(years) - 1
        when = f"{years[0]} to {years[-1]}" if is_run else listed([str(year) for year in years])
        lines.append(f"Not estimable: {rate}{f'[{levels}]' if levels else ''} in {when}")
    return "\n".join([*lines, *warning_lines(report.warnings)])


def plot_directions(report: "Redundancy") -> "Figure":
    from ipmstan.report.figures import COLOURS, literal, panels

    figure, (panel,) = panels(1)
    directions = report.directions
    # Flat directions have no standard error, and are drawn above all that do.
    top = 10 * float(np.fmax(directions["se"].max(), 10))
    for kind, colour in zip(("estimable", "redundant", "boundary", "weak"), COLOURS, strict=False):
        if len(rows := directions[directions["kind"] == kind]):
            marker = "^" if rows["se"].isna().any() else "o"
            panel.plot(rows.index + 1, rows["se"].fillna(top), marker, color=colour, label=kind)
    panel.set(yscale="log", xlabel="Direction", ylabel="Standard error on the link scale")
    if len(directions):
        least = textwrap.shorten(directions["coefficients"].iloc[0], 60, placeholder=" ...")
        panel.set_title(literal(f"Least certain: {least}"), fontsize="medium")
        panel.legend(frameon=False)
    return figure
