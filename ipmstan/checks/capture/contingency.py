"""Tests of independence in small tables, pooled as in U-CARE (Choquet et al. 2009)."""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, chdtri, gammaln

from ipmstan.arrays import Floats, Ints

LEAST_EXPECTED = 2


class Independence(NamedTuple):
    """`signed` is positive if the first cell is above its expectation, in a 2 by 2 table."""

    statistic: float
    df: int
    p: float
    signed: float
    method: str


def p_value(statistic: float, df: float) -> float:
    return float(chdtrc(df, max(statistic, 0))) if df > 0 else np.nan


def independence(counts: Ints | Floats) -> Independence:
    """Pearson's test, or if pooling leaves too few, the chi-square with Fisher's exact p-value."""
    table = np.array(counts, dtype=float)
    table = table[table.any(axis=1)]
    if len(table) > 1:
        table = _pooled(table)
    if len(table) > 2:
        table = table[:, table.any(axis=0)]
        table = _pooled(table[np.argsort(-table.sum(axis=1), kind="stable")].T).T
    if len(table) < 2 or not table.any(axis=0).all() or table.shape[1] < 2:
        return Independence(0.0, 0, np.nan, np.nan, "none")
    expected, df = _expected(table), (len(table) - 1) * (table.shape[1] - 1)
    if expected.min() < LEAST_EXPECTED:
        chance, method = _fisher(table), "Fisher"
        statistic = float(chdtri(1, max(chance, 1e-300)))
    else:
        statistic, method = float(((table - expected) ** 2 / expected).sum()), "chi-square"
        chance = p_value(statistic, df)
    side = np.sign(table[0, 0] - expected[0, 0]) if np.shape(counts) == (2, 2) else np.nan
    return Independence(statistic, df, chance, float(side * np.sqrt(statistic)), method)


def _expected(table: Floats) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _pooled(table: Floats) -> Floats:
    """Join the last two columns, and from then on those at the emptier end, until enough."""
    while table.shape[1] > 2 and _expected(table).min() < LEAST_EXPECTED:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    return table


def _fisher(table: Floats) -> float:
    """The chance of a 2 by 2 table with these margins that is no likelier than this one."""
    (top, bottom), left = table.sum(axis=1), table[:, 0].sum()
    corner = np.arange(max(0, left - bottom), min(top, left) + 1)
    cells = np.array([corner, top - corner, left - corner, bottom - left + corner])
    logs = -gammaln(cells + 1).sum(axis=0)
    weights = np.exp(logs - logs.max())
    observed = weights[int(table[0, 0] - corner[0])]
    return float(weights[weights <= observed * (1 + 1e-7)].sum() / weights.sum())
