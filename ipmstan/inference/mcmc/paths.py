"""A path of the population for each draw, by backward sampling, and the exact likelihood with it."""

import queue
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import inverse
from ipmstan.blocks.lattice.plan import Lattice, memory_limit
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.exact import ExactLikelihood, Paths
from ipmstan.inference.kalman import Smoother
from ipmstan.inference.mcmc.lattices import FEW_ANIMALS, CheckedLattice, Extents
from ipmstan.inference.mcmc.settings import Advance, Settings, n_cores

# A few draws need a far larger lattice than the rest. Beyond this much work, they get their own.
_WORK_FOR_ONE_LATTICE = 2e9
_GROUP_ENDS = (0.6, 0.92)
# Ctrl-C is noticed between batches.
_WORK_IN_A_BATCH = 3e8
# A draw whose log weight is this far below the usual counts for little in a check.
_LIGHT = 3.0


@dataclass(frozen=True, eq=False)
class ExactPaths:
    log_ratios: Floats  # of the exact count likelihood to the Kalman one
    paths: Floats
    error: float  # the largest that a check of a lattice found


def exact_paths(
    block: Block, points: Floats, settings: Settings, tolerance: float, *, to_weigh: bool
) -> ExactPaths:
    smoother = Smoother(block, EmbeddedEngine())
    extents = Extents.at(smoother, points)
    kalman = smoother.predictions(points).log_density.sum(axis=1)
    level = -1 if block.counts.observed.min() > FEW_ANIMALS and not block.is_growth else 0
    work = ExactLikelihood(block, EmbeddedEngine()).plan(points[extents.usable[:1]]).work
    ends = _GROUP_ENDS if work * len(points) > _WORK_FOR_ONE_LATTICE and len(points) > 200 else ()
    groups = np.split(np.argsort(extents.bulk), [int(end * len(points)) for end in ends])
    loglik, paths, errors = np.empty(len(points)), np.empty(extents.mean.shape), []
    with settings.bar("Weighting" if to_weigh else "Drawing numbers", len(points)) as advance:
        for group in groups:
            checked = CheckedLattice(block, extents[group], tolerance, level)
            loglik[group], paths[group], error = _checked_draws(
                checked, points[group], kalman[group], settings, advance, to_weigh
            )
            errors.append(error)
    return ExactPaths(loglik - kalman, paths, max(errors))


def _checked_draws(
    checked: CheckedLattice,
    points: Floats,
    kalman: Floats,
    settings: Settings,
    advance: Advance,
    to_weigh: bool,
) -> tuple[Floats, Floats, float]:
    """A lattice that fails a draw shows in its weight, so the oddest weights are checked too."""
    smoother = checked.exact.smoother

    def error_at(chosen: Floats, usual_ratio: float) -> float:
        if not to_weigh:
            return checked.error(chosen)
        usual = smoother.predictions(chosen).log_density.sum(axis=1) + usual_ratio
        return checked.error(chosen, usual - _LIGHT)

    middle = checked.spread[-1:]
    guess = checked.logliks(middle)[1][0] - smoother.predictions(middle).log_density.sum()
    while True:
        error = error_at(checked.spread, guess)
        if error > checked.tolerance and checked.refine():
            continue
        loglik, paths = _draw_all(checked.exact.block, checked.lattice, points, settings, advance)
        is_whole = np.isfinite(paths).all(axis=(1, 2))
        ratios = np.nan_to_num(np.where(is_whole, loglik - kalman, np.nan), nan=-np.inf)
        order = np.argsort(ratios)
        oddest = np.unique(np.concatenate([order[:3], order[-3:]]))
        error = max(error, error_at(points[oddest], float(np.median(ratios))))
        if error <= checked.tolerance or not checked.refine():
            return np.where(is_whole, loglik, np.nan), paths, error
        advance(-len(points))


def _draw_all(
    block: Block, lattice: Lattice, points: Floats, settings: Settings, advance: Advance
) -> tuple[Floats, Floats]:
    """In threads, each with its own model. The result does not depend on how many there are."""
    size = int(np.clip(_WORK_IN_A_BATCH / lattice.work, 1, 250))
    batches = [points[at : at + size] for at in range(0, len(points), size)]
    n_threads = max(1, min(n_cores(), len(batches), int(memory_limit() / lattice.n_bytes)))
    idle: queue.SimpleQueue[Paths] = queue.SimpleQueue()
    for _ in range(n_threads):
        model = ExactLikelihood(block, settings.engine).paths_model(lattice)
        # Models load on first use, which is best not done in several threads at once.
        model.draw(points[:1], np.random.default_rng(0))
        idle.put(model)

    def draw(batch: Floats, generator: np.random.Generator) -> tuple[Floats, Floats]:
        model = idle.get()
        try:
            return model.draw(batch, generator)
        finally:
            idle.put(model)

    pool, found = ThreadPoolExecutor(n_threads), []
    try:
        for part in pool.map(draw, batches, settings.generator.spawn(len(batches))):
            found.append(part)
            advance(len(part[0]))
    finally:
        pool.shutdown(cancel_futures=True)
    return np.concatenate([part[0] for part in found]), np.concatenate([part[1] for part in found])


def kalman_paths(block: Block, points: Floats, generator: np.random.Generator) -> Floats:
    """Paths from the smoother's normal distribution, rounded to animals."""
    if not len(block.counts):
        return np.zeros((len(points), 0, len(block.population.stages)))
    smoother = Smoother(block, EmbeddedEngine())
    batches: list[Ints] = np.array_split(np.arange(len(points)), -(-len(points) // 500))
    paths = np.concatenate([_normal_paths(smoother, points[at], generator) for at in batches])
    return np.exp(paths) if block.is_growth else np.maximum(np.round(paths), 0)


def _normal_paths(smoother: Smoother, points: Floats, generator: np.random.Generator) -> Floats:
    moments = smoother.moments(points)
    # The last census of a series shares nothing with the next, so one rule serves for all.
    shared = moments.covariance_with_next
    gain = shared @ inverse(np.roll(moments.covariance, -1, axis=1))
    sizes, axes = np.linalg.eigh(moments.covariance - gain @ shared.swapaxes(-1, -2))
    noise = np.sqrt(np.maximum(sizes, 0)) * generator.normal(size=sizes.shape)
    offsets = (axes @ noise[..., None])[..., 0]
    for census in range(offsets.shape[1] - 2, -1, -1):
        offsets[:, census] += (gain[:, census] @ offsets[:, census + 1, :, None])[..., 0]
    return moments.mean + offsets
