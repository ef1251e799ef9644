"""The contingency tables that test a data set's assumptions. They need no fitted model."""

import collections
import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Ints
from ipmstan.checks.capture.contingency import independence, p_value
from ipmstan.data.datasets import Closed, Recaptures, Recoveries
from ipmstan.data.histories import recapture_arrays, strata
from ipmstan.data.observations import Histories, MArray
from ipmstan.study.specification import Specification

CJS_TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
ALL_GROUPS = "(all)"
_COLUMNS = ["data_set", "group", "age", "test", "year"]
_RESULTS = ["statistic", "df", "p", "signed", "method"]

Table = tuple[str, int | None, Any]  # the test, the year, and the counts
Stratum = tuple[MArray, Histories | None]


def component_tests(study: Specification) -> pd.DataFrame:
    """A row for each contingency table."""
    marked: list[Recoveries | Recaptures | Closed] = [
        *study.recoveries,
        *study.recaptures,
        *study.closed,
    ]
    rows = [
        (data_set.name, group or "", age, test, year, *independence(counts))
        for data_set in marked
        for group, age, (test, year, counts) in _tables(data_set)
    ]
    types = dict.fromkeys(("year", "statistic", "p", "signed"), float)
    return pd.DataFrame(rows, columns=_COLUMNS + _RESULTS).astype(types | {"age": int, "df": int})


def summed_tests(components: pd.DataFrame) -> pd.DataFrame:
    """Each test over its years, the sum of the four in each group, and that over the groups."""
    rows = []

    def add(name: Any, group: Any, test: Any, parts: pd.DataFrame) -> None:
        statistic, df = float(parts["statistic"].sum()), int(parts["df"].sum())
        is_signed = df and test in ("3.SR", "2.CT")
        z = parts["signed"].sum() / np.sqrt(len(parts)) if is_signed else np.nan
        rows.append((name, group, test, statistic, df, p_value(statistic, df), z))

    for name, tests in components.groupby("data_set", sort=False):
        within = tests[tests["test"].isin(CJS_TESTS)]
        for group, parts in within.groupby("group", sort=False):
            for test in CJS_TESTS:
                if (chosen := parts["test"] == test).any():
                    add(name, group, test, parts[chosen])
            add(name, group, "sum", parts)
        if within["group"].nunique() > 1:
            add(name, ALL_GROUPS, "sum", within)
        for between, parts in tests.drop(within.index).groupby("test"):
            add(name, ALL_GROUPS, between, parts)
    table = pd.DataFrame(rows, columns=["data_set", "group", "test", *_RESULTS[:4]])
    return table.astype({"statistic": float, "df": int, "p": float, "signed": float})


def _tables(data_set: Recoveries | Recaptures | Closed) -> Iterator[tuple[str | None, int, Table]]:
    if isinstance(data_set, Closed):
        if len(set(data_set.histories.groups)) > 1:
            yield ALL_GROUPS, 0, ("equal capture", None, _times_caught(data_set.histories))
        return
    lag = int(isinstance(data_set, Recaptures))
    alike = collections.defaultdict(list)
    for array, histories in _strata(data_set):
        tables = [*(_test_3(histories) if histories else ()), *_test_2(array, lag)]
        yield from ((array.group, array.age, table) for table in tables)
        alike[array.age, array.years.tobytes()].append(array)
    for (age, _), arrays in alike.items():
        if len({array.group for array in arrays}) > 1:
            yield from ((ALL_GROUPS, age, table) for table in _test_1(arrays, lag))


def _strata(data_set: Recoveries | Recaptures) -> Iterator[Stratum]:
    """Animals of one group and age at marking that were looked for on the same occasions."""
    histories = data_set.histories if isinstance(data_set, Recaptures) else None
    if histories is None:
        yield from ((array, None) for array in data_set.arrays)
        return
    for part in strata(histories):
        for array in recapture_arrays(part):
            yield dataclasses.replace(array, age=int(part.ages[0])), part


def _test_3(histories: Histories) -> Iterator[Table]:
    """Do newly marked animals fare as those marked before: in whether and when they return?"""
    caught, animals = histories.caught > 0, histories.animals
    is_new = np.cumsum(caught, axis=1) == 1
    for at in range(1, caught.shape[1] - 1):
        later = caught[:, at + 1 :]
        returned = later.any(axis=1)
        released = caught[:, at] & (returned | (histories.lost == 0))
        fates = np.zeros((2, later.shape[1] + 1))
        fate = np.where(returned, later.argmax(axis=1), -1)
        np.add.at(fates, (is_new[released, at].astype(int), fate[released]), animals[released])
        year = int(histories.years[at])
        yield "3.SR", year, np.column_stack([fates[:, :-1].sum(axis=1), fates[:, -1]])
        yield "3.SM", year, fates[:, :-1]


def _test_2(array: MArray, lag: int) -> Iterator[Table]:
    """Are animals just released next seen when those released earlier, and still at large, are?"""
    for row, year in enumerate(array.cohort_years.tolist()):
        ahead = array.seen[:, array.years >= year + lag]
        if row and ahead.shape[1] > 1:
            fates = np.array([ahead[:row].sum(axis=0), ahead[row]])
            yield "2.CT", year, np.column_stack([fates[:, 0], fates[:, 1:].sum(axis=1)])
            if ahead.shape[1] > 2:
                yield "2.CL", year, fates[:, 1:]


def _test_1(arrays: Sequence[MArray], lag: int) -> Iterator[Table]:
    """Between groups: the share seen now of those seen now or later, and of releases ever seen."""
    for at, year in enumerate(arrays[0].years[:-1].tolist()):
        at_large = [each.seen[each.cohort_years + lag <= year] for each in arrays]
        yield "equal capture", year, [[m[:, at].sum(), m[:, at + 1 :].sum()] for m in at_large]
    for year in sorted({year for each in arrays for year in each.cohort_years.tolist()}):
        seen = np.array([each.seen[each.cohort_years == year].sum() for each in arrays])
        released = np.array([each.released[each.cohort_years == year].sum() for each in arrays])
        yield "equal return", year, np.column_stack([seen, released - seen])


def _times_caught(histories: Histories) -> Ints:
    groups = np.unique(np.array(histories.groups, dtype=str), return_inverse=True)[1]
    times = histories.caught.sum(axis=1)
    counts = np.zeros((groups.max() + 1, times.max()), dtype=np.int64)
    np.add.at(counts, (groups, times - 1), histories.animals)
    return counts
