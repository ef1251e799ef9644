"""A fit's coefficients, yearly rates and residuals, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.blocks.closed import abundance_interval
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.estimates import Z_95, Estimates
from ipmstan.inference.kalman import Smoother


def coefficient_table(estimates: Estimates) -> pd.DataFrame:
    """Intervals are symmetric on the scale of the point, so those of sizes stay positive."""
    coefficients, point = estimates.block.coefficients, estimates.optimum.point
    reach = Z_95 * np.linalg.norm(estimates.root, axis=1)
    columns = np.full((3, len(coefficients.names)), np.nan)
    columns[:, coefficients.free_at] = [
        np.linalg.norm(estimates.natural_root, axis=1),
        *coefficients.natural(np.stack([point - reach, point + reach]))[:, coefficients.free_at],
    ]
    status = np.full(len(coefficients.names), "fixed", dtype=object)
    status[coefficients.free_at] = np.select(
        [estimates.is_redundant, estimates.on_boundary], ["redundant", "boundary"], "estimated"
    )
    se, lower, upper = columns
    for closed in estimates.block.closed:
        at = coefficients.position[closed.abundance.name]
        caught = closed.animals.sum()
        lower[at], upper[at] = abundance_interval(estimates.natural[at], se[at], caught, Z_95)
    return pd.DataFrame(
        {"estimate": estimates.natural, "se": se, "lower": lower, "upper": upper, "status": status},
        index=pd.Index(coefficients.names, name="coefficient"),
    )


def covariance_table(estimates: Estimates) -> pd.DataFrame:
    root = estimates.natural_root
    return pd.DataFrame(root @ root.T, index=estimates.free_names, columns=estimates.free_names)


def rate_labels(block: Block) -> dict[str, Any]:
    """The columns that say which rate each cell of the design is."""
    cells = block.design.cells
    return {
        "rate": [symbol.name for symbol, _ in cells],
        "levels": [", ".join(symbol.levels) for symbol, _ in cells],
        "year": [year for _, year in cells],
    }


def rate_table(estimates: Estimates) -> pd.DataFrame:
    block, optimum = estimates.block, estimates.optimum
    design, geometry = block.design, estimates.geometry
    linear = design.linear(estimates.natural)
    spread = np.linalg.norm(
        design.matrix[:, block.coefficients.free_at] @ optimum.covariance_root, axis=1
    )
    on_boundary, is_redundant = map(geometry.rates_in, (optimum.boundary, optimum.redundant))
    is_fixed = ~design.matrix[:, block.coefficients.free_at].any(axis=1)
    spread[on_boundary | is_redundant | is_fixed | (not optimum.converged)] = np.nan
    rates = design.rates(linear)
    slope = np.select(
        [design.links == "logit", design.links == "log"], [rates * (1 - rates), rates], 1
    )
    table = rate_labels(block) | {
        "estimate": rates,
        "se": slope * spread,
        "lower": design.rates(linear - Z_95 * spread),
        "upper": design.rates(linear + Z_95 * spread),
        "status": np.select(
            [is_fixed, is_redundant, on_boundary], ["fixed", "redundant", "boundary"], "estimated"
        ),
    }
    return pd.DataFrame(table)


def count_labels(block: Block) -> dict[str, Any]:
    """The columns that say which count each entry of `block.counts` is."""
    counts, data_sets = block.counts, block.study.counts
    places = list(zip(counts.data_set.tolist(), counts.row.tolist(), strict=True))
    return {
        "data_set": [data_sets[number].name for number, _ in places],
        "series": [data_sets[number].table.series[row] for number, row in places],
        "replicate": [data_sets[number].table.replicates[row] for number, row in places],
        "year": block.censuses.years[counts.census],
        "count": counts.observed,
    }


def residual_table(estimates: Estimates) -> pd.DataFrame:
    block = estimates.block
    expected = sd = residual = np.zeros(0)
    if len(block.counts):
        found = Smoother(block, EmbeddedEngine()).predictions(estimates.optimum.point[None])
        expected, sd, residual = found.expected[0], found.sd[0], found.residual[0]
    return pd.DataFrame(
        count_labels(block) | {"expected": expected, "sd": sd, "residual": residual}
    )
