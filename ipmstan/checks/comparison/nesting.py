"""Whether one model is another with some coefficients constrained, and the test between them."""

import collections
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.checks.capture.contingency import p_value
from ipmstan.data.datasets import Closed, Counts, DataSet, Productivity, Recaptures, Recoveries
from ipmstan.inference.fit import Fit
from ipmstan.inference.thresholds import free_cuts
from ipmstan.study.polynomial import Polynomial, Symbol
from ipmstan.study.specification import parsed

_WORSE_BY_ROUNDING = 0.01


class LikelihoodRatio(NamedTuple):
    """`p` is NaN where the statistic is not chi-square, and `note` says why."""

    simpler: str
    general: str
    statistic: float
    df: int
    p: float
    note: str


class _NotNestedError(Exception):
    pass


def likelihood_ratio(
    names: tuple[str, str], simple: Fit, general: Fit, c_hat: float
) -> LikelihoodRatio:
    """The test, taking the nesting for granted."""
    gain, df = general.loglik - simple.loglik, general.n_parameters - simple.n_parameters
    statistic = 2 * max(gain, 0) / c_hat
    small, large = simple._estimates.block, general._estimates.block
    chance, note = np.nan, ""
    if gain < -_WORSE_BY_ROUNDING:
        statistic, note = np.nan, "the general model fits worse, so it is not at its maximum"
    elif _classes(small) != _classes(large) or _free_cuts(simple) != _free_cuts(general):
        note = "not chi-square: a mixture or a threshold vanishes in the simpler model"
    else:
        chance = p_value(statistic, df)
        if _variances(large) - _variances(small):
            note = "conservative: the simpler model has a variance on its boundary"
        elif any(fit._estimates.optimum.boundary.size for fit in (simple, general)):
            note = "approximate: some estimates lie on a boundary"
    return LikelihoodRatio(*names, statistic, df, chance, note)


def is_nested(simple: Fit, general: Fit) -> bool:
    """True only if it can be shown: whatever rates the simple model has, the other can match."""
    small, large = simple._estimates.block, general._estimates.block
    if not _others_nested(small, large) or _free_cuts(simple) - _free_cuts(general):
        return False
    try:
        pairs = set(_matched_rates(small, large))
    except _NotNestedError:
        return False
    years: dict[Symbol, list[int]] = {}
    for symbol, year in small.design.cells:
        years.setdefault(symbol, []).append(year)
    rows = [
        (small.design.row_of[ours, year], large.design.row_of[theirs, year])
        for ours, theirs in pairs
        for year in years.get(ours, ())
        if (theirs, year) in large.design.row_of
    ]
    in_small, in_large = np.array(rows, dtype=np.int64).reshape(-1, 2).T
    if (small.design.links[in_small] != large.design.links[in_large]).any():
        return False
    (slopes, offset), (reach, base) = _affine(small, in_small), _affine(large, in_large)
    wanted = np.column_stack([slopes, offset - base])
    if reach.size:
        wanted = wanted - reach @ np.linalg.lstsq(reach, wanted, rcond=1e-11)[0]
    return bool(np.abs(wanted).max(initial=0) < 1e-7)


def _affine(block: Block, rows: Any) -> tuple[Floats, Floats]:
    """These cells' free columns, each of size one, and what the fixed coefficients add."""
    coefficients, matrix = block.coefficients, block.design.matrix[rows]
    held = np.array([coefficients.fixed.get(name, 0.0) for name in coefficients.names])
    free = matrix[:, coefficients.free_at]
    sizes = np.abs(free).max(axis=0, initial=0)
    return free[:, sizes > 0] / sizes[sizes > 0], matrix @ held


def _others_nested(small: Block, large: Block) -> bool:
    """Coefficients outside the regressions: each is free in the large model, or held alike."""
    ours, theirs = (
        {e.name: block.coefficients.fixed.get(e.name) for e in block.coefficients.listed}
        for block in (small, large)
    )
    for each in (*small.coefficients.listed, *large.coefficients.listed):
        if each.kind != "regression":
            absent = 0.0 if each.kind == "theta" else "absent"
            held = theirs.get(each.name, absent)
            if held is not None and held != ours.get(each.name, absent):
                return False
    return parsed(small.study).initial == parsed(large.study).initial


def _matched_rates(small: Block, large: Block) -> Iterator[tuple[Symbol, Symbol]]:
    """The pairs of rates that play the same part in the two models."""
    ours, theirs = ({e.name: e for e in block.study.data_sets} for block in (small, large))
    stages = [re.sub(r"\s", "", ";".join(sorted(block.study.stages))) for block in (small, large)]
    if ours.keys() != theirs.keys() or stages[0] != stages[1]:
        raise _NotNestedError
    yield from _by_name(small, large, set(re.findall(r"[^\W\d][\w.]*", stages[0])))
    for name, first in ours.items():
        second = theirs[name]
        if _settings(first) != _settings(second) or not _sorted_alike(first, second):
            raise _NotNestedError
        groups = [_groups(first), _groups(second)]
        if groups[0] != groups[1] and {None} not in groups:
            raise _NotNestedError
        n_ages = max(len(getattr(each, "survival", ())) for each in (first, second))
        n_classes = max(len(getattr(each, "capture", ())) for each in (first, second))
        roles = [_roles(each, n_ages, n_classes) for each in (first, second)]
        if getattr(first, "mixture", None) and getattr(second, "mixture", None):
            roles = [
                [*texts, vars(e)["mixture"]]
                for texts, e in zip(roles, (first, second), strict=True)
            ]
        for group in (groups[0] | groups[1]) - {None} or {None}:
            for texts in zip(*roles, strict=True):
                a, b = (
                    parsed(block.study).vocabulary.read(text, group if group in known else None)
                    for block, text, known in zip((small, large), texts, groups, strict=True)
                )
                yield from _matched_in(a, b, texts, small, large)


def _matched_in(
    ours: Polynomial, theirs: Polynomial, texts: tuple[str, ...], small: Block, large: Block
) -> Iterator[tuple[Symbol, Symbol]]:
    if ours.lone_symbol and theirs.lone_symbol:
        yield ours.lone_symbol, theirs.lone_symbol
    elif texts[0].split() == texts[1].split():
        yield from _by_name(small, large, {symbol.name for symbol in ours.symbols})
    else:
        raise _NotNestedError


def _by_name(small: Block, large: Block, names: set[str]) -> Iterator[tuple[Symbol, Symbol]]:
    """Rates of one name, at levels that do not contradict each other."""
    ours, theirs = (
        {
            symbol: dict(zip(factors[symbol.name], symbol.levels, strict=True))
            for symbol, _ in block.design.cells
            if symbol.name in names
        }
        for block in (small, large)
        for factors in [parsed(block.study).vocabulary.factors_of_rate]
    )
    for a, levels in ours.items():
        for b, others in theirs.items():
            if a.name == b.name and all(others.get(key, at) == at for key, at in levels.items()):
                yield a, b


def _roles(data_set: DataSet, n_ages: int, n_classes: int) -> list[str]:
    """The expressions of a data set, spelt out for this many ages or classes of animals."""

    def padded(texts: tuple[str, ...], n: int) -> list[str]:
        return [*texts, *texts[-1:] * (n - len(texts))]

    if isinstance(data_set, Closed):
        later = data_set.recapture or data_set.capture
        return padded(data_set.capture, n_classes) + padded(later, n_classes)
    if isinstance(data_set, Recoveries):
        return [*padded(data_set.survival, n_ages), data_set.reporting]
    if isinstance(data_set, Recaptures):
        return [*padded(data_set.survival, n_ages), data_set.recapture]
    if isinstance(data_set, Counts):
        return [data_set.detection or "1"]
    return [data_set.rate] if isinstance(data_set, Productivity) else []


def _settings(data_set: DataSet) -> list[Any]:
    return [getattr(data_set, key, None) for key in ("kind", "of", "error", "intervals")]


def _sorted_alike(first: DataSet, second: DataSet) -> bool:
    """Whether the groups and ages that both data sets tell apart hold the same releases."""
    if not isinstance(first, Recaptures | Recoveries) or not isinstance(second, type(first)):
        return True
    by_group = {None} not in (_groups(first), _groups(second))
    oldest = min(len(first.survival), len(second.survival)) - 1
    tallies: list[collections.Counter[Any]] = [collections.Counter(), collections.Counter()]
    for tally, data_set in zip(tallies, (first, second), strict=True):
        for array in data_set.arrays:
            for year, released in zip(array.cohort_years, array.released, strict=True):
                tally[by_group and array.group, min(array.age, oldest), year] += released
    return tallies[0] == tallies[1]


def _groups(data_set: DataSet) -> set[str | None]:
    if isinstance(data_set, Closed):
        return set(data_set.histories.groups)
    return {array.group for array in getattr(data_set, "arrays", ())} or {None}


def _classes(block: Block) -> int:
    return sum(len(each.capture_at) for each in block.closed)


def _free_cuts(fit: Fit) -> set[str]:
    return set(free_cuts(fit.study))


def _variances(block: Block) -> set[str]:
    """The variances that are not held at zero."""
    fixed = block.coefficients.fixed
    listed = block.coefficients.listed
    return {e.name for e in listed if e.kind in ("theta", "sigma") and fixed.get(e.name) != 0}
