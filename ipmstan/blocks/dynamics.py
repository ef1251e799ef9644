"""How each census follows from the one before."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.blocks.coefficients import Coefficients
from ipmstan.blocks.counts import Censuses
from ipmstan.blocks.values import ZERO_AT, Range, Values
from ipmstan.errors import InputError
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.polynomial import Polynomial, Symbol


class Dynamics:
    """Indices of values. The first axis is the census arrived at; matrices are then to by from."""

    def __init__(
        self,
        population: LifeCycle | Growth,
        censuses: Censuses,
        values: Values,
        overdispersed: Sequence[str],
    ) -> None:
        self._population, self._censuses, self._values = population, censuses, values
        n_censuses, n = len(censuses), len(population.stages)
        self.survival_at = np.full((n_censuses, n, n), ZERO_AT)
        self.births_at = np.full((n_censuses, n, n), ZERO_AT)
        self.immigrants_at = np.full((n_censuses, n), ZERO_AT)
        self.growth_at = np.full((n_censuses, 4), ZERO_AT)
        self.dispersed: list[Symbol] = []
        if isinstance(population, Growth):
            arguments = population.r, population.capacity, population.theta, population.sigma
            ranges = Range.ANY, Range.SIZE, Range.ANY, Range.SIZE
            for at, (argument, allowed) in enumerate(zip(arguments, ranges, strict=True)):
                self.growth_at[:, at] = self._yearly(argument, allowed, population.stage)
        else:
            self._register_life_cycle(population)
            flows = [rate for row in population.survival + population.births for rate in row]
            symbols = {symbol for rate in flows for symbol in rate.symbols}
            self.dispersed = sorted(symbol for symbol in symbols if symbol.name in overdispersed)
        self.dispersed_mean_at = np.full((n_censuses, len(self.dispersed)), ZERO_AT)
        self._slope_at = np.full((n_censuses, len(self.dispersed), n, n), ZERO_AT)
        if isinstance(population, LifeCycle):
            self._register_overdispersion(population)

    def _yearly(self, rate: Polynomial, allowed: Range, stage: str) -> Ints:
        later = ~self._censuses.is_first
        at = np.full(len(later), ZERO_AT)
        if rate:
            years = (self._censuses.years[later] - 1).tolist()
            at[later] = self._values.at(rate, years, allowed, f"the stage '{stage}'")
        return at

    def _register_life_cycle(self, cycle: LifeCycle) -> None:
        for to, stage in enumerate(cycle.stages):
            self.immigrants_at[:, to] = self._yearly(cycle.immigrants[to], Range.SIZE, stage)
            for source in range(len(cycle.stages)):
                survival, births = cycle.survival[to][source], cycle.births[to][source]
                self.survival_at[:, to, source] = self._yearly(survival, Range.PROBABILITY, stage)
                self.births_at[:, to, source] = self._yearly(births, Range.SIZE, stage)
            # Binomials that draw on one stage share out the same animals.
            self._yearly(cycle.total_survival(to), Range.PROBABILITY, stage)

    def _register_overdispersion(self, cycle: LifeCycle) -> None:
        for at, symbol in enumerate(self.dispersed):
            self.dispersed_mean_at[:, at] = self._yearly(
                Polynomial.symbol(symbol), Range.PROBABILITY, cycle.stages[0]
            )
            for to, source in np.ndindex(len(cycle.stages), len(cycle.stages)):
                slope = (cycle.survival[to][source] + cycle.births[to][source]).derivative(symbol)
                if any(other in self.dispersed for other in slope.symbols):
                    raise InputError("overdispersed: two such rates cannot multiply each other.")
                self._slope_at[:, at, to, source] = self._yearly(slope, Range.ANY, cycle.stages[to])

    def stan_data(self, coefficients: Coefficients) -> dict[str, Any]:
        censuses, model = self._censuses, getattr(self._population, "model", None)
        thetas = [f"{symbol.name}.theta" for symbol in self.dispersed]
        return {
            "n_stages": len(self._population.stages),
            "n_censuses": len(censuses),
            "n_series": len(censuses.firsts),
            "starts_series": np.where(censuses.is_first, censuses.series + 1, 0),
            "growth_kind": 0 if model is None else 2 if model == "Gompertz" else 1,
            "survival_at": self.survival_at.swapaxes(1, 2).ravel() + 1,
            "births_at": self.births_at.swapaxes(1, 2).ravel() + 1,
            "immigrants_at": self.immigrants_at.ravel() + 1,
            "growth_at": self.growth_at.ravel() + 1,
            "n_dispersed": len(self.dispersed),
            "dispersed_mean_at": self.dispersed_mean_at.ravel() + 1,
            "dispersed_theta": coefficients.stan_index(thetas * len(censuses)),
            "dispersed_slope_at": self._slope_at.swapaxes(2, 3).ravel() + 1,
        }
