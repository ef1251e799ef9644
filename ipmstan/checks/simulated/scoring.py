"""One result set against the truth that made its data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.errors import ConvergenceError
from ipmstan.inference.fit import Fit
from ipmstan.inference.posterior import Posterior
from ipmstan.inference.remedies.result import RemedyFit
from ipmstan.report.population_tables import census_labels, reported_sums
from ipmstan.study.specification import parsed

ESTIMATE_COLUMNS = ["coefficient", "truth", "estimate", "lower", "upper", "prior_length", "status"]
STATE_COLUMNS = ["rmse", "rmse_draws", "coverage"]
_PRIOR_DRAWS = 4000


def scored(
    result: Any, truth: Mapping[str, float], block: Block, numbers: Floats
) -> dict[str, Any]:
    """`block` and `numbers` are the model and the population that made the data."""
    if not getattr(result, "converged", True):
        raise ConvergenceError("The fit did not converge.")
    table = _estimates(result)
    # A value that a remedy holds came from the data, and is an estimate like any other.
    is_held = table["status"] == "fixed"
    if isinstance(result, RemedyFit):
        is_held &= table.index.isin(list(result.study.fixed))
    table = table[~is_held & ~table.index.str.contains(".z[", regex=False)]
    source = result.fit if isinstance(result, RemedyFit) else result
    has_model = isinstance(source, Fit | Posterior)
    other_scale = _on_other_links(source, block) if has_model else ()
    table = table.assign(
        coefficient=table.index,
        truth=[np.nan if n.startswith(other_scale) else truth.get(n, np.nan) for n in table.index],
        prior_length=_prior_lengths(source) if isinstance(source, Posterior) else np.nan,
    )
    return {
        "estimates": table[ESTIMATE_COLUMNS].to_numpy().tolist(),
        "state": _state(source, block, numbers) if has_model and source.study.counts else None,
        "warnings": sorted({each.code for each in getattr(result, "warnings", ())}),
    }


def _estimates(result: Any) -> pd.DataFrame:
    found = getattr(result, "coefficients", result)
    if isinstance(found, Mapping | pd.Series):
        found = pd.Series(found, dtype=float).to_frame("estimate")
    if not isinstance(found, pd.DataFrame) or not {"estimate", "mean"} & set(found):
        raise TypeError(
            "A method of a simulation study must give a fit, a posterior, estimates by name, or a"
            f" table with the column 'estimate', not {type(result).__name__}."
        )
    table = found.rename(columns={} if "estimate" in found else {"mean": "estimate"}, index=str)
    defaults: dict[str, Any] = {"lower": np.nan, "upper": np.nan, "status": "estimated"}
    return table.assign(**{name: each for name, each in defaults.items() if name not in table})


def _on_other_links(source: Fit | Posterior, block: Block) -> tuple[str, ...]:
    """Coefficients that only share their name with the true ones."""
    true = parsed(block.study).formulas
    return tuple(
        f"{rate}."
        for rate, formula in parsed(source.study).formulas.items()
        if rate in true and true[rate].link != formula.link
    )


def _prior_lengths(posterior: Posterior) -> "pd.Series[float]":
    """From evenly spaced shares, shuffled for the intercepts whose priors involve the slopes."""
    priors = Priors(posterior._block)
    shares = np.tile((np.arange(_PRIOR_DRAWS)[:, None] + 0.5) / _PRIOR_DRAWS, len(priors.names))
    drawn = priors.at_shares(np.random.default_rng(0).permuted(shares, axis=0))
    return pd.Series(np.ptp(np.quantile(drawn, [0.025, 0.975], axis=0), axis=0), priors.names)


def _state(source: Fit | Posterior, block: Block, numbers: Floats) -> list[float] | None:
    """Of the log of the whole population, in the years in which there was one."""
    fitted_block = source._block if isinstance(source, Posterior) else source._estimates.block
    true = pd.DataFrame(census_labels(block) | {"true": numbers.sum(axis=1)})
    found = source.abundance().rename(columns={"mean": "estimate"})
    found = found[found["stage"] == list(reported_sums(fitted_block))[-1]]
    found = found.merge(true, on=["series", "year"], how="left")
    alive = (found["true"] > 0).to_numpy()
    if not alive.any():
        return None
    # A stage model may put a population that is still there at none, which has no logarithm.
    least = 1e-300 if fitted_block.is_growth else 0.5
    logs = np.log(found["true"].to_numpy()[alive])
    if isinstance(source, Posterior):
        drawn = np.log(np.maximum(source._draws.pooled()[1].sum(axis=-1)[:, alive], least))
        centre, of_draws = drawn.mean(axis=0), np.sqrt(((drawn - logs) ** 2).mean(axis=1)).mean()
    else:
        centre, of_draws = np.log(np.maximum(found["estimate"].to_numpy()[alive], least)), np.nan
    # A known first number has no interval to speak of.
    unsure = found[alive & (found["upper"] - found["lower"] > 1e-9 * found["upper"])]
    covered = unsure["true"].between(unsure["lower"], unsure["upper"])
    return [np.sqrt(((centre - logs) ** 2).mean()), of_draws, covered.mean()]
