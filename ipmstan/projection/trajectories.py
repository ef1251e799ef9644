"""Populations carried forward year by year, under several scenarios at once."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.projection.flows import Flows
from ipmstan.projection.future import LINK_RANGES, Future
from ipmstan.projection.scenarios import Scenario
from ipmstan.simulation.population import MOST_ANIMALS, beta_draws, grow, pass_a_year
from ipmstan.study.life_cycle import Growth


def last_censuses(block: Block) -> Ints:
    """Of each series."""
    return np.append(block.censuses.firsts[1:], len(block.censuses)) - 1


class Trajectories:
    """Scenarios share their coefficients, first numbers and weather, so that they compare well."""

    def __init__(self, block: Block, flows: Flows, future: Future, natural: Floats) -> None:
        self._block, self._flows, self._future, self._natural = block, flows, future, natural
        self._last_years = block.censuses.years[last_censuses(block)]
        self._low, self._high = np.array([LINK_RANGES[n] for n in future.links]).reshape(-1, 2).T
        counts = block.counts
        latest = [np.flatnonzero(counts.data_set == n)[-1] for n in range(len(counts.of))]
        # Thresholds are on the scale of the counts, whose detection stays as it last was.
        self._detection = np.ones((len(natural), len(latest)))
        if any(each.formula.threshold for each in block.design.regressions.values()):
            rates = block.design.rates(block.design.linear(natural))
            self._detection = block.expressions.evaluate(rates, counts.detection_at[latest])
        # By scenario, the years of trajectories in which a rate had to be brought into range.
        self.out_of_range: Counter[str] = Counter()
        self.exploded = False

    def run(
        self, start: Floats, scenarios: Sequence[Scenario], generator: np.random.Generator
    ) -> Iterator[tuple[int, Scenario, Floats]]:
        """Each year and scenario, with its numbers by draw, series and stage."""
        numbers = dict.fromkeys(scenarios, start)
        for scenario in scenarios:
            yield self._future.years[0], scenario, start
        for year in self._future.years:
            weather = self._future.weather(self._natural, year, generator)
            chance = generator.integers(2**63)
            for scenario in scenarios:
                now = numbers[scenario]
                counted = self._detection * (now[:, 0] @ self._block.counts.of.T)
                rates = self._future.rates(weather, self._natural, counted)
                if year >= self._last_years.max():
                    rates = rates * scenario.factors + scenario.shifts
                after = self._next(now, rates, scenario.name, np.random.default_rng(chance))
                self.exploded |= bool(after.max() >= MOST_ANIMALS)
                # A series waits at its last census until the others' years reach it.
                numbers[scenario] = np.where((year >= self._last_years)[:, None], after, now)
                yield year + 1, scenario, numbers[scenario]

    def _next(
        self, numbers: Floats, wanted: Floats, scenario: str, generator: np.random.Generator
    ) -> Floats:
        rates = np.clip(wanted, self._low, np.minimum(self._high, 1e100))
        strays = ((wanted < self._low) | (wanted > self._high)).any(axis=1)
        population, by_series = self._block.population, []
        for now in numbers.swapaxes(0, 1):
            parts = self._flows.at(self._with_overdispersion(rates, generator))
            if isinstance(population, Growth):
                strays |= (parts[0][:, [1, 3]] < 0).any(axis=1)
                parts[0][:, [1, 3]] = np.maximum(parts[0][:, [1, 3]], [1e-300, 0])
                by_series.append(grow(population.model, now[:, 0], parts[0], generator)[:, None])
            else:
                survival, births, immigrants = parts
                strays |= (survival.sum(axis=1) > 1 + 1e-9).any(axis=1)
                for part in parts:
                    strays |= (part < -1e-9).reshape(len(part), -1).any(axis=1)
                by_series.append(pass_a_year(now, survival, births, immigrants, generator))
        self.out_of_range[scenario] += int(strays.sum())
        return np.stack(by_series, axis=1)

    def _with_overdispersion(self, rates: Floats, generator: np.random.Generator) -> Floats:
        rates = rates.copy()
        for symbol in self._block.dynamics.dispersed:
            at = self._flows.symbols.index(symbol)
            theta = self._natural[:, self._block.coefficients.position[f"{symbol.name}.theta"]]
            rates[:, at] = beta_draws(rates[:, at], theta, generator)
        return rates
