"""Observed against expected histories, and the bootstrap of the deviance."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ipmstan.report.figures import COLOURS, INK, literal, panels

if TYPE_CHECKING:
    from ipmstan.checks.capture_tests import CaptureTests


def plot_capture_tests(tests: "CaptureTests") -> Figure:
    figure, all_axes = panels(2 if tests.bootstrap else 1, height=3.8)
    listed = tests.frequencies[tests.frequencies["history"] != "other"]
    axes, by_group = all_axes[0], listed.groupby(["data_set", "group"], sort=False)
    for colour, (labels, rows) in zip(itertools.cycle(COLOURS), by_group, strict=False):
        label = literal(" ".join(map(str, labels)).strip())
        axes.plot(rows["expected"], rows["observed"], "o", color=colour, alpha=0.6, label=label)
    top = 1.3 * float(np.max(listed[["observed", "expected"]].to_numpy()))
    axes.plot([0, top], [0, top], color=INK, lw=0.8)
    axes.set_xscale("symlog", linthresh=1, linscale=0.5)
    axes.set_yscale("symlog", linthresh=1, linscale=0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:g}")
    axes.set(xlabel="Expected", ylabel="Observed", title="Animals with each history")
    if 1 < by_group.ngroups <= len(COLOURS):
        axes.legend(frameon=False, fontsize="small")
    if found := tests.bootstrap:
        axes = all_axes[1]
        axes.hist(found.deviances, bins=30, color=COLOURS[0], alpha=0.6, label="Simulated")
        axes.axvline(tests.deviance, color=COLOURS[1], label="Observed")
        title = f"p = {found.p:.3f}, c-hat = {found.c_hat:.2f}"
        axes.set(xlabel="Deviance", ylabel="Replicates", title=title)
        axes.legend(frameon=False, fontsize="small")
    return figure
