"""The routes to a posterior: Kalman draws, as they are or weighted, and the exact likelihood."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.blocks.sampled import Frame
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.engines.protocol import Chains
from ipmstan.inference.kalman import Smoother
from ipmstan.inference.mcmc import nuts
from ipmstan.inference.mcmc.diagnostics import are_reliable, r_hat, resampled, smoothed_weights
from ipmstan.inference.mcmc.draws import Draws, Route
from ipmstan.inference.mcmc.lattices import (
    TOLERANCE,
    CheckedLattice,
    Extents,
    covering_lattice,
    error_of,
)
from ipmstan.inference.mcmc.paths import exact_paths, kalman_paths
from ipmstan.inference.mcmc.settings import Settings
from ipmstan.inference.mcmc.target import Target, laplace_frame
from ipmstan.inference.start import starting_point

_MOST_LATTICES = 4
# A lattice is planned for draws that are this much further out than those seen so far.
_MARGIN = 1.25


@dataclass(frozen=True, eq=False)
class Sampler:
    block: Block
    priors: Priors
    settings: Settings

    def kalman_draws(self, frame: Frame | None) -> tuple[Draws, Route]:
        return self.with_kalman_paths(self._kalman_chains(frame))

    def with_kalman_paths(self, chains: Chains) -> tuple[Draws, Route]:
        """Without counts the likelihood is exact as it stands, so the route is direct."""
        paths = kalman_paths(self.block, self._points(chains)[:, 0], self.settings.generator)
        return self._draws(chains, paths), Route("kalman" if len(self.block.counts) else "direct")

    def exact_draws(self, frame: Frame | None, route: str | None) -> tuple[Draws, Route]:
        if frame is None:
            return self.with_exact_paths(self._kalman_chains(None), Route("direct"))
        if route == "direct":
            target = Target(self.block, self.priors)
            return self._direct(nuts.first_run(target, frame, self.settings).vectors, Route(route))
        chains = self._kalman_chains(frame)
        points = self._points(chains)
        if route is None and (verdict := self._hopeless(points)):
            return self._direct(_flat(chains), verdict)
        found = self._weighed(points)
        weights = smoothed_weights(found[0])
        taken = Route("importance", weights.pareto_k, weights.efficiency, found[2])
        has_mixed = not (r_hat(chains.points) > 1.05 + 10 / self.settings.draws).any()
        is_reliable = are_reliable(weights.pareto_k, weights.efficiency, len(points))
        if route is None and not (is_reliable and has_mixed):
            return self._direct(_flat(chains), dataclasses.replace(taken, name="direct"))
        n_chains, n_draws = chains.divergent.shape
        by_chain = weights.weights.reshape(n_chains, n_draws) + 1e-300
        kept = np.concatenate(
            [
                chain * n_draws + resampled(each, n_draws, self.settings.generator)
                for chain, each in enumerate(by_chain)
            ]
        )
        chains = dataclasses.replace(
            chains, points=_flat(chains)[kept].reshape(chains.points.shape)
        )
        return self._draws(chains, found[1][kept]), taken

    def with_exact_paths(self, chains: Chains, route: Route) -> tuple[Draws, Route]:
        points = self._points(chains)[:, 0]
        found = exact_paths(self.block, points, self.settings, TOLERANCE, to_weigh=False)
        error = max(found.error, route.lattice_error or 0.0)
        return self._draws(chains, found.paths), dataclasses.replace(route, lattice_error=error)

    def lattice_for(self, vectors: Floats, also: Floats | None = None) -> CheckedLattice:
        """A lattice for these draws and some way beyond them, and `also` for further vectors."""
        middle = np.median(vectors, axis=0)
        beyond = middle + _MARGIN * (vectors - middle)
        beyond = beyond if also is None else np.vstack([beyond, also])
        seen = self.extents(vectors)
        return covering_lattice(self.block, seen, self.extents(beyond), self._tolerance)

    def extents(self, vectors: Floats) -> Extents:
        points = self.priors.sampled.points(vectors)
        return Extents.at(Smoother(self.block, EmbeddedEngine()), np.concatenate(points))

    @property
    def _tolerance(self) -> float:
        return TOLERANCE / np.sqrt(self.priors.sampled.n_clones)

    def _kalman_chains(self, frame: Frame | None) -> Chains:
        settings = self.settings
        if frame is None:
            zeros = np.zeros((settings.chains, settings.draws))
            return Chains(np.zeros((*zeros.shape, 0)), zeros, zeros > 0, zeros.astype(int), zeros)
        target = Target(self.block, self.priors)
        run = nuts.warmed_up(target, nuts.first_run(target, frame, settings), settings)
        return nuts.final_run(target, run, settings, most_retries=2).chains

    def _weighed(self, points: Floats) -> tuple[Floats, Floats, float]:
        """For each draw, its log weight and the path of its first copy. Then the lattice error."""
        n, n_copies, _ = points.shape
        found = exact_paths(
            self.block, np.concatenate(points), self.settings, self._tolerance, to_weigh=True
        )
        ratios = self.priors.sampled.power * found.log_ratios.reshape(n, n_copies).sum(axis=1)
        return ratios, found.paths[::n_copies], found.error

    def _hopeless(self, points: Floats) -> Route | None:
        """In a small population, a few weights can show that the rest are not worth finding."""
        if self.block.counts.observed.min() > 2 or len(points) < 1000:
            return None
        weights = smoothed_weights(self._weighed(points[:: len(points) // 200])[0])
        if weights.efficiency > 0.15 and np.isfinite(weights.pareto_k):
            return None
        return Route("direct", weights.pareto_k, weights.efficiency)

    def _direct(self, rough: Floats, route: Route) -> tuple[Draws, Route]:
        """Sample on a lattice, check it at the extremes of the draws, and repeat if it fails."""
        settings = self.settings
        frame, checked = self._exact_frame(rough)
        target = Target(self.block, self.priors, checked.lattice)
        run = nuts.first_run(target, frame, settings)
        seen = run.vectors
        target = dataclasses.replace(target, lattice=self.lattice_for(seen).lattice)
        run = nuts.warmed_up(target, run, settings)
        for _ in range(_MOST_LATTICES):
            seen = np.vstack([seen, run.vectors])
            checked = self.lattice_for(seen)
            target = dataclasses.replace(target, lattice=checked.lattice)
            run = nuts.final_run(target, run, settings, most_retries=1)
            error = error_of(checked, self.extents(run.vectors))
            if error <= self._tolerance:
                break
        return self.with_exact_paths(run.chains, dataclasses.replace(route, lattice_error=error))

    def _exact_frame(self, rough: Floats) -> tuple[Frame, CheckedLattice]:
        """The exact mode, sought from the middle of Kalman draws or, as those may be far out when
        there are few animals, from values read off the data.
        """
        block, sampled = self.block, self.priors.sampled
        guess = block.coefficients.natural(starting_point(block))[block.coefficients.free_at]
        best, start = -np.inf, np.median(rough, axis=0)
        for rival in (start, sampled.unbounded(guess, margin=0.05)):
            if len(self.extents(rival[None]).usable):
                target = Target(block, self.priors, self.lattice_for(rival[None]).lattice)
                if (value := target.surface().gradients(rival[None])[0][0]) > best:
                    best, start = value, rival
        near = start[None]
        for _ in range(2):
            target = Target(block, self.priors, self.lattice_for(near).lattice)
            frame = laplace_frame(target, start)
            start = frame.centre
            near = frame.outer(0.7 * self.settings.generator.normal(size=(40, len(start))))
            near = np.vstack([start, near])
        return frame, self.lattice_for(near)

    def _points(self, chains: Chains) -> Floats:
        return self.priors.sampled.points(_flat(chains))

    def _draws(self, chains: Chains, paths: Floats) -> Draws:
        shape = chains.divergent.shape
        points = self._points(chains)[:, 0]
        return Draws(
            points=points.reshape(*shape, points.shape[1]),
            paths=paths.reshape(*shape, *paths.shape[1:]),
            divergent=chains.divergent,
            tree_depth=chains.tree_depth,
            energy=chains.energy,
        )


def _flat(chains: Chains) -> Floats:
    return chains.points.reshape(chains.divergent.size, chains.points.shape[2])
