"""Model-averaged estimates with unconditional standard errors (Burnham & Anderson 2004)."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.closed import abundance_interval
from ipmstan.blocks.design import inverse_link
from ipmstan.inference.estimates import Z_95
from ipmstan.inference.fit import Fit
from ipmstan.study.specification import parsed

_RESULTS = ["estimate", "se", "lower", "upper", "weight"]


def inflated_coefficients(fits: Mapping[str, Fit], c_hat: float) -> pd.DataFrame:
    """Each model's coefficients, with variances multiplied by c-hat."""
    tables, factor = [], np.sqrt(c_hat)
    for name, fit in fits.items():
        table = fit.coefficients
        table["se"] *= factor
        listed = {each.name: each for each in fit._estimates.block.coefficients.listed}
        for row, estimate, se in table.loc[table["se"] > 0, ["estimate", "se"]].itertuples():
            # A threshold's cut is in no block, and keeps its profile interval.
            if each := listed.get(str(row)):
                interval = _interval(each.kind, each.lower_limit, estimate, se)
                table.loc[str(row), ["lower", "upper"]] = interval
        tables.append(table.reset_index().assign(model=name))
    whole = pd.concat(tables, ignore_index=True)
    return whole[["model", *whole.columns[:-1]]]


def averaged_rates(fits: list[Fit], weights: Floats, c_hat: float) -> pd.DataFrame:
    """By rate, year and the finest levels that any of the models tells apart."""
    tables = [dict(iter(fit.rates().groupby("rate", sort=False))) for fit in fits]
    parts = []
    for rate in dict.fromkeys(rate for each in tables for rate in each):
        users = [at for at, each in enumerate(tables) if rate in each]
        keyed = [_by_factor(fits[at], str(rate), tables[at][rate]) for at in users]
        cells = _finest([table[keys] for table, keys in keyed])
        found = [cells.merge(table, how="left", on=keys) for table, keys in keyed]
        estimate, se, weight = _averaged(found, weights[users], c_hat)
        links = {parsed(fits[at].study).formulas[str(rate)].link for at in users}
        link = links.pop() if len(links) == 1 else "identity"
        levels = cells.drop(columns="year").to_numpy(dtype=object)
        labels = [", ".join(level for level in row if isinstance(level, str)) for row in levels]
        columns = (estimate, se, *_on_link_scale(link, estimate, se), weight)
        part = {"rate": rate, "levels": labels, "year": cells["year"].to_numpy()}
        table = pd.DataFrame(part | dict(zip(_RESULTS, columns, strict=True)))
        parts.append(table.sort_values(["levels", "year"]))
    if not parts:
        return pd.DataFrame(columns=["rate", "levels", "year", *_RESULTS])
    return pd.concat(parts, ignore_index=True)


def averaged_sizes(fits: list[Fit], weights: Floats, c_hat: float) -> pd.DataFrame:
    """The size of each closed population."""
    caught = {each.abundance.name: each.animals.sum() for each in fits[0]._estimates.block.closed}
    found = [fit.coefficients.reindex(list(caught)) for fit in fits]
    for table in found:
        # A size without limit is no estimate, unlike one that equals the number caught.
        is_endless = (table["status"] == "boundary") & (table["estimate"] > pd.Series(caught) + 1)
        table.loc[is_endless, "status"] = "redundant"
    estimate, se, weight = _averaged(found, weights, c_hat)
    interval = abundance_interval(estimate, se, np.array(list(caught.values()), float), Z_95)
    columns = dict(zip(_RESULTS, (estimate, se, *interval, weight), strict=True))
    return pd.DataFrame(columns, index=pd.Index(list(caught), name="coefficient"))


def _by_factor(fit: Fit, rate: str, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    factors = [f"[{name}]" for name in parsed(fit.study).vocabulary.factors_of_rate[rate]]
    levels = table["levels"].str.split(", ")
    columns = {name: levels.str[at] for at, name in enumerate(factors)}
    return table.assign(**columns), [*factors, "year"]


def _finest(cells: list[pd.DataFrame]) -> pd.DataFrame:
    def joined(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
        return left.merge(right, how="outer", on=[key for key in left if key in right])

    return functools.reduce(joined, cells)


def _averaged(tables: list[pd.DataFrame], weights: Floats, c_hat: float) -> tuple[Floats, ...]:
    """Over the models that can estimate each row, with the share of the weight that they hold."""
    estimates, errors = (np.array([t[key] for t in tables], float) for key in ("estimate", "se"))
    status = np.array([table["status"] for table in tables], dtype=object)
    is_known = np.isfinite(estimates) & (status != "redundant")
    share = weights[:, None] * is_known
    estimates = np.where(is_known, estimates, 0)
    with np.errstate(invalid="ignore"):
        scaled = share / share.sum(axis=0)
        mean = (scaled * estimates).sum(axis=0)
        variance = (scaled * (c_hat * np.nan_to_num(errors) ** 2 + (estimates - mean) ** 2)).sum(0)
        # An estimate on a boundary is uncertain by an unknown amount, so it must not dominate.
        is_unsure = (scaled * (status == "boundary")).sum(axis=0) > 0.5
    has_error = (is_known & np.isfinite(errors)).any(axis=0) & ~is_unsure
    return mean, np.where(has_error, np.sqrt(variance), np.nan), share.sum(axis=0)


def _on_link_scale(link: str, estimate: Floats, se: Floats) -> Floats:
    with np.errstate(all="ignore"):
        centre, slope = {
            "logit": (np.log(estimate / (1 - estimate)), estimate * (1 - estimate)),
            "log": (np.log(estimate), estimate),
        }.get(link, (estimate, 1.0))
        return inverse_link(link, centre + np.outer([-Z_95, Z_95], se / slope))


def _interval(kind: str, least: float | None, estimate: Any, se: Any) -> Floats:
    if least is None:
        return _on_link_scale("identity", estimate, se).ravel()
    if kind == "abundance":
        return abundance_interval(np.asarray(estimate), se, np.asarray(least), Z_95)
    return least + _on_link_scale("log", np.asarray(estimate - least), se).ravel()
