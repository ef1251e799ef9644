"""Proper, weakly informative priors, scaled to the covariates and to the size of the counts."""

from dataclasses import dataclass, field

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.regression import Regression

_LINK_SD = 2.5
# Wider than this, a prior on the log of r, theta or sigma favours chaotic populations.
_GROWTH_SD = 1.5
_LEAST_SIZE = 10.0


@dataclass(frozen=True)
class Default:
    """The prior is on the coefficient plus these multiples of slopes: their covariates' means."""

    text: str
    covariate_means: dict[str, float] = field(default_factory=dict)


def default_priors(block: Block) -> dict[str, Default]:
    """A prior for every coefficient."""
    by_kind = {"effect": "Normal(0, 1)", "theta": "HalfNormal(0.5)"}
    defaults = {
        each.name: Default(
            f"LogNormal({np.log(max(each.lower_limit or 1, 1)):.3g}, 1.5)"
            if each.kind == "abundance"
            # A rate that only a summary speaks of has no covariates to scale by.
            else by_kind.get(each.kind, "Normal(0, 100)")
        )
        for each in block.coefficients.listed
    }
    typical = _typical_rates(block)
    for rate, regression in block.design.regressions.items():
        size, log_sd = typical.get(rate, (1.0, _LINK_SD))
        location, sd = {
            "logit": (0.0, _LINK_SD),
            "log": (np.log(size), log_sd),
            "identity": (0.0, _LINK_SD * max(size, 1)),
        }[regression.formula.link]
        defaults |= _regression_priors(regression, location, sd)
        defaults[f"{rate}.sd"] = Default(f"HalfNormal({sd / _LINK_SD:.3g})")
    for counts in block.study.counts:
        # Centred on an error of a tenth, with a factor of 20 either way, and kept away from zero.
        error = 0.1 if counts.error == "lognormal" else max(0.1 * counts.table.counts.mean(), 1.0)
        defaults[f"{counts.name}.sigma"] = Default(f"LogNormal({np.log(error):.3g}, 1.5)")
    if block.first_census.coefficients:
        for names, size in zip(block.first_census.names, first_sizes(block), strict=True):
            defaults |= dict.fromkeys(names, Default(f"HalfStudentT(4, {size:.3g})"))
    return defaults


def _typical_rates(block: Block) -> dict[str, tuple[float, float]]:
    """The size, and the spread on the log scale, of the rates that need not be near 1."""
    wanted = []
    for broods in block.broods:
        table = broods.data_set.table
        per_brood = (table.young.sum() + 1) / (table.broods.sum() + 1)
        wanted.append((broods.rate_at, 10 ** np.round(np.log10(per_brood)), _LINK_SD))
    if len(block.counts):
        animals = max(float(_animals(block).mean()), _LEAST_SIZE)
        r, capacity, theta, sigma = block.dynamics.growth_at.T
        wanted += [
            (block.dynamics.immigrants_at, 0.1 * animals, _LINK_SD),
            (capacity, animals, _LINK_SD),
            (r, 0.2, _GROWTH_SD),
            (theta, 1.0, _GROWTH_SD),
            (sigma, 0.2, _GROWTH_SD),
        ]
    return {
        rate: (size, sd) for at, size, sd in wanted for rate in block.expressions.lone_rates(at)
    }


def _animals(block: Block) -> Floats:
    """Each count over its detection, with the free coefficients of that at zero."""
    values = block.values(np.zeros(len(block.coefficients.free)))
    detection = values[block.counts.detection_at]
    return block.counts.observed / np.where(detection > 1e-9, detection, 1.0)


def first_sizes(block: Block) -> list[float]:
    """For each series, the largest of its first few counts."""
    counts, animals = block.counts, _animals(block)
    series = block.censuses.series[counts.census]
    first_few = 3 * len(block.study.counts)
    return [
        max(float(animals[series == which][:first_few].max()), _LEAST_SIZE)
        for which in range(len(block.censuses.firsts))
    ]


def _regression_priors(regression: Regression, location: float, sd: float) -> dict[str, Default]:
    """These say the same of the rates whatever the units and origins of the covariates."""
    names = np.array(regression.term_names + regression.step_names, dtype=object)
    matrix = regression.matrix[:, : len(names)]
    is_level = np.isin(matrix, (0, 1)).all(axis=0)
    levels, covariates = matrix[:, is_level], matrix[:, ~is_level]
    means = _least_squares(levels, np.column_stack([covariates, np.ones(len(matrix))]))
    centred = covariates - levels @ means[:, :-1]
    spreads = np.array([_own_spread(covariates, centred, at) for at in range(centred.shape[1])])
    priors = {
        name: Default(f"Normal(0, {sd / spread:.3g})")
        for name, spread in zip(names[~is_level], spreads, strict=True)
    }
    for name, (*row, share) in zip(names[is_level], means.tolist(), strict=True):
        shifts = zip(names[~is_level], row, spreads, strict=True)
        priors[name] = Default(
            f"Normal({round(share * location, 6) + 0.0:.3g}, {sd:.3g})",
            {slope: mean for slope, mean, spread in shifts if abs(mean) > 1e-6 * spread},
        )
    return priors


def _own_spread(covariates: Floats, centred: Floats, at: int) -> float:
    """The standard deviation of a covariate that the rest of its formula leaves unexplained."""
    column, others = centred[:, [at]], np.delete(centred, at, axis=1)
    size = np.abs(covariates[:, at]).max()
    left = column - others @ _least_squares(others, column)
    spreads = (np.sqrt(np.mean(left**2)), covariates[:, at].std(), size)
    return float(next((spread for spread in spreads if spread > 1e-11 * size), 1.0))


def _least_squares(columns: Floats, wanted: Floats) -> Floats:
    if not columns.size:
        return np.zeros((columns.shape[1], wanted.shape[1]))
    sizes = np.maximum(np.abs(columns).max(axis=0), 1e-300)
    return np.linalg.lstsq(columns / sizes, wanted, rcond=None)[0] / sizes[:, None]
