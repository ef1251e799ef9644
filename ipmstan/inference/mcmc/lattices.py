"""One lattice for many draws, checked against a wider, finer one at the most extreme of them."""

import dataclasses
from collections.abc import Callable

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort, standard_deviations
from ipmstan.blocks.lattice.plan import Lattice, OutOfReachError
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.exact import ExactLikelihood, Paths
from ipmstan.inference.kalman import Smoother

# In the log-likelihood: the density at the most extreme draws may be out by about 1%.
TOLERANCE = 0.01
FEW_ANIMALS = 50
# A posterior needs less precision than a maximum does, so lattices start below a fit's level.
LEVEL = -2
_MOST_REFINEMENTS = 9
_MOST_PLANNED, _MOST_CHECKED = 60, 10
# The share of the draws that are rare, and the standard deviation from which strides pay.
_RARE, _STRIDING_SD = 0.015, 6.0


@dataclasses.dataclass(frozen=True, eq=False)
class Extents:
    """Where the Kalman smoother puts the population at each of many points."""

    points: Floats
    mean: Floats  # by point, census and stage
    sd: Floats

    @classmethod
    def at(cls, smoother: Smoother, points: Floats) -> "Extents":
        parts = [smoother.moments(points[at : at + 500]) for at in range(0, len(points), 500)]
        mean = np.concatenate([part.mean for part in parts])
        return cls(points, mean, np.concatenate([standard_deviations(p.covariance) for p in parts]))

    def __getitem__(self, chosen: Ints) -> "Extents":
        return Extents(self.points[chosen], self.mean[chosen], self.sd[chosen])

    @property
    def usable(self) -> Ints:
        return np.flatnonzero(np.isfinite(self.mean + self.sd).all(axis=(1, 2)))

    @property
    def bulk(self) -> Floats:
        """A score that rises with the size of the lattice that a point needs."""
        return np.nan_to_num(np.log(self.sd.max(axis=1) + 1e-9).sum(axis=-1), nan=np.inf)

    def extremes(self) -> Floats:
        return self.points[self.record_holders()]

    def record_holders(self) -> Ints:
        """The points with the widest, narrowest, highest and lowest populations, then those with
        the most extreme coefficients. The ones that hold most records come first.
        """
        if not len(self.usable):
            raise ConvergenceError("The population cannot be followed at these coefficients.")
        known = self[self.usable]
        holders = [
            pick(values, axis=0).ravel()
            for values in (known.sd, known.mean + 4 * known.sd, known.points)
            for pick in (np.argmax, np.argmin)
        ]
        records = np.bincount(np.concatenate(holders)).astype(float)
        widest = known.sd.max(axis=1).argmax(axis=0)
        records[widest] = records[holders[1][known.sd.min(axis=0).argmin()]] = np.inf
        order = np.argsort(-records, kind="stable")[: min(np.count_nonzero(records), _MOST_PLANNED)]
        return self.usable[order]


class CheckedLattice:
    """A lattice that is refined until it holds at the points that it is asked about."""

    def __init__(
        self, block: Block, extents: Extents, tolerance: float, level: int = LEVEL
    ) -> None:
        self.exact = ExactLikelihood(block, EmbeddedEngine(), Effort(level))
        self.tolerance = tolerance
        self._planned = extents.extremes()
        usable = extents.usable
        self._middle = extents.points[usable[np.argsort(extents.bulk[usable])[len(usable) // 2]]]
        self._refinements = 0
        self._models: tuple[Paths, Paths] | None = None
        self._plan()

    @property
    def spread(self) -> Floats:
        """The most extreme points, and an ordinary one."""
        return np.vstack([self._planned[:_MOST_CHECKED], self._middle])

    def logliks(self, points: Floats) -> tuple[Floats, Floats]:
        """The count log-likelihood on the lattice, and on a wider, finer one."""
        if self._models is None:
            finer = self.exact.plan_finer(self._planned, self.lattice)
            self._models = self.exact.paths_model(self.lattice), self.exact.paths_model(finer)
        own, better = (model.draw(points, np.random.default_rng(0))[0] for model in self._models)
        return own, better

    def error(self, points: Floats, negligible: Floats | None = None) -> float:
        """The largest at these points. It counts for less where the log-likelihood is below
        `negligible`, because such a draw has next to no weight.
        """
        own, better = self.logliks(points)
        with np.errstate(invalid="ignore"):
            errors = np.nan_to_num(np.abs(own - better), nan=np.inf, posinf=np.inf)
            if negligible is not None:
                matters = np.exp(np.minimum(np.fmax(own, better) - negligible, 0))
                errors = np.where(
                    np.isfinite(better) & (matters < 1), np.minimum(errors, 1) * matters, errors
                )
        return float(errors.max())

    def refine(self) -> bool:
        """False if there is nothing more to try."""
        self._refinements += 1
        if self._refinements > _MOST_REFINEMENTS:
            return False
        # The third try asks whether the smoother has put the windows in the wrong place.
        if self._refinements == 3:
            self.exact.refine(self.lattice, self._middle)
        else:
            self.exact.raise_level()
        self._plan()
        return True

    def _plan(self) -> None:
        self.lattice: Lattice = self.exact.plan(self._planned)
        self._models = None


def covering_lattice(
    block: Block, seen: Extents, beyond: Extents, tolerance: float
) -> CheckedLattice:
    """One lattice that holds at the draws seen, and at those beyond them if there is room.

    Failure beyond the draws does no harm unless a chain goes there, and then a check shows it.
    """
    least = _least_first_sd(block, seen)
    parts = [each[np.flatnonzero(~_is_rare(each, least))] for each in (seen, beyond)]
    both = Extents(*(np.concatenate([vars(each)[key] for each in parts]) for key in vars(seen)))
    try:
        checked = CheckedLattice(block, both, tolerance)
    except OutOfReachError:
        checked = CheckedLattice(block, parts[0], tolerance)
    while error_of(checked, seen) > tolerance / 2 and checked.refine():
        pass
    return checked


def error_of(checked: CheckedLattice, draws: Extents) -> float:
    """The error of a lattice at draws for which it need not have been planned."""
    model = checked.exact.paths_model(checked.lattice)

    def gaps(chosen: Ints) -> Floats:
        points = draws.points[chosen]
        finer = checked.exact.paths_model(checked.exact.plan_finer(points, checked.lattice))
        own, better = (each.draw(points, np.random.default_rng(0))[0] for each in (model, finer))
        return own - better

    return error_over(checked.exact.block, draws, gaps)


def error_over(block: Block, draws: Extents, gaps: Callable[[Ints], Floats]) -> float:
    """The largest of the `gaps` in the log-likelihood at the most extreme draws.

    A stage that is usually large may start near zero in a rare draw. To resolve that would take a
    stride of one in every year. No window cuts such draws, so they count instead by the share of
    the posterior that their errors move.
    """
    is_rare = _is_rare(draws, _least_first_sd(block, draws))
    usual, rare = np.flatnonzero(~is_rare), np.flatnonzero(is_rare)
    with np.errstate(invalid="ignore", over="ignore"):
        errors = np.abs(gaps(usual[draws[usual].record_holders()[: 2 * _MOST_CHECKED]]))
        if len(rare):
            moved = np.abs(np.expm1(gaps(rare[:: -(-len(rare) // _MOST_CHECKED)])))
            errors = np.append(errors, is_rare.mean() * moved.mean())
    return float(np.nan_to_num(errors, nan=np.inf, posinf=np.inf).max())


def _least_first_sd(block: Block, draws: Extents) -> Floats:
    """By census and stage, the standard deviation below which a draw is rare."""
    least, usual = np.quantile(draws.sd[draws.usable], [_RARE, 0.5], axis=0)
    applies = block.censuses.is_first[:, None] & (usual > np.maximum(2 * least, _STRIDING_SD))
    return np.where(applies & (not block.is_growth), least, 0.0)


def _is_rare(draws: Extents, least_sd: Floats) -> Flags:
    return np.asarray((draws.sd < least_sd).any(axis=(1, 2)))
