"""A posterior in ArviZ's layout."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.inference.mcmc.draws import Quantities

if TYPE_CHECKING:
    from ipmstan.inference.posterior import Posterior


def to_arviz(posterior: "Posterior") -> Any:
    """The draws as an xarray DataTree, with the groups posterior and sample_stats.

    The posterior has each free coefficient by its name. It also has `rate.<name>`, `abundance` and
    `growth_rate`, with years as coordinates, and NaN in the years that one of them does not cover.
    """
    from arviz_base import from_dict

    draws, coefficients = posterior._draws, posterior._block.coefficients
    shape, natural = draws.divergent.shape, coefficients.natural(draws.points)
    variables = {n: natural[..., coefficients.position[n]] for n in coefficients.free_names}
    rates, numbers, growth = map(posterior._quantities, ("rates", "abundance", "growth_rates"))
    years = sorted({*rates.labels["year"], *numbers.labels["year"]})
    coordinates: dict[str, list[Any]] = {"year": years}
    dimensions: dict[str, list[str]] = {}

    def add(name: str, found: Quantities, rows: pd.DataFrame, axes: dict[str, str]) -> None:
        """`axes` names the dimension for each column of labels. Blank labels get no dimension."""
        axes = {key: axis for key, axis in axes.items() if (rows[key] != "").any()}
        for key, axis in axes.items():
            coordinates.setdefault(axis, list(dict.fromkeys(rows[key])))
        places = [
            pd.Index(coordinates[axis]).get_indexer(pd.Index(rows[key]))
            for key, axis in axes.items()
        ]
        grid = np.full((*shape, *(len(coordinates[axis]) for axis in axes.values())), np.nan)
        grid[(..., *places)] = found.values[:, rows.index].reshape(*shape, len(rows))
        variables[name], dimensions[name] = grid, list(axes.values())

    for rate, rows in rates.labels.groupby("rate", sort=False):
        add(f"rate.{rate}", rates, rows, {"levels": f"{rate}_levels", "year": "year"})
    for name, found, key in (("abundance", numbers, "stage"), ("growth_rate", growth, "kind")):
        if len(found.labels):
            add(name, found, found.labels, {each: each for each in (key, "series", "year")})
    statistics = {
        "diverging": draws.divergent,
        "tree_depth": draws.tree_depth,
        "energy": draws.energy,
    }
    return from_dict(
        {"posterior": variables, "sample_stats": statistics},
        sample_dims=["chain", "draw"],
        coords=coordinates,
        dims=dimensions,
    )
