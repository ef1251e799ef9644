"""What the user says of future covariates and rates."""

import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.data.covariates import Covariates
from ipmstan.errors import InputError, suggestion

RESAMPLE = "resample"

# Values by year, or RESAMPLE for a past year's value, drawn afresh for each year and trajectory.
Assumption = dict[int, Any] | str


def future_covariates(
    given: Any, own: Covariates | None, used: Sequence[str], years: Sequence[int]
) -> dict[str, Assumption]:
    """By the study's own name for each. `used` are the covariates that the stages' rates need."""
    if given is None:
        return {}
    if isinstance(given, list) and not any(isinstance(each, list) for each in given):
        parts = [future_covariates(each, own, used, years) for each in given]
        return {name: entry for part in parts for name, entry in part.items()}
    if isinstance(given, str | os.PathLike | pd.DataFrame):
        given = Covariates(given)
    if isinstance(given, Covariates):
        # A table may well have other columns.
        given = {name: given.column(name) for name in used if given.resolve(name)}
        if used and not given:
            raise InputError(f"covariates: the table has none of the columns {', '.join(used)}.")
    if not isinstance(given, Mapping):
        raise InputError("covariates: give a table with a year column, a file, or values by name.")
    found = {}
    for written, entry in given.items():
        if own is None or (name := own.resolve(str(written))) is None:
            known = suggestion(str(written), used)
            raise InputError(f"covariates: the study has no covariate '{written}'. {known}")
        if name in used:
            has_labels = any(isinstance(value, str) for value in own.column(name).values())
            found[name] = assumption(entry, f"covariates, '{name}'", years, has_labels)
    return found


def assumption(entry: Any, place: str, years: Sequence[int], labels: bool = False) -> Assumption:
    """From "resample", one value for all years, a list with one for each, or values by year."""
    if isinstance(entry, str) and entry == RESAMPLE:
        return RESAMPLE
    if isinstance(entry, Mapping | pd.Series):
        if not all(str(year).removesuffix(".0").isdecimal() for year, _ in entry.items()):
            raise InputError(f"{place}: the keys of its values must be years.")
        values = {int(float(str(year))): value for year, value in entry.items()}
    elif isinstance(entry, list | tuple) or (isinstance(entry, np.ndarray) and entry.ndim):
        if len(entry) != len(years):
            raise InputError(
                f"{place}: give {len(years)} values, for {years[0]} to {years[-1]},"
                f" not {len(entry)}."
            )
        values = dict(zip(years, entry, strict=True))
    else:
        values = dict.fromkeys(years, entry)
    for value in values.values():
        if not (isinstance(value, str) if labels else is_number(value)):
            kind = "a label" if labels else "a number"
            raise InputError(f'{place}: expected {kind} or "{RESAMPLE}", not {value!r}.')
    return {year: value if labels else float(value) for year, value in values.items()}


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) < 1e100  # type: ignore[operator]
