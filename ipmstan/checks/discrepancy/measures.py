"""Measures of discrepancy. Each takes observed and expected cells, with a row for each draw."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats, Ints
from ipmstan.checks.discrepancy.cells import LABELS, NEVER, Cells
from ipmstan.errors import InputError, suggestion

Measure = Callable[[Floats, Floats], Floats]
Chosen = Mapping[str, str | Callable[..., Any]]  # a built-in measure's name, or the user's function

FOR_FREQUENCIES = ("freeman_tukey", "pearson", "deviance")
FOR_COUNTS = ("mape", "mpe", "smape")
FOR_SUMMARIES = ("mahalanobis",)
BUILT_IN = (*FOR_FREQUENCIES, *FOR_COUNTS, *FOR_SUMMARIES)
_TINY = 1e-300


def freeman_tukey(observed: Floats, expected: Floats) -> Floats:
    return np.asarray(((np.sqrt(observed) - np.sqrt(expected.clip(0))) ** 2).sum(axis=-1))


def pearson(observed: Floats, expected: Floats, starts: Ints) -> Floats:
    """`starts` holds the first cell of each pool."""
    observed, expected = (np.add.reduceat(each, starts, axis=-1) for each in (observed, expected))
    return np.asarray(((observed - expected) ** 2 / expected.clip(_TINY)).sum(axis=-1))


def deviance(observed: Floats, expected: Floats) -> Floats:
    log_ratio = np.log(observed.clip(_TINY)) - np.log(expected.clip(_TINY))
    return np.asarray(2 * (observed * log_ratio - observed + expected).sum(axis=-1))


def mape(observed: Floats, expected: Floats) -> Floats:
    return _mean_percent(np.abs((observed - expected) / observed), observed)


def mpe(observed: Floats, expected: Floats) -> Floats:
    """The largest percentage error, with its sign."""
    errors = 100 * (observed - expected) / observed
    largest = errors.max(axis=-1, initial=-np.inf, where=observed != 0)
    return np.where((observed != 0).any(axis=-1), largest, np.nan)


def smape(observed: Floats, expected: Floats) -> Floats:
    middle = (np.abs(observed) + np.abs(expected)) / 2
    return _mean_percent(np.abs(observed - expected) / middle, observed)


def mahalanobis(observed: Floats, expected: Floats, covariance: Floats) -> Floats:
    errors = observed - expected
    return np.asarray((errors * np.linalg.solve(covariance, errors.T).T).sum(axis=-1))


def pools(labels: pd.DataFrame, expected: Floats, level: float) -> Ints:
    """The first cell of each pool. Within a cohort, cells are joined from the last year back until
    each pool expects `level` animals. Those never seen stay apart."""
    sort = labels["cell"].str.replace(r"\d+ times?", "", regex=True)
    runs = pd.DataFrame({"sort": sort, "group": labels["group"], "at": labels["cohort"].fillna(0)})
    begins_run = ((runs != runs.shift()).any(axis=1) | (labels["cell"] == NEVER)).tolist()
    starts: list[int] = []
    gathered, n_before_run = 0.0, 0
    for cell in reversed(range(len(expected))):
        gathered += expected[cell]
        if gathered >= level or begins_run[cell]:
            if gathered < level and len(starts) > n_before_run:
                starts.pop()
            starts.append(cell)
            gathered = 0.0
        if begins_run[cell]:
            n_before_run = len(starts)
    return np.array(starts[::-1], dtype=np.int64)


def chosen_measures(measures: Any) -> Chosen:
    """The `measures` option as names, each with a built-in name or a function."""
    if measures is None:
        return {name: name for name in BUILT_IN}
    if isinstance(measures, Mapping):
        pairs = [(str(name), each) for name, each in measures.items()]
    else:
        is_several = isinstance(measures, Iterable) and not isinstance(measures, str)
        listed = measures if is_several and not callable(measures) else [measures]
        pairs = [(_name_of(each), each) for each in listed]
    for _, each in pairs:
        if not callable(each) and not (isinstance(each, str) and each in BUILT_IN):
            raise InputError(f"There is no measure '{each}'. {suggestion(str(each), BUILT_IN)}")
    if not pairs or len(dict(pairs)) < len(pairs):
        raise InputError(
            "measures needs at least one measure, and a different name for each."
            ' A dictionary names them, as in {"largest": function}.'
        )
    return dict(pairs)


def bound_measures(
    chosen: Chosen, cells: Cells, centre: Floats, pooling: float, data_sets: Iterable[str]
) -> dict[tuple[str, str], Measure]:
    """By data set and name, every chosen measure that applies. Pools are formed at `centre`."""
    at_centre = cells.observed(centre[None])
    bound: dict[tuple[str, str], Measure] = {}
    for data_set in data_sets:
        compared = at_centre[data_set]
        built_in = _built_in(cells, data_set, compared.expected[0], pooling)
        for name, each in chosen.items():
            if callable(each):
                own = _OwnMeasure(name, each, cells.labels[data_set])
                if own.value(compared.observed[0], compared.expected[0]) is not None:
                    bound[data_set, name] = own
            elif each in built_in:
                bound[data_set, name] = built_in[each]
    return bound


def _built_in(cells: Cells, data_set: str, expected: Floats, pooling: float) -> dict[str, Measure]:
    if cells.kinds[data_set] == "counts":
        return {"mape": mape, "mpe": mpe, "smape": smape}
    for summary in cells.block.study.summaries:
        if summary.name == data_set:
            covariance = summary.table.covariance
            return {"mahalanobis": functools.partial(mahalanobis, covariance=covariance)}
    starts = pools(cells.labels[data_set], expected, pooling)
    return {
        "freeman_tukey": freeman_tukey,
        "pearson": functools.partial(pearson, starts=starts),
        "deviance": deviance,
    }


class _OwnMeasure:
    def __init__(self, name: str, function: Callable[..., Any], labels: pd.DataFrame) -> None:
        self._place = f"The measure '{name}', on '{labels['data_set'][0]}',"
        try:
            wants_cells = "cells" in inspect.signature(function).parameters
        except (TypeError, ValueError):
            wants_cells = False
        labels = labels[list(LABELS)].copy()
        self._function = functools.partial(function, cells=labels) if wants_cells else function

    def __call__(self, observed: Floats, expected: Floats) -> Floats:
        return np.array(list(map(self.value, observed, expected)), dtype=float)

    def value(self, observed: Floats, expected: Floats) -> float | None:
        try:
            found = self._function(observed.copy(), expected.copy())
        except Exception as error:
            raise InputError(f"{self._place} raised {type(error).__name__}: {error}") from error
        if found is None:
            return None
        if np.size(found) != 1 or np.asarray(found).dtype.kind not in "biuf":
            raise InputError(f"{self._place} must return one number, or None to pass it over.")
        return float(np.asarray(found).item())


def _name_of(measure: Any) -> str:
    return measure if isinstance(measure, str) else getattr(measure, "__name__", "own").strip("<>")


def _mean_percent(errors: Floats, observed: Floats) -> Floats:
    kept = observed != 0
    return np.asarray(100 * errors.sum(axis=-1, where=kept) / kept.sum(axis=-1))
