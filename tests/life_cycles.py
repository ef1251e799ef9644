"""Random life cycles, and their count likelihoods worked out the slow and obvious way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import linalg, stats

import ipmstan

FIRST_YEAR = 2001


@dataclass
class Cycle:
    """Matrices run to by from. Every rate is multiplied by its year's `weather`."""

    survival: np.ndarray
    births: np.ndarray
    immigrants: np.ndarray
    initial: np.ndarray
    weather: np.ndarray

    def in_year(self, step):
        return (flow * self.weather[step] for flow in (self.survival, self.births, self.immigrants))


@dataclass
class Survey:
    of: np.ndarray
    error: str
    sigma: float
    detection: float
    counts: np.ndarray  # years by replicates, NaN for a gap

    def log_density(self, count, number):
        expected = self.detection * number
        if self.error == "poisson":
            return stats.poisson.logpmf(count, expected)
        if self.error == "normal":
            return stats.norm.logpdf(count, expected, self.sigma)
        with np.errstate(all="ignore"):
            density = stats.lognorm.logpdf(count, self.sigma, scale=expected)
        return np.where(expected > 0, density, -np.inf)


def random_cycle(generator, n_stages, n_years, size):
    """Few distinct rates and many zeros, so that every kind of factorisation turns up."""
    shape = n_stages, n_stages
    survival = generator.choice([0, 0, 0.3, 0.3, 0.15], shape)
    births = generator.choice([0, 0, 0, 0.25, 0.25, 0.4], shape)
    for stage in range(n_stages):
        if generator.random() < 0.6:
            (survival if generator.random() < 0.5 else births)[stage] = 0
    immigrants = generator.choice([0, 0, 0.4 * size], n_stages)
    immigrants[(survival + births).sum(axis=1) == 0] = 0.5 * size
    initial = generator.uniform(0.4, 1, n_stages) * size
    return Cycle(survival, births, immigrants, initial, generator.uniform(0.8, 1.1, n_years - 1))


def run(cycle, generator):
    numbers = [generator.poisson(cycle.initial)]
    for step in range(len(cycle.weather)):
        survival, births, immigrants = cycle.in_year(step)
        arrived = generator.poisson(births @ numbers[-1] + immigrants)
        for source, shares in enumerate(survival.T):
            arrived += generator.multinomial(numbers[-1][source], [*shares, 1 - shares.sum()])[:-1]
        numbers.append(arrived)
    return np.array(numbers)


def survey_of(numbers, generator, of, error, sigma=0.0, detection=1.0, replicates=1, gaps=()):
    expected = np.tile(detection * (numbers @ of)[:, None], replicates)
    noise = sigma * generator.normal(size=expected.shape)
    counts = {
        "poisson": lambda: generator.poisson(expected).astype(float),
        "normal": lambda: np.abs(expected + noise),
        "lognormal": lambda: np.maximum(expected, 0.7) * np.exp(noise),
    }[error]()
    counts[list(gaps)] = np.nan
    return Survey(np.array(of), error, sigma, detection, counts)


def study_of(cycle, surveys):
    """The study with every coefficient fixed, so that a fit evaluates its likelihood."""
    names = [f"s{stage}" for stage in range(len(cycle.initial))]
    stages = []
    for to, name in enumerate(names):
        terms = [
            f"Binomial({s}, {r} * w)" for s, r in zip(names, cycle.survival[to], strict=True) if r
        ]
        terms += [
            f"Poisson({s} * {r} * w)" for s, r in zip(names, cycle.births[to], strict=True) if r
        ]
        terms += [f"Poisson({cycle.immigrants[to]} * w)"] * bool(cycle.immigrants[to])
        stages.append(f"{name} ~ {' + '.join(terms)}")
    fixed, counts = {"w.weather": 1.0}, []
    for number, survey in enumerate(surveys):
        years, replicates = np.indices(survey.counts.shape).reshape(2, -1)
        table = {
            "year": FIRST_YEAR + years,
            "replicate": replicates,
            "count": survey.counts.ravel(),
        }
        counts.append(
            ipmstan.Counts(
                pd.DataFrame(table),
                of=" + ".join(name for name, used in zip(names, survey.of, strict=True) if used),
                error=survey.error,
                detection=None if survey.detection == 1 else survey.detection,
                name=f"survey{number}",
            )
        )
        if survey.error != "poisson":
            fixed[f"survey{number}.sigma"] = survey.sigma
    years = FIRST_YEAR + np.arange(len(cycle.weather))
    return ipmstan.Study(
        rates=["identity(w) ~ 0 + weather"],
        stages=stages,
        covariates=pd.DataFrame({"year": years, "weather": cycle.weather}),
        initial={name: f"Poisson({mean})" for name, mean in zip(names, cycle.initial, strict=True)},
        fixed=fixed,
        counts=counts,
    )


def summed_over_all_states(cycle, surveys, most):
    """The forward algorithm over every state up to `most` in each stage, an animal at a time.

    Gives the log-likelihood, and the table of the last year's states given all the counts.
    """
    sides = np.broadcast_to(np.add(most, 1), cycle.initial.shape)
    states, nobody = np.indices(sides), np.zeros(sides)
    nobody.flat[0] = 1
    table, loglik = _with_poisson(nobody, cycle.initial), 0.0
    for year in range(len(cycle.weather) + 1):
        if year:
            survival, births, immigrants = cycle.in_year(year - 1)
            table = _with_poisson(_descendants(table, survival, births, nobody), immigrants)
        for survey in surveys:
            for count in survey.counts[year][np.isfinite(survey.counts[year])]:
                table = table * np.exp(
                    survey.log_density(count, np.tensordot(survey.of, states, 1))
                )
        loglik += np.log(table.sum())
        table = table / table.sum()
    return loglik, table


def _with_poisson(table, means):
    for axis, mean in enumerate(means):
        if mean:
            counts = np.arange(table.shape[axis])
            column = np.exp(counts * np.log(mean) - mean - np.cumsum(np.log(np.maximum(counts, 1))))
            adding = linalg.toeplitz(column, np.zeros(len(counts)))
            table = np.moveaxis(np.tensordot(adding, table, (1, axis)), 0, axis)
    return table


def _with_one_animal(table, survival, births):
    moved = (1 - survival.sum()) * table
    for axis in np.flatnonzero(survival):
        np.moveaxis(moved, axis, 0)[1:] += survival[axis] * np.moveaxis(table, axis, 0)[:-1]
    return _with_poisson(moved, births)


def _descendants(table, survival, births, nobody):
    """Horner's rule: each step of a stage's number adds one animal's contribution."""
    of_last = [nobody]
    while len(of_last) < table.shape[-1]:
        of_last.append(_with_one_animal(of_last[-1], survival[:, -1], births[:, -1]))
    of_last = np.array(of_last)

    def total(part, stage):
        if part.ndim == 1:
            return np.tensordot(part, of_last, 1)
        result = np.zeros_like(nobody)
        for row in part[::-1]:
            result = _with_one_animal(result, survival[:, stage], births[:, stage])
            result += total(row, stage + 1)
        return result

    return total(table, 0)


def kalman(cycle, surveys):
    """The textbook filter, with a year's counts taken together. Normal and Poisson counts only."""
    mean, covariance, loglik = cycle.initial, np.diag(cycle.initial), 0.0
    for year in range(len(cycle.weather) + 1):
        if year:
            survival, births, immigrants = cycle.in_year(year - 1)
            noise = np.diag(births @ np.maximum(mean, 0) + immigrants)
            for number, shares in zip(np.maximum(mean, 0), survival.T, strict=True):
                noise = noise + number * (np.diag(shares) - np.outer(shares, shares))
            projection = survival + births
            mean, covariance = (
                projection @ mean + immigrants,
                projection @ covariance @ projection.T,
            )
            covariance = covariance + noise
        seen = [(s, y) for s in surveys for y in s.counts[year] if np.isfinite(y)]
        if seen:
            loadings = np.array([survey.detection * survey.of for survey, _ in seen])
            counts, expected = np.array([count for _, count in seen]), loadings @ mean
            errors = np.where(
                [s.error == "poisson" for s, _ in seen], expected, [s.sigma**2 for s, _ in seen]
            )
            total = loadings @ covariance @ loadings.T + np.diag(errors)
            loglik += stats.multivariate_normal.logpdf(counts, expected, total)
            gain = covariance @ loadings.T @ np.linalg.inv(total)
            mean, covariance = mean + gain @ (counts - expected), covariance - gain @ total @ gain.T
    return loglik
