"""Profile likelihoods in one and two coefficients."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.checks.refits import require_convergence
from ipmstan.checks.replicates import progress_bar, whole_number
from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.inference.fit import Fit
from ipmstan.inference.notices import listed
from ipmstan.inference.profile.curve import Curve
from ipmstan.inference.profile.held import HeldMaximiser, Solved
from ipmstan.inference.profile.result import Profile

MOST_POINTS = 200
_NOTICEABLY_HIGHER = 0.01


def profile(
    fit: Fit,
    coefficient: str | Sequence[str],
    second: str | None = None,
    *,
    values: Mapping[str, Sequence[float]] | Sequence[float] | None = None,
    points: int | None = None,
    engine: str | Engine = "embedded",
    progress: bool | None = None,
) -> Profile:
    """The likelihood with one or two coefficients held at a range of values, and the rest refitted.

    Each coefficient gets a 95% interval, which is one-sided at a boundary. Two also get a grid of
    `points` by `points` values (15, or 9 for the exact likelihood) around their joint 95% region.
    `values` gives the values to hold instead, by coefficient, on the scale of its estimate.
    """
    began = time.perf_counter()
    names = _names(fit, coefficient, second)
    given = _given_values(fit, names, values)
    if points is not None and len(names) == 1:
        raise InputError("points sets the grid of two coefficients. For one, give values.")
    n = whole_number(
        (9 if fit.lattice else 15) if points is None else points, "points", 3, MOST_POINTS
    )
    require_convergence(fit, "it has no profile")
    engine = chosen_engine(engine)
    curves = []
    with progress_bar("Intervals", len(names), progress) as advance:
        for name in names:
            curves.append(Curve(HeldMaximiser(fit, [name], engine)))
            advance(1)
    solved = curves[0].solved
    if len(names) == 2 or given:
        axes = [given.get(c.name, np.linspace(*c.reach, n)) for c in curves]
        with progress_bar("Profile", int(np.prod([len(a) for a in axes])), progress) as advance:
            solved = _on_grid(HeldMaximiser(fit, names, engine), axes, advance)
    everything = list(dict.fromkeys([*solved, *(each for c in curves for each in c.solved)]))
    intervals = [(c.estimate, *c.limits, c.status) for c in curves]
    return Profile(
        title=fit.study.title,
        method=fit.method,
        engine=engine.name,
        loglik=fit.loglik,
        table=_table(fit, names, solved),
        curves=pd.concat(
            [_table(fit, ["value"], c.solved).assign(coefficient=c.name) for c in curves]
        )
        .set_index("coefficient")
        .reset_index(),
        intervals=pd.DataFrame(
            intervals, pd.Index(names, name="coefficient"), ["estimate", "lower", "upper", "status"]
        ),
        warnings=tuple(_warnings(fit, curves, everything)),
        seconds=time.perf_counter() - began,
    )


def _names(fit: Fit, first: str | Sequence[str], second: str | None) -> list[str]:
    names = list(first) if isinstance(first, list | tuple) else [first]
    names += [] if second is None else [second]
    if not all(isinstance(each, str) for each in names) or len(names) not in (1, 2):
        raise InputError("A profile takes the names of one or two coefficients.")
    if names[1:] == names[:1]:
        raise InputError(f"A profile in two coefficients cannot take '{names[0]}' twice.")
    free, source = fit._estimates.free_names, fit.study.source
    for name in map(str, names):
        if name in fit.thresholds.index:
            raise InputError(
                f"{source}: the fit has already profiled the cut '{name}'. See"
                " fit.plot_thresholds() or `ipmstan fit --plot-thresholds`."
            )
        if name in fit.study.fixed:
            raise InputError(f"{source}: '{name}' is fixed, so it has no profile.")
        if name not in free:
            raise InputError(
                f"{source}: there is no coefficient '{name}'. {suggestion(name, free)}"
            )
    return list(map(str, names))


def _given_values(fit: Fit, names: list[str], values: Any) -> dict[str, Floats]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) and len(names) == 2:
        raise InputError("values: for two coefficients, give a list of values under each name.")
    coefficients, given = fit._estimates.block.coefficients, {}
    for name, each in (values if isinstance(values, Mapping) else {names[0]: values}).items():
        if name not in names:
            raise InputError(f"values: '{name}' is not being profiled. {suggestion(name, names)}")
        try:
            given[name] = np.unique(np.asarray(each, dtype=float))
        except (TypeError, ValueError):
            raise InputError(f"values: '{name}' needs a list of numbers.") from None
        if (
            not len(names) <= len(given[name]) <= MOST_POINTS
            or not (abs(given[name]) < 1e100).all()
        ):
            raise InputError(
                f"values: '{name}' takes {len(names)} to {MOST_POINTS} finite numbers."
            )
        least = coefficients.listed[coefficients.position[name]].lower_limit
        if least is not None and given[name][0] < least:
            raise InputError(f"values: '{name}' cannot be below {least:g} in this fit.")
    return given


def _on_grid(
    maximiser: HeldMaximiser, axes: list[Floats], advance: Callable[[int], object]
) -> list[Solved]:
    """Work outwards from the estimate, starting each point from the nearest that is done."""
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    spans = np.array([np.ptp(axis) or 1.0 for axis in axes])
    nearest = [maximiser.summit] * len(grid)
    distances = np.linalg.norm((grid - maximiser.summit.values) / spans, axis=1)
    solved = {}
    for at in np.argsort(distances, kind="stable"):
        solved[at] = found = maximiser.at(grid[at], nearest[at])
        advance(1)
        if np.isfinite(found.loglik):
            from_here = np.linalg.norm((grid - grid[at]) / spans, axis=1)
            for other in np.flatnonzero(from_here < distances):
                nearest[other], distances[other] = found, from_here[other]
    return [solved[at] for at in range(len(grid))]


def _table(fit: Fit, names: list[str], solved: list[Solved]) -> pd.DataFrame:
    table = pd.DataFrame([each.values for each in solved], columns=names)
    table["loglik"] = [each.loglik for each in solved]
    table["drop"] = fit.loglik - table["loglik"]
    if fit.lattice:
        table["lattice_error"] = [each.lattice_error for each in solved]
    return table.sort_values(names, ignore_index=True)


def _warnings(fit: Fit, curves: list[Curve], solved: list[Solved]) -> list[Notice]:
    names = tuple(curve.name for curve in curves)
    found = [notice for curve in curves for notice in curve.notices()]
    best = max(solved, key=lambda each: np.nan_to_num(each.loglik, nan=-np.inf))
    if best.loglik > fit.loglik + _NOTICEABLY_HIGHER:
        message = (
            f"The profile reached a log-likelihood of {best.loglik:.3f}, so the fit"
            " is not the highest maximum and these intervals are wrong. Refit with starting values"
            f" of {listed(names)} from the top of the profile."
        )
        found.insert(0, Notice("not_maximum", message, names))
    if n_failed := sum(np.isnan(each.loglik) for each in solved):
        reason = "did not converge" + (" on a lattice that passed its check" if fit.lattice else "")
        message = f"{n_failed} of {len(solved)} refits {reason}, so they have no value."
        found.append(Notice("failed_points", message, names))
    if len(fit.thresholds):
        message = "The cuts are held at their estimates, so the intervals may be too short."
        found.append(Notice("held", message, tuple(fit.thresholds.index)))
    return found
