"""The exact likelihood of a study: lattices planned for given points, and their checks."""

import contextlib
import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.factorisation import MAX_STAGES
from ipmstan.blocks.lattice.growth import plan_growth_lattice
from ipmstan.blocks.lattice.guide import Effort, Guide, Moments, standard_deviations
from ipmstan.blocks.lattice.plan import Lattice, OutOfReachError, refuse_if_too_large
from ipmstan.blocks.lattice.spectrum import TILT_CHOICES
from ipmstan.blocks.lattice.stages import StageLattice, plan_stage_lattice
from ipmstan.blocks.lattice.windows import ByHand
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Engine, Model
from ipmstan.errors import ConvergenceError
from ipmstan.inference.kalman import Smoother
from ipmstan.inference.marginals import Marginals, marginals_of
from ipmstan.study.life_cycle import LifeCycle

TOLERANCE = 1e-4
# The finer lattice has an error of its own, so the two must agree more closely than that.
_AGREEMENT = TOLERANCE / 2
# With more, rounding spoils the standard errors. The Kalman filter is then as good as exact.
MAX_ANIMALS = 100_000_000
_MOST_REFINEMENTS = 24
FEW_TRIES = 6  # for a point that may well be hopeless
_HIGHEST_LEVEL = 12
_LEVEL_TO_DOUBT_TILT = 4
_MOST_GROWTH = 20
_STEADY = 15.0
_SMALL_BYTES = 5e7
# Small populations can afford a lattice that is exact to rounding error.
_SMALL, _LEVEL_IF_SMALL, _AFFORDABLE = 60.0, 3, 1.5e8


def why_not_exact(block: Block) -> str | None:
    """The reason that the exact likelihood does not apply to a study, if there is one."""
    if not len(block.counts) or block.is_growth:
        return None
    if block.first_census.kind in ("point", "vague"):
        return (
            f'the exact likelihood does not take initial = "{block.first_census.kind}".'
            ' Use "poisson" or give distributions, or use the Kalman method.'
        )
    if block.dynamics.dispersed:
        return (
            "the exact likelihood does not take overdispersed survival in the life cycle."
            " Use the Kalman method."
        )
    if len(block.population.stages) > MAX_STAGES:
        return (
            f"the exact likelihood's lattice is too large for memory: it takes up to {MAX_STAGES}"
            f" stages after merging, and there are {len(block.population.stages)}."
            " Use the Kalman method."
        )
    return None


@dataclass(frozen=True, eq=False)
class Check:
    loglik: float  # on the wider, finer lattice
    error: float


class ExactLikelihood:
    """Plans and checks always run on the embedded engine; `engine` runs the likelihood itself."""

    def __init__(self, block: Block, engine: Engine, effort: Effort | None = None) -> None:
        self.block, self._engine = block, engine
        self.effort = effort
        self.smoother = Smoother(block, EmbeddedEngine())

    def plan(self, points: Floats, by_hand: ByHand | None = None) -> Lattice:
        """A lattice that should serve at all of these points. Only a check can tell."""
        moments = self._moments(points)
        if self.effort is None:
            self.effort = Effort()
            if moments.mean.max() < _SMALL or moments.mean.shape[-1] == 1:
                fine = Effort(_LEVEL_IF_SMALL)
                with contextlib.suppress(OutOfReachError):
                    lattice = self._lattice(Guide(self.block, points, moments, fine), by_hand, None)
                    if lattice.work < _AFFORDABLE:
                        self.effort = fine
                        return lattice
        return self._lattice(Guide(self.block, points, moments, self.effort), by_hand, None)

    def plan_finer(self, points: Floats, lattice: Lattice | None) -> Lattice:
        """A lattice that is wider than the last one planned, and finer than this one."""
        assert self.effort is not None
        effort = dataclasses.replace(self.effort, level=self.effort.level + 1)
        return self._lattice(
            Guide(self.block, points, self._moments(points), effort), None, lattice
        )

    def stays_put(self, point: Floats, scaling: Floats) -> bool:
        """Whether steps of a standard error move the population little enough to hold still."""
        moments = self.smoother.moments(point + 0.01 * np.vstack([0 * point, scaling.T]))
        movement = np.linalg.norm(moments.mean[1:] - moments.mean[0], axis=0) / 0.01
        return bool((movement < _STEADY * (standard_deviations(moments.covariance[0]) + 1)).all())

    def load(self, lattice: Lattice) -> Model:
        return self._engine.load(lattice.program, self.data(lattice))

    def data(self, lattice: Lattice) -> dict[str, object]:
        return self.block.data | lattice.stan_data() | {"with_probes": 0}

    def value(self, lattice: Lattice, point: Floats) -> float:
        model = EmbeddedEngine().load(lattice.program, self.data(lattice))
        return float(model.gradients(point[None])[0][0])

    def check(self, lattice: Lattice, point: Floats, loglik: float) -> Check:
        """Compare a log-likelihood found on this lattice with that on a wider, finer one."""
        return _compared(
            loglik, self.value(held_still(self.plan_finer(point[None], lattice)), point)
        )

    def check_ahead(self, lattice: Lattice, near: Floats) -> Callable[[Floats, float], Check]:
        """The check of a search that starts `near`, loaded meanwhile if the lattice is small."""
        # Planned first in any case, so that a check too large for memory is refused at once.
        finer = held_still(self.plan_finer(near[None], lattice))
        if lattice.n_bytes > _SMALL_BYTES or lattice.windows.follows.any():
            return functools.partial(self.check, lattice)
        model = EmbeddedEngine().load(finer.program, self.data(finer))
        model.for_gradients.begin()
        return lambda point, loglik: _compared(loglik, float(model.gradients(point[None])[0][0]))

    def settle(self, point: Floats, most_tries: int = _MOST_REFINEMENTS) -> tuple[Lattice, Check]:
        """A lattice that passes its check at this point, or the best that could be found."""
        affordable = np.inf
        for _ in range(most_tries):
            lattice = self.plan(point[None])
            affordable = min(affordable, _MOST_GROWTH * lattice.work + _AFFORDABLE)
            check = self.check(lattice, point, self.value(held_still(lattice), point))
            if passes(check) or lattice.work > affordable or not self.refine(lattice, point):
                break
        return lattice, check

    def refine(self, lattice: Lattice, point: Floats) -> bool:
        """Learn from a lattice that failed its check. False if there is nothing more to try."""
        effort = self.effort
        assert effort is not None
        guide = Guide(self.block, point[None], self._moments(point[None]), effort)
        marginals = self.marginals(lattice, point)
        if marginals is not None:
            sd = np.sqrt(np.maximum(np.diagonal(marginals.covariance, axis1=1, axis2=2), 0))
            misplaced = (
                np.abs(marginals.mean - guide.centre[0]) > guide.sd[0] + lattice.windows.stride
            )
            drift = marginals.mean - guide.moments.mean[0]
            least_sd = np.maximum(sd, effort.least_sd)
            self.effort = effort = dataclasses.replace(effort, drift=drift, least_sd=least_sd)
            if misplaced.any():
                return True
        if isinstance(lattice, StageLattice) and lattice.factorisation.general:
            # Rounding error, rather than the lattice, may be to blame.
            choice = (effort.tilt_choice + 1) % TILT_CHOICES
            self.effort = dataclasses.replace(effort, tilt_choice=choice)
            if choice and marginals is None:
                return True
            if marginals is not None and effort.level < _LEVEL_TO_DOUBT_TILT:
                self.effort = effort
        return self.raise_level()

    def raise_level(self) -> bool:
        assert self.effort is not None
        if self.effort.level >= _HIGHEST_LEVEL:
            return False
        self.effort = dataclasses.replace(self.effort, level=self.effort.level + 1)
        return True

    def marginals(self, lattice: Lattice, point: Floats, slack: float = 1e-3) -> Marginals | None:
        """None if the probabilities ripple below zero by more than `slack` in all."""
        windows = lattice.windows
        model = EmbeddedEngine().load(lattice.program, self.data(lattice) | {"with_probes": 1})
        probes = np.ones(len(windows.stride) * windows.n_states)
        value, gradient = model.gradients(np.concatenate([point, probes])[None])
        tables = gradient[0, len(point) :].reshape(-1, windows.n_states)
        if not np.isfinite(value[0]) or np.abs(tables).sum(axis=1).max() > 1 + slack:
            return None
        moments = self._moments(point[None])
        lowest = windows.lowest(moments.mean[0])
        values = [
            lowest[:, stage, None] + windows.stride[:, stage, None] * np.arange(n)
            for stage, n in enumerate(windows.n_points)
        ]
        if self.block.is_growth:
            known = self.block.censuses.firsts[self.block.first_census.given_variance[:, 0] == 0]
            values[0][known] = moments.predicted[0, known]
        return marginals_of(tables, values, lattice.stage_of_axis)

    def paths_model(self, lattice: Lattice) -> "Paths":
        return Paths(self._engine.load(f"{lattice.program}_paths", self.data(lattice)), lattice)

    def _moments(self, points: Floats) -> Moments:
        moments = self.smoother.moments(points)
        if not (np.isfinite(moments.mean).all() and np.isfinite(moments.covariance).all()):
            raise ConvergenceError("The population cannot be followed at these coefficients.")
        return moments

    def _lattice(self, guide: Guide, by_hand: ByHand | None, coarser: Lattice | None) -> Lattice:
        if not self.block.is_growth and guide.centre.max() > MAX_ANIMALS:
            raise OutOfReachError(
                f"{self.block.study.source}: the exact likelihood takes up to {MAX_ANIMALS:,}"
                f" animals in a stage, and the counts suggest {guide.centre.max():.0e}. If that is"
                " absurd, nothing limits the population: fix detection, or give initial."
                " Use the Kalman method."
            )
        population, finer_than = self.block.population, coarser.windows if coarser else None
        lattice: Lattice
        if isinstance(population, LifeCycle):
            lattice = plan_stage_lattice(guide, population, by_hand or ByHand(), finer_than)
        else:
            lattice = plan_growth_lattice(guide, by_hand or ByHand(), finer_than)
        try:
            refuse_if_too_large(lattice, population.stages, bool(by_hand))
        except OutOfReachError as error:
            raise OutOfReachError(f"{self.block.study.source}: {error}") from None
        return lattice


class Paths:
    """Backward sampling on a lattice."""

    def __init__(self, model: Model, lattice: Lattice) -> None:
        self._model = model
        n_censuses, n_stages = lattice.windows.stride.shape
        self._n_chances = n_censuses * (n_stages + 1)

    def draw(self, points: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """The exact count log-likelihood at each point, and a path: by point, census and stage."""
        chances = np.clip(generator.random((len(points), self._n_chances)), 1e-12, 1 - 1e-12)
        found = self._model.quantities(np.hstack([points, chances]))
        return found["loglik"], found["path"].swapaxes(1, 2)


def _compared(loglik: float, finer: float) -> Check:
    return Check(finer, abs(finer - loglik) if np.isfinite([finer, loglik]).all() else np.inf)


def held_still(lattice: Lattice) -> Lattice:
    """A quicker lattice for use at, or very near, the one point that it was planned for."""
    return lattice.held_still() if isinstance(lattice, StageLattice) else lattice


def passes(check: Check) -> bool:
    return check.error < _AGREEMENT
