"""Traces of the chains, and posteriors against their priors."""

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ipmstan.blocks.priors import Priors
from ipmstan.errors import InputError, suggestion
from ipmstan.report.figures import COLOURS, INK, literal, panels

if TYPE_CHECKING:
    from ipmstan.inference.posterior import Posterior

Names = str | Sequence[str] | None
_MOST_STEPS_SHOWN = 2000


def plot_trace(posterior: "Posterior", wanted: Names) -> Figure:
    names, table = _chosen(posterior, wanted), posterior.coefficients
    coefficients, divergent = posterior._block.coefficients, posterior._draws.divergent
    natural = coefficients.natural(posterior._draws.points)
    steps = np.arange(divergent.shape[1])[:: -(-divergent.shape[1] // _MOST_STEPS_SHOWN)]
    figure, all_axes = panels(len(names), most_columns=3, height=1.7)
    for axes, name in zip(all_axes, names, strict=False):
        values = natural[..., coefficients.position[name]]
        for colour, chain in zip(itertools.cycle(COLOURS), values, strict=False):
            axes.plot(steps + 1, chain[steps], color=colour, lw=0.4, alpha=0.7)
        axes.plot(np.nonzero(divergent)[1] + 1, values[divergent], "x", color=INK, ms=4)
        axes.set_title(f"{literal(name)}, R-hat {table['rhat'][name]:.3f}", fontsize="small")
        axes.tick_params(labelsize="small")
    figure.supxlabel("Draw" + (" (a cross marks a divergence)" if divergent.any() else ""))
    return figure


def plot_posterior(posterior: "Posterior", wanted: Names) -> Figure:
    """A prior that is set at the means of the covariates is drawn with the posterior there."""
    names, table = _chosen(posterior, wanted), posterior.priors
    coefficients, priors = posterior._block.coefficients, Priors(posterior._block)
    natural = coefficients.natural(posterior._draws.pooled()[0])
    subjects = priors.subjects(natural[:, coefficients.free_at])
    figure, all_axes = panels(len(names), most_columns=3, height=1.7)
    for axes, name in zip(all_axes, names, strict=False):
        at = priors.names.index(name)
        prior, span = priors.each[at], np.quantile(subjects[:, at], [0.001, 0.999])
        heights = axes.hist(
            subjects[:, at], 35, range=tuple(span), density=True, color=COLOURS[0], alpha=0.6
        )[0]
        grid = span[0] + np.ptp(span) * np.linspace(-0.15, 1.15, 300)
        mass = np.diff(prior.distribution.cdf([prior.low, prior.high]))[0]
        is_allowed = (grid > prior.low) & (grid < prior.high)
        axes.plot(grid, np.where(is_allowed, prior.distribution.pdf(grid) / mass, 0), color=INK)
        axes.set(yticks=[], ylim=(0, 1.15 * np.max(heights)))
        title = literal(name) + "*" * int(priors.is_centred[at])
        axes.set_title(f"{title}, overlap {table['overlap'][name]:.0%}", fontsize="small")
        axes.tick_params(labelsize="small")
        axes.spines["left"].set_visible(False)
    is_starred = bool(table["centred"][names].any())
    note = "Posterior (bars) and prior (line)." + is_starred * " * At the means of the covariates."
    figure.supxlabel(note, fontsize="small")
    return figure


def _chosen(posterior: "Posterior", wanted: Names) -> list[str]:
    """By default every free coefficient, with the year effects last."""
    free = posterior._block.coefficients.free
    valid = [each.name for each in sorted(free, key=lambda each: each.kind == "effect")]
    names = valid if wanted is None else [wanted] if isinstance(wanted, str) else list(wanted)
    for name in names:
        if name not in valid:
            raise InputError(f"'{name}' was not sampled. {suggestion(str(name), valid)}")
    if not names:
        raise InputError("There are no sampled coefficients to plot.")
    return names
