"""Normal summaries: estimates from another analysis, standing in for its data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ipmstan.blocks.coefficients import Coefficient, Coefficients
from ipmstan.blocks.ragged import joined, joined_indices, sizes_before
from ipmstan.blocks.regression import Regression
from ipmstan.errors import InputError
from ipmstan.study.specification import Specification, parsed


def summarised_only(study: Specification, used: Mapping[str, Regression]) -> list[Coefficient]:
    """The coefficients of rates, such as reporting, that nothing but a summary speaks of."""
    unused = [rate for rate in parsed(study).formulas if rate not in used]
    for summary in study.summaries:
        for rate, regression in used.items():
            # Contrasts mean something else when the levels differ, so they must all agree.
            levels = [
                n for n, f in zip(regression.names, regression.is_factor_term, strict=False) if f
            ]
            missing = [name for name in levels if name not in summary.table.names]
            if missing and set(regression.names) & set(summary.table.names):
                raise InputError(
                    f"{summary.source} has coefficients of '{rate}' but not '{missing[0]}'."
                    " A summary must have the same levels as the study."
                )
    names = dict.fromkeys(name for summary in study.summaries for name in summary.table.names)
    return [
        Coefficient(name, "regression")
        for name in names
        if any(name.startswith(f"{rate}.") for rate in unused)
    ]


def summary_data(
    study: Specification, coefficients: Coefficients, components: Sequence[str]
) -> dict[str, Any]:
    tables = [summary.table for summary in study.summaries]
    before = sizes_before(table.names for table in tables)
    whitening = np.zeros((before[-1], before[-1]))
    for at, summary in enumerate(study.summaries):
        table = summary.table
        coefficients.check(dict(zip(table.names, table.estimates, strict=True)), summary.source)
        block = slice(before[at], before[at + 1])
        whitening[block, block] = np.linalg.inv(np.linalg.cholesky(table.covariance))
    return {
        "n_summaries": len(tables),
        "summary_component": joined_indices(components.index(s.name) for s in study.summaries),
        "estimates_before": before,
        "n_estimates": int(before[-1]),
        "estimate_coefficient": coefficients.stan_index([n for t in tables for n in t.names]),
        "estimate": joined(table.estimates for table in tables),
        "estimate_whitening": whitening,
    }
