"""Projecting a fitted population into the future."""

import time
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.checks.replicates import chosen_seed, whole_number
from ipmstan.errors import InputError, Notice
from ipmstan.projection.assumptions import is_number
from ipmstan.projection.flows import Flows
from ipmstan.projection.future import Future
from ipmstan.projection.result import Projection
from ipmstan.projection.scenarios import Scenario, Scenarios, parse_scenarios
from ipmstan.projection.sources import MOST_DRAWS, block_of, drawn_starts
from ipmstan.projection.tallies import Tallies
from ipmstan.projection.trajectories import Trajectories, last_censuses
from ipmstan.report.population_tables import reported_sums
from ipmstan.simulation.population import MOST_ANIMALS
from ipmstan.study import syntax
from ipmstan.study.stages import sum_of_stages

if TYPE_CHECKING:
    from ipmstan.inference.fit import Fit
    from ipmstan.inference.posterior import Posterior

MOST_YEARS = 1000
MOST_THRESHOLDS = 100
MOST_NUMBERS = 1e8  # held at one time


def project(
    source: "Fit | Posterior",
    *,
    years: int = 10,
    covariates: Any = None,
    rates: Mapping[str, Any] | None = None,
    scenarios: Scenarios = None,
    threshold: float | Sequence[float] = 1,
    of: str | None = None,
    draws: int = 2000,
    seed: int | None = None,
) -> Projection:
    """Simulate `draws` trajectories for `years` years from the last census.

    Each has its own coefficients and first numbers, its own random year effects, and its own
    chance births and deaths.

    `covariates` is a table or file with a year column, or gives each covariate by name: one value,
    a value for each year, or "resample" to draw past years. A list may mix these. `rates` gives
    rates by name in the same way, in place of their formulas. One with a value for each year
    needs this.

    `scenarios` are texts such as "phia +5%, fecundity -10%", in a list or by name. The baseline
    is always projected too.

    The result's `risk` is that of `of`, a sum of stages (by default all), falling below each
    `threshold`. Below 1 is extinction.
    """
    began = time.perf_counter()
    block = block_of(source, "a projection")
    n, seed = whole_number(draws, "draws", 2, MOST_DRAWS), chosen_seed(seed)
    plan = Plan(block, years, covariates, rates, scenarios, threshold, of)
    plan.refuse_if_too_large(n)
    generator = np.random.default_rng(seed)
    points, starts, notices = drawn_starts(source, n, generator)
    origins = np.arange(n) % len(points)
    natural = block.coefficients.natural(points)[origins]
    trajectories = Trajectories(block, plan.flows, plan.future, natural)
    tallies = Tallies(block, plan.sums, plan.of, plan.thresholds, origins)
    for year, scenario, numbers in trajectories.run(starts[origins], plan.scenarios, generator):
        tallies.add(year, scenario.name, numbers)
    return Projection(
        table=tallies.table(),
        risk=tallies.risk(),
        history=_history(source),
        of=plan.of,
        scenarios={each.name: each.text for each in plan.scenarios},
        draws=n,
        method=source.method,
        engine=source.engine,
        seed=seed,
        seconds=time.perf_counter() - began,
        warnings=(*notices, *_notices(trajectories, n * len(plan.future.years)), *held(source)),
    )


class Plan:
    """A projection's options, checked. It needs no fit, so a command can refuse before fitting."""

    def __init__(
        self,
        block: Block,
        years: Any,
        covariates: Any,
        rates: Any,
        scenarios: Scenarios,
        threshold: Any,
        of: Any,
    ) -> None:
        self._block = block
        last = block.censuses.years[last_censuses(block)].tolist()
        span = range(min(last), max(last) + whole_number(years, "years", 1, MOST_YEARS))
        self.flows = Flows(block, block.population)
        self.scenarios: list[Scenario] = parse_scenarios(scenarios, self.flows.symbols)
        self.thresholds = _thresholds(threshold)
        self.sums = reported_sums(block)
        self.of = list(self.sums)[-1] if of in (None, "total") else self._sum_named(of)
        self.future = Future(block, self.flows.symbols, span, covariates, rates)

    def refuse_if_too_large(self, draws: int) -> None:
        block = self._block
        n_stages, n_series = len(block.population.stages), len(block.censuses.firsts)
        each = n_series * len(self.scenarios) * (n_stages + 1) + 8 * n_stages**2
        if (each := each + 3 * len(block.coefficients.names)) * draws > MOST_NUMBERS:
            most = int(MOST_NUMBERS / each)
            raise InputError(f"draws: this projection has memory for up to {most:,} trajectories.")

    def _sum_named(self, of: Any) -> str:
        members = self._block.population.members
        with syntax.explaining("of", of):
            chosen = sum_of_stages(syntax.parse(str(of)), [n for each in members for n in each])
            for names in members:
                if 0 < len(chosen & set(names)) < len(names):
                    raise InputError(
                        f"the study never tells {' from '.join(names)}, so name all or none."
                    )
        weights = np.array([names[0] in chosen for names in members], dtype=float)
        for name, known in self.sums.items():
            if (known == weights).all():
                return name
        name = "+".join(np.array(self._block.population.stages)[weights > 0])
        self.sums[name] = weights
        return name


def held(source: "Fit | Posterior") -> list[Notice]:
    """The source's own warnings, with what they mean for draws from it."""
    consequences = {
        "boundary": " The draws here hold them there too, so intervals may be too short.",
        "redundant": " Whatever depends on them here is arbitrary too.",
    }
    return [
        Notice(each.code, each.message + consequences.get(each.code, ""), each.parameters)
        for each in source.warnings
    ]


def _thresholds(threshold: Any) -> Floats:
    is_list = isinstance(threshold, list | tuple | range) or np.ndim(threshold) == 1
    values = list(threshold) if is_list else [threshold]
    if not 0 < len(values) <= MOST_THRESHOLDS or not all(is_number(v) and v > 0 for v in values):
        raise InputError(
            f"threshold must be a number of animals above zero, or up to {MOST_THRESHOLDS} of them."
            " Falling below 1 is extinction."
        )
    return np.unique(np.array(values, dtype=float))


def _history(source: "Fit | Posterior") -> pd.DataFrame:
    fitted = source.abundance().rename(columns={"mean": "estimate"})
    return fitted[["series", "stage", "year", "estimate", "lower", "upper"]]


def _notices(trajectories: Trajectories, n_years: int) -> list[Notice]:
    notices = [
        Notice(
            "out_of_range",
            f"In '{name}', a rate left its range in {100 * times / n_years:.3g}% of the years"
            " simulated, as when survival passes 1, and was held at the limit.",
        )
        for name, times in trajectories.out_of_range.items()
        if times
    ]
    if trajectories.exploded:
        message = f"Some trajectories reached {MOST_ANIMALS:g} animals and were held there."
        notices.append(Notice("explosion", f"{message} Means are too low after that."))
    return notices
