"""The nonparametric bootstrap: new data drawn from the data themselves."""

import functools

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.closed import ClosedPopulation
from ipmstan.checks.refits import fitted_study
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import InputError
from ipmstan.inference.fit import Fit
from ipmstan.inference.kalman import Smoother
from ipmstan.simulation.observations import CaptureHistories, Simulated
from ipmstan.simulation.population import MOST_ANIMALS
from ipmstan.simulation.studies import with_data
from ipmstan.study.study import Study

_FEWEST_INNOVATIONS = 5


class Resampler:
    def __init__(self, fit: Fit) -> None:
        self._fit, self._block = fit, fit._estimates.block
        self._point = fit._estimates.optimum.point[None]
        counts, censuses = self._block.counts, self._block.censuses
        series = censuses.series[counts.census]
        self._turn = np.arange(len(counts)) - np.searchsorted(series, series)
        # A start that was not estimated says nothing about the error of the first count.
        self._is_held = (self._turn == 0) & (not self._block.first_census.coefficients)
        for number, each in enumerate(self._block.study.counts):
            if ((counts.data_set == number) & ~self._is_held).sum() < _FEWEST_INNOVATIONS:
                raise InputError(
                    f"'{each.name}' has too few counts to resample their prediction errors."
                    " Use the parametric bootstrap."
                )

    def study(self, generator: np.random.Generator) -> Study:
        block = self._block
        data = Simulated(
            numbers=np.zeros(0),
            rates=np.zeros(0),
            counts=self._counts(generator),
            fates=[_within_cohorts(grid.fates, generator)[None] for grid in block.arrays],
            # Only yearly totals are recorded, so there are no broods to resample.
            young=[generator.poisson(each.data_set.table.young)[None] for each in block.broods],  # type: ignore[misc]
            histories=[[self._histories(each, generator)] for each in block.closed],
            estimates=[
                generator.multivariate_normal(
                    table.estimates, table.covariance, 1, method="cholesky"
                )
                for table in (summary.table for summary in block.study.summaries)
            ],
        )
        return with_data(fitted_study(self._fit), block, data, 0)

    def counts_from(self, innovations: Floats) -> Floats:
        """The counts that would have these standardised prediction errors (Stoffer and Wall).
        Each prediction depends on the counts before it, so they are rebuilt in turn."""
        errors = self._block.counts.errors
        counts = self._block.counts.observed[None].copy()
        for turn in range(self._turn.max() + 1):
            now = (self._turn == turn) & ~self._is_held
            predicted = self._smoother.predictions(self._point, counts)
            expected, step = predicted.expected[0, now], (predicted.sd[0] * innovations)[now]
            counts[0, now] = np.select(
                [errors[now] == "lognormal", errors[now] == "poisson"],
                [expected * np.exp(step.clip(max=300)), np.round(expected + step).clip(0)],
                expected + step,
            )
        if not np.isfinite(counts).all():
            raise InputError("The resampled counts left the range that the model allows.")
        return counts

    def _counts(self, generator: np.random.Generator) -> Floats:
        data_set = self._block.counts.data_set
        if not len(data_set):
            return np.zeros((1, 0))
        residuals = self._smoother.predictions(self._point).residual[0]
        innovations = np.zeros(len(data_set))
        for number in range(len(self._block.study.counts)):
            own = (data_set == number) & ~self._is_held
            innovations[own] = generator.choice(residuals[own] - residuals[own].mean(), own.sum())
        return self.counts_from(innovations)

    def _histories(
        self, population: ClosedPopulation, generator: np.random.Generator
    ) -> CaptureHistories:
        """The animals estimated to have been missed are resampled with those that were caught."""
        at = self._block.coefficients.position[population.abundance.name]
        size = round(min(self._fit._estimates.natural[at], MOST_ANIMALS))
        everyone = np.append(population.animals, size - population.animals.sum())
        animals = _within_cohorts(everyone, generator)[:-1]
        return population.caught[animals > 0], animals[animals > 0]

    @functools.cached_property
    def _smoother(self) -> Smoother:
        return Smoother(self._block, EmbeddedEngine())

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_smoother"}


def _within_cohorts(fates: Ints, generator: np.random.Generator) -> Ints:
    released = fates.sum(axis=-1)
    return generator.multinomial(released, fates / released[..., None])
