"""A whole study laid out for the Stan programs."""

import copy
import functools
from typing import Any

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.blocks.closed import closed_data, closed_populations
from ipmstan.blocks.coefficients import NONE, Coefficient, Coefficients
from ipmstan.blocks.counts import Censuses, CountList
from ipmstan.blocks.design import Design
from ipmstan.blocks.dynamics import Dynamics
from ipmstan.blocks.first_census import FirstCensus
from ipmstan.blocks.m_arrays import array_data, array_grids
from ipmstan.blocks.productivity import brood_data, brood_years
from ipmstan.blocks.regression import Regression
from ipmstan.blocks.sampled import NOT_SAMPLED
from ipmstan.blocks.summaries import summarised_only, summary_data
from ipmstan.blocks.values import ONE_AT, Cell, Expressions, Values
from ipmstan.errors import InputError
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.polynomial import ZERO
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import explaining

_VERY_FEW = 3
_NO_POPULATION = LifeCycle((("none",),), ((ZERO,),), ((ZERO,),), (ZERO,))


class Block:
    """`method` matters only to the least observation error, which the exact likelihood limits."""

    def __init__(self, study: Specification, method: str = "kalman") -> None:
        self.study, self.method = study, method
        written = parsed(study).population or _NO_POPULATION
        self.population = written.merged(list(parsed(study).counted.values()))
        self.is_growth = isinstance(self.population, Growth)
        self.components = [each.name for each in study.data_sets if each.kind != "counts"]
        values = Values(parsed(study).formulas)
        with explaining(study.source):
            self.censuses = Censuses(study)
            whole_animals = method == "exact" and not self.is_growth
            self.counts = CountList(study, self.population, self.censuses, values, whole_animals)
            self.dynamics = Dynamics(self.population, self.censuses, values, study.overdispersed)
            self.first_census = FirstCensus(
                study, self.population, self.censuses, self.counts, values
            )
            self.arrays = array_grids(study, values)
            self.broods = brood_years(study, values)
            self.closed = closed_populations(study, values)
            regressions = self._regressions(values)
            cuts = {name for each in parsed(study).formulas.values() for name in each.cut_names}
            self.coefficients = Coefficients(
                self._listed(regressions),
                {name: value for name, value in study.fixed.items() if name not in cuts},
            )
            self.design = Design(list(regressions.values()), self.coefficients)
            self.expressions = Expressions(values, self.design.row_of)
            self._summary_data = summary_data(study, self.coefficients, self.components)
        self.kept_counts: Flags = np.ones(len(self.counts), dtype=bool)

    def rates(self, points: Floats) -> Floats:
        """Each cell of the design, from points along the last axis."""
        return self.design.rates(self.design.linear(self.coefficients.natural(points)))

    def values(self, points: Floats) -> Floats:
        """Each registered expression, from points along the last axis."""
        return self.expressions.evaluate(self.rates(points))

    @property
    def has_very_few(self) -> bool:
        """Whether some count is of so few animals that the Kalman filter is a poor guide."""
        counts = self.counts
        of_animals = (counts.errors == "poisson") | (counts.detection_at == ONE_AT)
        return not self.is_growth and bool((of_animals & (counts.observed < _VERY_FEW)).any())

    @property
    def invites_rival_maxima(self) -> bool:
        """Growth curves, mixtures and the Kalman filter near zero often have more than one."""
        is_mixture = any(len(closed.capture_at) > 1 for closed in self.closed)
        return self.is_growth or is_mixture or self.has_very_few

    def with_first_counts(self, n_data_sets: int) -> "Block":
        """The same block, blind to all but the first few count data sets."""
        block = copy.copy(self)
        block.kept_counts = self.counts.data_set < n_data_sets
        block.data = self.data | self.counts.stan_data(self.coefficients, block.kept_counts)
        return block

    @functools.cached_property
    def data(self) -> dict[str, Any]:
        return {
            **self.coefficients.stan_data(),
            **NOT_SAMPLED,
            **self.design.stan_data(),
            **self.expressions.stan_data(),
            "n_components": len(self.components),
            **array_data(self.arrays, self.coefficients, self.components),
            **brood_data(self.broods, self.components),
            **closed_data(self.closed, self.coefficients, self.components),
            **self._summary_data,
            **self.dynamics.stan_data(self.coefficients),
            **self.first_census.stan_data(self.coefficients),
            **self.counts.stan_data(self.coefficients, self.kept_counts),
        }

    def _regressions(self, values: Values) -> dict[str, Regression]:
        users: dict[str, dict[Cell, str]] = {}
        for cell, user in values.users.items():
            users.setdefault(cell[0].name, {})[cell] = user
        return {
            rate: Regression(self.study, formula, users[rate])
            for rate, formula in parsed(self.study).formulas.items()
            if rate in users
        }

    def _listed(self, regressions: dict[str, Regression]) -> list[Coefficient]:
        listed = []
        for rate, regression in regressions.items():
            names = regression.term_names + regression.step_names
            listed += [Coefficient(name, "regression") for name in names]
            if regression.effect_names:
                sd = f"{rate}.sd"
                listed.append(Coefficient(sd, "sd", 0.0))
                listed += [Coefficient(n, "effect", scaled_by=sd) for n in regression.effect_names]
        return [
            *listed,
            *summarised_only(self.study, regressions),
            *self.counts.sigmas,
            *self._thetas(),
            *self.first_census.coefficients,
            *(population.abundance for population in self.closed),
        ]

    def _thetas(self) -> list[Coefficient]:
        used = {f"{symbol.name}.theta" for symbol in self.dynamics.dispersed}
        if self.study.overdispersed:
            used |= {name for grid in self.arrays for name in grid.theta_names.ravel()} - {NONE}
        for rate in self.study.overdispersed:
            if f"{rate}.theta" not in used or parsed(self.study).formulas[rate].link == "log":
                raise InputError(f"overdispersed: '{rate}' is not a survival rate in this study.")
        rates = dict.fromkeys(self.study.overdispersed)
        return [Coefficient(f"{rate}.theta", "theta", 0.0) for rate in rates]
