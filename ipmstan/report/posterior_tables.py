"""Draws, and their summaries, as tables."""

import warnings

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.inference.mcmc import diagnostics
from ipmstan.inference.mcmc.draws import Draws, Quantities

# A posterior that is nearly all within this share of one end of its prior is at odds with it.
_FAR_TAIL = 1e-3
# The same for a prior with a hard end, against which draws pile up.
_NEAR_AN_END = 0.02


def summary_table(found: Quantities) -> pd.DataFrame:
    return found.labels.assign(**moments(found.values))


def moments(values: Floats) -> dict[str, Floats]:
    """Of each column, over the draws in which it exists."""
    if not values.size:
        return dict.fromkeys(["mean", "sd", "lower", "upper"], np.zeros(0))
    with warnings.catch_warnings(action="ignore"):
        lower, upper = np.nanquantile(values, [0.025, 0.975], axis=0)
        # Taking out one draw first keeps a constant exact.
        first = np.nan_to_num(values[0])
        mean, sd = first + np.nanmean(values - first, axis=0), np.nanstd(values - first, 0, ddof=1)
    return {"mean": mean, "sd": sd, "lower": lower, "upper": upper}


def draw_table(found: Quantities, shape: tuple[int, ...]) -> pd.DataFrame:
    """`shape` is chains and draws, or draws alone. Both count from 1."""
    names = ["chain", "draw"][-len(shape) :]
    rows = pd.MultiIndex.from_product([range(1, n + 1) for n in shape], names=names)
    columns = pd.MultiIndex.from_frame(found.labels)
    flat = [each.get_level_values(0) if each.nlevels == 1 else each for each in (rows, columns)]
    return pd.DataFrame(found.values, index=flat[0], columns=flat[1])


def coefficient_table(block: Block, draws: Draws) -> pd.DataFrame:
    coefficients = block.coefficients
    natural = coefficients.natural(draws.points)
    table = pd.DataFrame(
        moments(coefficients.natural(draws.pooled()[0]))
        | {
            "ess_bulk": diagnostics.bulk_size(natural),
            "ess_tail": diagnostics.tail_size(natural),
            "rhat": diagnostics.r_hat(natural),
        },
        index=pd.Index(coefficients.names, name="coefficient"),
    )
    is_fixed = table.index.isin(list(coefficients.fixed))
    table.loc[is_fixed, ["sd", "lower", "upper"]] = np.nan
    return table.assign(status=np.where(is_fixed, "fixed", "estimated"))


def prior_labels(priors: Priors) -> pd.DataFrame:
    """`centred` marks a prior that is on the coefficient's value at the means of the covariates."""
    return pd.DataFrame(
        {
            "prior": [each.text for each in priors.each],
            "source": ["study" if name in priors.given else "default" for name in priors.names],
            "centred": priors.is_centred,
        },
        index=pd.Index(priors.names, name="coefficient"),
    )


def prior_table(block: Block, priors: Priors, draws: Draws) -> pd.DataFrame:
    coefficients = block.coefficients
    shares = priors.shares_below(coefficients.natural(draws.pooled()[0])[:, coefficients.free_at])
    low, middle, high = np.quantile(shares, [0.01, 0.5, 0.99], axis=0)
    # A size far below the scale of its prior is no conflict: the prior is flat down there.
    is_open = ~np.isfinite([each.low for each in priors.each])
    is_flat = np.array([each.family == "uniform" for each in priors.each], dtype=bool)
    is_size = coefficients.is_log & np.array([each.location <= 0 for each in priors.each], bool)
    in_tail = (middle > 1 - _FAR_TAIL) | (is_open & (middle < _FAR_TAIL))
    at_end = (1 - high < _NEAR_AN_END * (high - low)) & (middle > 0.75)
    at_end |= (low < _NEAR_AN_END * (high - low)) & (middle < 0.25) & ~is_size
    conflict = np.where(is_flat, at_end, in_tail)
    return prior_labels(priors).assign(overlap=diagnostics.overlap(shares), conflict=conflict)
