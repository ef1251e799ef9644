"""The search for the maximum of a study's likelihood, Kalman or exact."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort
from ipmstan.blocks.lattice.plan import Lattice, OutOfReachError
from ipmstan.blocks.lattice.windows import ByHand
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice
from ipmstan.inference.curvature import Surface
from ipmstan.inference.exact import FEW_TRIES, Check, ExactLikelihood, held_still, passes
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import MOST_ROUNDS, Optimum, climb, position_at
from ipmstan.inference.outliers import wild_count
from ipmstan.inference.start import starting_point
from ipmstan.inference.walls import maximise_in_range

_MOST_LATTICES = 8
_FURTHER_STARTS = 3
_COSTLY = 2e7


def unchanged(surface: Surface) -> Surface:
    return surface


@dataclass(frozen=True, eq=False)
class Search:
    """`adjust` turns the log-likelihood into what is maximised, say by adding a penalty."""

    block: Block
    engine: Engine
    adjust: Callable[[Surface], Surface] = unchanged
    remarks: list[Notice] = field(default_factory=list)  # on how the search went

    @functools.cached_property
    def likelihood(self) -> ExactLikelihood:
        return ExactLikelihood(self.block, self.engine)

    def kalman(self, start: Floats | None = None, scaling: Floats | None = None) -> Optimum:
        """From `start` if that leads to a clean maximum, and otherwise the best of several."""
        surface = self.adjust(self.engine.load("kalman", self.block.data))
        automatic = start is None
        start = starting_point(self.block) if start is None else start
        geometry = Geometry(self.block, start)
        best = maximise_in_range(self.block, surface, start, geometry, scaling, MOST_ROUNDS)
        if best.converged and not (automatic and self._may_have_rivals(best, geometry)):
            return best
        peaks = [best.value] * best.converged
        for other in self._further_starts(geometry, not automatic) if len(start) else ():
            found = maximise_in_range(self.block, surface, other, geometry, None, MOST_ROUNDS)
            peaks += [found.value] * found.converged
            if found.value > best.value + (-1e-4 if found.converged > best.converged else 1e-4):
                best = found
        # Near zero, the Kalman filter's peaks say nothing of the exact likelihood's.
        if self.block.method == "kalman" or not self.block.has_very_few:
            self.remarks.extend(_about_peaks(peaks))
        if not np.isfinite(best.value):
            self._explain_impossible(start)
        return best

    def exact(
        self, start: Floats, scaling: Floats, by_hand: ByHand | None = None
    ) -> "ExactOptimum":
        """Maximise on a lattice, check it at the maximum, and refine it until it passes."""
        exact = self.likelihood
        exact.effort = None
        geometry = Geometry(self.block, start)
        if not by_hand:
            self._refuse_wild_counts(start)
        lattice = exact.plan(start[None], by_hand)
        if exact.stays_put(start, scaling):
            lattice = held_still(lattice)
        reached = -np.inf
        for _ in range(_MOST_LATTICES):
            checked = exact.check_ahead(lattice, start) if not by_hand else None
            optimum, loglik = self._on_lattice(exact, lattice, start, geometry, scaling)
            if checked is None:
                truth = exact.settle(optimum.point)[1].loglik
                check = Check(loglik, abs(truth - loglik) if np.isfinite(loglik) else np.inf)
                break
            check = checked(optimum.point, loglik)
            if passes(check) and (optimum.converged or check.loglik < reached + 1e-3):
                break
            # A poor lattice can lure the search away, so keep only true progress.
            trial, verdict = exact.settle(optimum.point)
            if not passes(verdict) and (reached > -np.inf or (optimum.point == start).all()):
                break
            if verdict.loglik > reached + 1e-6 or not len(start):
                lattice, start, reached = trial, optimum.point, verdict.loglik
                scaling = optimum.scaling if optimum.converged else scaling
            elif exact.raise_level():
                lattice = exact.settle(start)[0]
            else:
                break
        return ExactOptimum(optimum, lattice, check, exact.effort or Effort())

    def _refuse_wild_counts(self, point: Floats) -> None:
        """Far out in a tail the smoother can lose the population. Find that out before a search."""
        wild = wild_count(self.block, self.likelihood.smoother.residuals(point))
        if wild and not passes(self.likelihood.settle(point, FEW_TRIES)[1]):
            raise OutOfReachError(
                f"{self.block.study.source}: the exact likelihood cannot follow the counts: {wild}"
            )

    def _on_lattice(
        self,
        exact: ExactLikelihood,
        lattice: Lattice,
        start: Floats,
        geometry: Geometry,
        scaling: Floats,
    ) -> tuple[Optimum, float]:
        model = exact.load(lattice)
        # A long search on a costly lattice is wasted if the check then fails.
        rounds = 8 if lattice.work < _COSTLY else 3
        optimum = maximise_in_range(
            self.block, self.adjust(model), start, geometry, scaling, rounds
        )
        if self.adjust is unchanged:
            return optimum, optimum.value
        return optimum, position_at(model, optimum.point).value

    def _may_have_rivals(self, optimum: Optimum, geometry: Geometry) -> bool:
        """Competing variances, too, often give more than one maximum."""
        block = self.block
        stuck = geometry.coefficients_in(optimum.boundary)
        return (
            block.invites_rival_maxima
            or any(each.kind == "theta" for each in block.coefficients.free)
            or bool((stuck & block.coefficients.is_log).any())
        )

    def _further_starts(self, geometry: Geometry, with_automatic: bool) -> Iterator[Floats]:
        start = starting_point(self.block)
        if with_automatic:
            yield start
        if len(self.block.counts) and self.block.components:
            start = self._from_demography(start, geometry)
            yield start
        generator = np.random.default_rng(0)
        kinds = np.array([each.kind for each in self.block.coefficients.free])
        for attempt in range(_FURTHER_STARTS):
            jolt = geometry.basis @ generator.normal(size=len(start))
            # Start once with little observation error, and once with much.
            lean = (-3.0, 1.0, 0.0)[attempt] * (1.0 * (kinds == "sigma") - (kinds == "theta"))
            yield start + 0.5 * attempt * jolt / geometry.sizes(jolt[:, None]) + lean

    def _from_demography(self, start: Floats, geometry: Geometry) -> Floats:
        """The rates that the other data sets give without the counts, kept off their boundaries."""
        model = self.engine.load("kalman", self.block.with_first_counts(0).data)
        surface = _Tethered(
            model, start, geometry.matrix.T @ geometry.matrix / len(geometry.matrix)
        )
        return climb(surface, position_at(surface, start), 0.1 * geometry.basis).point

    def _explain_impossible(self, point: Floats) -> None:
        reason = self.block.expressions.worst_breach(self.block.rates(point))
        if reason is None:
            reason = (
                "the data are impossible at these rates. Look for a survival, recapture or"
                " reporting rate held at 0 or 1, or a standard deviation held at 0"
            )
        raise InputError(f"{self.block.study.source}: {reason}.")


def _about_peaks(peaks: list[float]) -> list[Notice]:
    """The best may well not be the highest if only one start reached it, or if there are many."""
    is_step_up = np.diff(sorted(peaks)) > 0.01
    if not (is_step_up[-1:].any() or is_step_up.sum() > 1):
        return []
    message = (
        f"The likelihood has several maxima: {len(peaks)} starts ended at {is_step_up.sum() + 1}"
        f" heights, from {min(peaks):.2f} to {max(peaks):.2f}. There may be a higher one still."
        " Try a simpler model, or other starting values."
    )
    return [Notice("several_maxima", message)]


@dataclass(frozen=True, eq=False)
class ExactOptimum:
    optimum: Optimum
    lattice: Lattice
    check: Check
    effort: Effort


@dataclass(frozen=True, eq=False)
class _Tethered:
    surface: Surface
    anchor: Floats
    stiffness: Floats

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self.surface.gradients(points)
        pull = (self.anchor - points) @ self.stiffness
        return values - 0.5 * (pull * (self.anchor - points)).sum(axis=1), gradients + pull
