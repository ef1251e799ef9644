"""One lattice for many draws, checked against a wider, finer one at the most extreme of them."""

import dataclasses

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Effort, standard_deviations
from ipmstan.blocks.lattice.plan import Lattice
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.exact import ExactLikelihood, Paths
from ipmstan.inference.kalman import Smoother

# In the log-likelihood: the density at the most extreme draws may be out by about 1%.
TOLERANCE = 0.01
FEW_ANIMALS = 50
_MOST_REFINEMENTS = 6
_MOST_PLANNED, _MOST_CHECKED = 60, 10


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

    def __init__(self, block: Block, extents: Extents, tolerance: float, level: int = -1) -> None:
        self.exact = ExactLikelihood(block, EmbeddedEngine(), Effort(level))
        self.tolerance = tolerance
        self._planned = extents.extremes()
        usable = extents.usable
        self._middle = extents.points[usable[np.argsort(extents.bulk[usable])[len(usable) // 2]]]
        self._refinements = 0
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
        # The second try asks whether the smoother has put the windows in the wrong place.
        if self._refinements == 2:
            self.exact.refine(self.lattice, self._middle)
        else:
            self.exact.raise_level()
        self._plan()
        return True

    def _plan(self) -> None:
        self.lattice: Lattice = self.exact.plan(self._planned)
        self._models: tuple[Paths, Paths] | None = None


def error_of(exact: ExactLikelihood, lattice: Lattice, extents: Extents) -> float:
    """The largest error of a lattice at the extremes of draws for which it was not planned."""
    points = extents.extremes()[: 3 * _MOST_CHECKED]
    own, better = (
        exact.paths_model(each).draw(points, np.random.default_rng(0))[0]
        for each in (lattice, exact.plan_finer(points, lattice))
    )
    return largest_gap(own, better)


def largest_gap(own: Floats, better: Floats) -> float:
    with np.errstate(invalid="ignore"):
        return float(np.nan_to_num(np.abs(own - better), nan=np.inf, posinf=np.inf).max())
