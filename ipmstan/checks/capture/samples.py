"""What the three kinds of marked animals share: m-array cohorts, open and closed histories."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import xlogy

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.m_arrays import ArrayGrid
from ipmstan.checks.capture.contingency import LEAST_EXPECTED

OTHER = "other"
_MOST_LISTED = 2000


class Saturated(NamedTuple):
    """The model in which each history has its observed share."""

    loglik: float
    n_parameters: int


class Cohort(NamedTuple):
    """The frequencies of one multinomial. Those expected less than `least` times are pooled."""

    year: int | None
    age: int
    histories: list[str]
    observed: Floats
    expected: Floats
    least: float
    is_conditional: bool = True  # on the number of animals


class Sample(Protocol):
    """Some marked animals with their fitted probabilities. `observed` is one set of their data."""

    data_set: str
    group: str | None
    observed: Any

    def saturated(self, data: Any) -> Saturated: ...

    def simulate(self, generator: np.random.Generator) -> Any: ...

    def cohorts(self) -> Iterator[Cohort]: ...


def least_listed(animals: float) -> float:
    """Histories expected this often are listed even if nobody had them."""
    return max(LEAST_EXPECTED, animals / _MOST_LISTED)


def shares_loglik(counts: Ints | Floats, totals: Ints | Floats) -> float:
    """The sum of n log(n / total), where the totals are those of the counts' multinomials."""
    return float(xlogy(counts, counts).sum() - xlogy(totals, totals).sum())


def history_texts(caught: Ints) -> list[str]:
    return [row.tobytes().decode() for row in (caught + ord("0")).astype(np.uint8)]


def with_others(
    observed: dict[str, float], expected: dict[str, float], total: float
) -> tuple[list[str], Floats, Floats]:
    """The histories in order, and a last row for all those that are not listed."""
    names = sorted(expected, reverse=True)
    rows = [(observed.get(name, 0), expected[name]) for name in names]
    if (rest := total - sum(expected.values())) > 1e-9 * total:
        names.append(OTHER)
        rows.append((0, rest))
    columns = np.array(rows, dtype=float).reshape(-1, 2)
    return names, columns[:, 0], columns[:, 1]


@dataclass(eq=False)
class ArraySample:
    """An m-array whose histories are not known. A recovery array holds all there is to them."""

    data_set: str
    group: str | None
    observed: Ints
    grid: ArrayGrid
    chances: Floats
    position: int  # among the block's arrays

    def saturated(self, data: Ints) -> Saturated:
        return Saturated(
            shares_loglik(data, data.sum(axis=1)), int(np.count_nonzero(data)) - len(data)
        )

    def simulate(self, generator: np.random.Generator) -> Ints:
        return generator.multinomial(self.observed.sum(axis=1), self.chances)

    def cohorts(self) -> Iterator[Cohort]:
        array, names = self.grid.array, np.array([*map(str, self.grid.years), "never"])
        lag = int(self.grid.data_set.kind == "recaptures")
        years = array.cohort_years[self.grid.cohorts].tolist()
        for year, fates, chances in zip(years, self.observed, self.chances, strict=True):
            looked = np.isin(self.grid.years, array.years) & (self.grid.years >= year + lag)
            cells = np.append(looked, True)
            expected = fates.sum() * chances[cells]
            listed = names[cells].tolist()
            yield Cohort(year, array.age, listed, 1.0 * fates[cells], expected, LEAST_EXPECTED)
