"""Checked field data, with no model attached."""

from dataclasses import dataclass

from ipmstan.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class CountTable:
    """One entry per count made, in order of series, year and replicate. Gaps have no entry."""

    years: Ints
    counts: Floats
    replicates: tuple[str, ...]  # "" where the table has no such column
    series: tuple[str, ...]  # likewise; each series is a population of its own


@dataclass(frozen=True, eq=False)
class MArray:
    """Cohorts of marked animals, and the year in which each was next seen or found dead."""

    cohort_years: Ints  # ascending
    released: Ints
    years: Ints  # ascending; nobody looked in a year that is left out
    seen: Ints  # cohorts by years
    group: str | None = None
    age: int = 0  # where these cohorts enter the data set's list of survival rates


@dataclass(frozen=True, eq=False)
class BroodTable:
    """Broods followed and young counted, one entry per year with data."""

    years: Ints
    broods: Floats
    young: Ints


@dataclass(frozen=True, eq=False)
class Histories:
    """The distinct capture histories, and how many animals had each."""

    years: Ints  # one per occasion that was sampled, ascending
    caught: Ints  # histories by occasions: 1 or 0
    animals: Ints  # per history, positive
    lost: Ints  # per history: 1 if these animals were not released at their last capture
    groups: tuple[str | None, ...]  # per history
    ages: Ints  # per history: age class at marking, as in MArray.age
    # Histories by occasions: 1 where these animals were not looked for, though others were.
    missed: Ints | None = None


@dataclass(frozen=True, eq=False)
class EstimateTable:
    """Estimates from another analysis, named as coefficients, with their covariance."""

    names: tuple[str, ...]
    estimates: Floats
    covariance: Floats
