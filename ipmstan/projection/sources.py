"""Draws of the coefficients and of the last census, from a fit or from a posterior."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.inference.exact import ExactLikelihood
from ipmstan.inference.fit import Fit
from ipmstan.inference.mcmc.lattices import TOLERANCE
from ipmstan.inference.mcmc.paths import exact_paths, kalman_paths
from ipmstan.inference.normal_draws import normal_points
from ipmstan.inference.sampling import checked_settings
from ipmstan.projection.trajectories import last_censuses
from ipmstan.simulation.population import MOST_ANIMALS

if TYPE_CHECKING:
    from ipmstan.inference.posterior import Posterior

MOST_DRAWS = 1_000_000
_MOST_STARTS, _MOST_NUMBERS = 20_000, 5_000_000
# A large lattice gives fewer starts than there are trajectories, which then share them.
_WORK_FOR_STARTS, _FEWEST_STARTS, _SHARING = 1e9, 400, 10
_FEW_ANIMALS = 20


def block_of(source: "Fit | Posterior", purpose: str) -> Block:
    block = source._estimates.block if isinstance(source, Fit) else source._block
    if not len(block.counts):
        raise InputError(f"{block.study.source}: a study needs stages and counts for {purpose}.")
    if isinstance(source, Fit) and not source.converged:
        raise ConvergenceError(f"The fit did not converge, so it cannot be used for {purpose}.")
    return block


def drawn_points(source: "Fit | Posterior", n: int, generator: np.random.Generator) -> Floats:
    if isinstance(source, Fit):
        return normal_points(source._estimates, n, generator)
    return source._resampled(n, generator)[0]


def drawn_starts(
    source: "Fit | Posterior", n: int, generator: np.random.Generator
) -> tuple[Floats, Floats, list[Notice]]:
    """Up to `n` points, and for each the numbers at the last census, by series and stage."""
    block, notices = block_of(source, "a projection"), list[Notice]()
    n = min(
        n, _MOST_STARTS, max(_MOST_NUMBERS // block.dynamics.immigrants_at.size, _FEWEST_STARTS)
    )
    if isinstance(source, Fit):
        points, paths, notices = _drawn_from_fit(source, n, generator)
    else:
        # Repeated draws would pass for independent ones in the Monte Carlo error.
        points, paths = source._resampled(min(n, source._draws.divergent.size), generator)
    numbers = paths[:, last_censuses(block)]
    usable = np.isfinite(numbers).all(axis=(1, 2))
    if usable.mean() < 0.5:
        raise ConvergenceError("The population cannot be followed at most draws of the estimates.")
    if not usable.all():
        message = (
            f"{(~usable).sum()} of {len(numbers)} draws of the coefficients are left out, because"
            " the counts are impossible at them."
        )
        notices.append(Notice("failed_draws", message))
    if block.method == "kalman" and (numbers.sum(axis=-1) < _FEW_ANIMALS).mean() > 0.05:
        message = (
            "The Kalman approximation is poor for so few animals as there are at the last census."
            " Use the exact likelihood if it applies."
        )
        notices.append(Notice("approximate", message))
    numbers = np.clip(numbers if block.is_growth else np.round(numbers), 0, MOST_ANIMALS)
    return points[usable], numbers[usable], notices


def _drawn_from_fit(
    fit: Fit, n: int, generator: np.random.Generator
) -> tuple[Floats, Floats, list[Notice]]:
    block = fit._estimates.block
    if block.method != "exact":
        points = drawn_points(fit, n, generator)
        return points, kalman_paths(block, points, generator), []
    exact = ExactLikelihood(block, EmbeddedEngine(), fit._estimates.effort)
    affordable = int(_WORK_FOR_STARTS / exact.plan(fit._estimates.optimum.point[None]).work)
    points = drawn_points(fit, min(n, max(affordable, n // _SHARING, _FEWEST_STARTS)), generator)
    settings = dataclasses.replace(checked_settings(0, progress=False), generator=generator)
    found = exact_paths(block, points, settings, TOLERANCE, to_weigh=False)
    message = "The lattice is too coarse for the most extreme draws, whose first numbers are rough."
    return points, found.paths, [Notice("lattice", message)] * (found.error > TOLERANCE)
