"""Pseudo-replicates: further counts for each year, borrowed from the years around it."""

import numpy as np
import pandas as pd

from ipmstan.blocks.regression import PSEUDO_REPLICATE
from ipmstan.checks.replicates import chosen_seed, whole_number
from ipmstan.data.datasets import Counts
from ipmstan.data.observations import CountTable
from ipmstan.errors import InputError, Notice
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.options import counted_off
from ipmstan.inference.remedies.patient import Patient
from ipmstan.inference.remedies.result import RemedyFit
from ipmstan.simulation.studies import seeded

MOST_REPLICATES, MOST_REPEATS = 100, 10_000
_NUMBERS = ["estimate", "se", "lower", "upper"]


def pseudo_replicated(
    patient: Patient, seed: int | None, neighbours: int = 3, replicates: int = 1, repeats: int = 20
) -> RemedyFit:
    if neighbours not in (3, 5):
        raise InputError(f"neighbours must be 3 or 5, not {neighbours!r}.")
    neighbours = int(neighbours)
    replicates = whole_number(replicates, "replicates", 1, MOST_REPLICATES)
    repeats = whole_number(repeats, "repeats", 1, MOST_REPEATS)
    seed = chosen_seed(seed)
    generator, study = seeded(seed), patient.study
    tables, first = [], None
    for repeat in counted_off(range(1, repeats + 1), "Repeats", patient.progress):
        counts = [
            with_pseudo_replicates(each, neighbours, replicates, generator)
            if each in patient.counts
            else each
            for each in study.counts
        ]
        method = first.method if first else patient.method
        fit = fit_study(study.replace(counts=counts), method, engine=patient.engine, like=first)
        first = first if first and first.converged else fit
        tables.append(fit.coefficients.assign(repeat=repeat, converged=fit.converged))
    assert first is not None
    table = pd.concat(tables).reset_index().set_index("repeat").reset_index()
    averaged = _averaged(table[table["converged"]] if first.converged else table, patient.sigmas)
    free = averaged.loc[first._estimates.free_names, "estimate"]
    real = patient.holding(dict(zip(free.index, free, strict=True)), first.method)
    n_failed = table.loc[~table["converged"], "repeat"].nunique()
    return patient.result(
        "pseudo-replicates",
        real,
        coefficients=averaged,
        n_parameters=first.n_parameters,
        converged=first.converged and real.converged and 2 * n_failed <= repeats,
        warnings=[*_about_repeats(first, table, n_failed, repeats), *patient.about_detection()],
        meaning=(
            f"Pseudo-replicates: each year has {replicates} more, drawn from {neighbours}"
            f" neighbouring counts. Estimates, standard errors and limits are averages over"
            f" {repeats - n_failed} such fits (seed {seed}), with sigma averaged on the log scale."
            " The borrowed counts are not new data, so sigma takes in real changes in the"
            " population, and its standard error is too small."
        ),
        settings={
            **{"neighbours": neighbours, "replicates": replicates, "repeats": repeats},
            **{"seed": seed, "n_failed": n_failed},
        },
        table=table,
    )


def with_pseudo_replicates(
    counts: Counts, neighbours: int, replicates: int, generator: np.random.Generator
) -> Counts:
    """Windows run over the years with counts. They narrow at the ends, which get none."""
    table = counts.table
    entries = list(
        zip(table.series, table.years.tolist(), table.replicates, table.counts, strict=True)
    )
    for name in sorted(set(table.series)):
        rows = np.flatnonzero(np.array(table.series) == name)
        years, firsts, sizes = np.unique(table.years[rows], return_index=True, return_counts=True)
        inner = np.arange(1, len(years) - 1)
        reach = np.minimum(neighbours // 2, np.minimum(inner, inner[::-1]))
        for replicate in range(1, replicates + 1):
            lenders = generator.integers(inner - reach, inner + reach + 1)
            borrowed = table.counts[rows[firsts[lenders] + generator.integers(sizes[lenders])]]
            label = f"{PSEUDO_REPLICATE}{replicate}"
            entries += [(name, y, label, c) for y, c in zip(years[inner], borrowed, strict=True)]
    if len(entries) == len(table.counts):
        raise InputError(f"{counts.source}: pseudo-replicates need at least three years of counts.")
    series, all_years, labels, values = zip(*sorted(entries), strict=True)
    return counts.replace(table=CountTable(np.array(all_years), np.array(values), labels, series))


def _averaged(table: pd.DataFrame, sigmas: list[str]) -> pd.DataFrame:
    repeats = table.groupby("coefficient", sort=False)
    averaged = repeats[_NUMBERS].mean()
    for name in sigmas:
        for column in ("estimate", "lower", "upper"):
            averaged.loc[name, column] = np.exp(np.log(repeats.get_group(name)[column]).mean())
    # One repeat on a boundary or a ridge is enough to leave the average without an error.
    averaged["status"] = repeats["status"].agg(
        lambda each: next((status for status in each if status != "estimated"), "estimated")
    )
    averaged.loc[averaged["status"] != "estimated", _NUMBERS[1:]] = np.nan
    return averaged


def _about_repeats(first: Fit, table: pd.DataFrame, n_failed: int, repeats: int) -> list[Notice]:
    found = list(first.warnings)
    if n_failed and first.converged:
        message = f"{n_failed} of {repeats} repeats did not converge, and are not in the averages."
        found.insert(0, Notice("failed_repeats", message))
    for status in ("boundary", "redundant"):
        told = {name for each in found if each.code == status for name in each.parameters}
        if names := sorted(set(table.loc[table["status"] == status, "coefficient"]) - told):
            message = f"In some repeats these had the status '{status}': {', '.join(names)}."
            found.append(Notice(status, message, tuple(names)))
    return found
