"""The log-likelihood of each data set."""

import numpy as np

from ipmstan.blocks.lattice.plan import OutOfReachError
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.exact import ExactLikelihood, passes


def components(estimates: Estimates, loglik: float) -> dict[str, float]:
    """Count data sets share one population, so each is taken given those listed before it."""
    block, point = estimates.block, estimates.optimum.point
    others: dict[str, float] = {}
    if block.components:
        model = EmbeddedEngine().load("expected", block.data | {"with_cells": 0})
        found = model.quantities(point[None])["component_loglik"][0]
        others = dict(zip(block.components, found.tolist(), strict=True))
    names = [counts.name for counts in block.study.counts]
    running = [sum(others.values()), *(_with_first(estimates, n) for n in range(1, len(names)))]
    return dict(zip(names, np.diff([*running, loglik]).tolist(), strict=False)) | others


def _with_first(estimates: Estimates, n_count_sets: int) -> float:
    block, point = estimates.block.with_first_counts(n_count_sets), estimates.optimum.point
    if block.method == "kalman":
        return float(EmbeddedEngine().load("kalman", block.data).gradients(point[None])[0][0])
    try:
        check = ExactLikelihood(block, EmbeddedEngine()).settle(point)[1]
    except (OutOfReachError, ConvergenceError):
        return np.nan
    return check.loglik if passes(check) else np.nan
