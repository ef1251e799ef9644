"""A population path for each draw, by backward sampling, and the exact likelihood with it."""

import queue
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort, inverse
from ipmstan.blocks.lattice.plan import Lattice, OutOfReachError, memory_limit
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.exact import ExactLikelihood, Paths
from ipmstan.inference.kalman import Smoother
from ipmstan.inference.mcmc.lattices import FEW_ANIMALS, LEVEL, CheckedLattice, Extents
from ipmstan.inference.mcmc.settings import Advance, Settings, n_cores

# The cost of one more lattice, in the units of `Lattice.work`.
_WORK_TO_LOAD, _DRAWS_IN_A_CHECK = 4e8, 50
# The step between classes in the log of a standard deviation, and the quantiles of width.
_NARROWER, _WIDER = 0.5, (0.5, 0.9, 0.99)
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
    # Large populations are close to normal, and their tails are short.
    is_large = block.counts.observed.min() > FEW_ANIMALS and not block.is_growth
    level = LEVEL - 1 if is_large else LEVEL
    groups = _groups(ExactLikelihood(block, EmbeddedEngine(), Effort(level)), extents)
    loglik, paths, errors = np.empty(len(points)), np.empty(extents.mean.shape), []
    with settings.bar("Weighting" if to_weigh else "Drawing numbers", len(points)) as advance:
        for group in groups:
            checked = CheckedLattice(block, extents[group], tolerance, level)
            loglik[group], paths[group], error = _checked_draws(
                checked, points[group], kalman[group], settings, advance, to_weigh
            )
            errors.append(error)
    return ExactPaths(loglik - kalman, paths, max(errors))


def _groups(exact: ExactLikelihood, extents: Extents) -> list[Ints]:
    """Draws that can share a lattice cheaply.

    One draw with a narrow distribution shortens the strides for all, and one with a wide
    distribution widens the windows. So draws are classed by both, and classes are joined for as
    long as that saves work.
    """

    def cost(group: Ints) -> float:
        try:
            work = exact.plan(extents[group].extremes()).work
        except (ConvergenceError, OutOfReachError):
            return np.inf
        return (len(group) + _DRAWS_IN_A_CHECK) * work + _WORK_TO_LOAD

    everything = np.arange(len(extents.points))
    if cost(everything) < 4 * _WORK_TO_LOAD:
        return [everything]
    # No stride is shorter than one animal.
    logs = np.log(np.maximum(extents.sd, 1e-9 if exact.block.is_growth else 2.0))
    logs = np.nan_to_num(logs - np.nanmedian(logs, axis=0), posinf=0)
    narrowness = np.minimum(np.maximum(-logs.min(axis=(1, 2)), 0) // _NARROWER, 5)
    width = np.nan_to_num(extents.sd).max(axis=1).prod(axis=1)
    wideness = np.searchsorted(np.quantile(width, _WIDER), width)
    classes = np.where(narrowness > 0, len(_WIDER) + narrowness, len(_WIDER) - wideness)
    groups: list[Ints] = []
    so_far = 0.0
    for each in np.unique(classes):
        group = np.flatnonzero(classes == each)
        own = cost(group)
        if groups and (joined := cost(np.append(groups[-1], group))) < so_far + own:
            group, own = np.append(groups.pop(), group), joined
        groups.append(group)
        so_far = own
    return groups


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
