"""A log posterior density to sample, and a first guess at its shape."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.plan import Lattice
from ipmstan.blocks.priors import Priors
from ipmstan.blocks.sampled import Frame
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Model
from ipmstan.errors import InputError
from ipmstan.inference.optimise import Position, climb, position_at
from ipmstan.inference.start import starting_point

_MOST_ROUNDS = 8
_PRIOR_TRIES = 500
_FURTHER_STARTS = 4
_VARIANCE_ROUNDS = 3
_SPREAD_OF_LOG_SD = 0.2


@dataclass(frozen=True, eq=False)
class Target:
    """Without a lattice, the counts have their Kalman likelihood."""

    block: Block
    priors: Priors
    lattice: Lattice | None = None

    @property
    def program(self) -> str:
        return self.lattice.program if self.lattice else "kalman"

    @property
    def likelihood_data(self) -> dict[str, Any]:
        if self.lattice is None:
            return self.block.data
        return self.block.data | self.lattice.stan_data() | {"with_probes": 0}

    def data(self, frame: Frame | None = None) -> dict[str, Any]:
        return self.likelihood_data | self.priors.stan_data() | (frame.stan_data() if frame else {})

    def surface(self) -> Model:
        """For preparing a run, which always uses the embedded engine."""
        return EmbeddedEngine().load(self.program, self.data())


def laplace_frame(target: Target, start: Floats | None = None) -> Frame:
    """The mode and the curvature there. Warm-up corrects both, so neither need be precise."""
    surface, wide = target.surface(), target.priors.rough_root()
    starts = _starts(target, surface, wide) if start is None else [start]
    modes = [_centre(target, surface, each, wide) for each in starts]
    best, root = max(modes, key=lambda mode: mode[0].value)
    return Frame(best.point, root)


def _starts(target: Target, surface: Model, wide: Floats) -> list[Floats]:
    block, priors, generator = target.block, target.priors, np.random.default_rng(0)
    coefficients = block.coefficients
    guess = coefficients.natural(starting_point(block))[coefficients.free_at]
    start = priors.sampled.unbounded(guess, margin=0.05)
    if not np.isfinite(position_at(surface, start).value):
        drawn = priors.at_shares(generator.uniform(0.01, 0.99, (_PRIOR_TRIES, len(guess))))
        tries = priors.sampled.unbounded(drawn)
        values = surface.gradients(tries)[0]
        if not np.isfinite(values).any():
            breach = block.expressions.worst_breach(block.rates(priors.sampled.points(tries)[0, 0]))
            reason = breach or "look for a rate or a standard deviation that is held at 0 or 1"
            raise InputError(
                f"{block.study.source}: the data are impossible at every value tried from the"
                f" priors and the fixed coefficients: {reason}."
            )
        start = tries[values.argmax()]
    if not block.invites_rival_maxima:
        return [start]
    others = start + 0.4 * generator.normal(size=(_FURTHER_STARTS, len(start))) @ wide.T
    return [start, *others[np.isfinite(surface.gradients(others)[0])]]


def _centre(target: Target, surface: Model, start: Floats, wide: Floats) -> tuple[Position, Floats]:
    """The joint mode has each random effect's sd far too large. So those are held while the rest
    climb, and are moved between climbs to where the standardised effects have a variance of one.
    """
    free, sampled = target.block.coefficients.free, target.priors.sampled
    scaled_by = np.array([each.scaled_by for each in free])[sampled.coefficient_of]
    effects = {at: scaled_by == each.name for at, each in enumerate(free) if each.kind == "sd"}
    here, held = position_at(surface, start), list(effects)
    root = np.delete(0.1 * wide, held, axis=1)
    if root.size:
        here, root = _mode(surface, here, root, wide)
    for _ in range(_VARIANCE_ROUNDS if held and root.size else 0):
        point, squares = here.point.copy(), here.point**2 + (root**2).sum(axis=1)
        for at, members in effects.items():
            factor = np.sqrt(squares[members].mean()) if members.any() else 1.0
            point[at], point[members] = point[at] + np.log(factor), point[members] / factor
        if np.isfinite((there := position_at(surface, point)).value):
            here, root = _mode(surface, there, root, wide)
    # A larger sd goes with smaller standardised effects, so that the rates stay as they are.
    columns = np.eye(len(start))[:, held]
    for column, members in zip(columns.T, effects.values(), strict=True):
        column[members] = -here.point[members]
    return here, np.hstack([root, _SPREAD_OF_LOG_SD * columns])


def _mode(surface: Model, here: Position, along: Floats, wide: Floats) -> tuple[Position, Floats]:
    root = _curvature_root(surface, here, along, wide)
    for rounds_done in range(_MOST_ROUNDS):
        before = here.value
        here = climb(surface, here, root, 25 + 25 * rounds_done)
        root = _curvature_root(surface, here, root, wide)
        if not here.value - before > 0.05:
            break
    return here, root


def _curvature_root(surface: Model, here: Position, along: Floats, wide: Floats) -> Floats:
    """A root of the inverse Hessian, which is never much wider than the prior's root `wide`."""
    step = 1e-4
    values, ahead = surface.gradients(here.point + step * along.T)
    bends = np.where(np.isfinite(values)[:, None], (here.gradient - ahead) @ along / step, 0)
    sizes, axes = np.linalg.eigh((bends + bends.T) / 2)
    in_prior_units = np.linalg.solve(wide, along)
    precision = (axes * np.abs(sizes)) @ axes.T + 0.2 * in_prior_units.T @ in_prior_units
    sizes, axes = np.linalg.eigh(precision)
    return along @ (axes / np.sqrt(np.maximum(sizes, 1e-12 * sizes.max())))
