"""Every cell at the estimates, with a residual that is standard normal if the model is true."""

import numpy as np
import pandas as pd
from scipy import special

from ipmstan.arrays import Floats
from ipmstan.checks.discrepancy.cells import LABELS, NEVER, Cells


def cell_table(cells: Cells, point: Floats, generator: np.random.Generator) -> pd.DataFrame:
    block, tables = cells.block, []
    standardised = {
        summary.name: summary.table.covariance.diagonal() ** 0.5
        for summary in block.study.summaries
    }
    for name, compared in cells.observed(point[None]).items():
        labels, observed, expected = cells.labels[name], compared.observed[0], compared.expected[0]
        if cells.kinds[name] == "counts":
            number = [each.name for each in block.study.counts].index(name)
            errors = cells.smoother.predictions(point[None]).residual[0]
            residual = errors[block.counts.data_set == number]
        elif name in standardised:
            residual = (observed - expected) / standardised[name]
        else:
            trials = labels["trials"].to_numpy()
            residual = _quantile_residuals(observed, expected, trials, generator)
            residual[labels["cell"] == NEVER] = np.nan  # the other cells settle this one
        found = {"observed": observed, "expected": expected, "residual": residual}
        tables.append(labels[list(LABELS)].assign(**found))
    return pd.concat(tables, ignore_index=True)


def _quantile_residuals(
    observed: Floats, expected: Floats, trials: Floats, generator: np.random.Generator
) -> Floats:
    """Randomised within each step of the distribution function, since most cells hold 0 or 1.
    Binomial where the number of trials is known, and otherwise Poisson."""

    def at_most(number: Floats) -> Floats:
        chance = np.clip(expected / trials, 0, 1)
        binomial = special.betainc(trials - number, number + 1, 1 - chance)
        found = np.where(np.isnan(trials), special.pdtr(number, expected), binomial)
        return np.select([number < 0, number >= trials], [0.0, 1.0], found)

    low, high = at_most(observed - 1), at_most(observed)
    share = low + (high - low) * generator.random(len(low))
    return np.asarray(special.ndtri(share.clip(1e-15, 1 - 1e-15)))
