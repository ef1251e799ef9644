"""Fitting a study whose rates have thresholds with unknown cuts."""

import dataclasses
import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.blocks.regression import threshold_counts
from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice
from ipmstan.inference.curvature import Surface
from ipmstan.inference.cut_search import CutSearch, Ladder, Placing
from ipmstan.inference.fit import Cuts, Fit
from ipmstan.inference.fitting import chosen_block, fit_study
from ipmstan.inference.search import Search, unchanged
from ipmstan.inference.start import starting_point
from ipmstan.study.specification import parsed
from ipmstan.study.study import Study

MOST_COUNTS = 500
# A cut is no smooth parameter: the gain on each side of the true one is at most exponential,
# so 95% of the time the larger of the two is below this, rather than the usual 1.92.
DROP = -math.log(1 - math.sqrt(0.95))
_FEWEST_EXACT, _MOST_EXACT = 3, 60
_FEW_YEARS = 3


def free_cuts(study: Study) -> list[str]:
    formulas = parsed(study).formulas.values()
    return [name for each in formulas for name in each.cut_names if name not in study.fixed]


def fit_thresholds(
    study: Study,
    method: str | None,
    *,
    engine: str | Engine = "embedded",
    start: Mapping[str, float] | None = None,
    adjust: Callable[[Surface], Surface] = unchanged,
    **lattice: Any,
) -> Fit:
    """Search the cuts under the Kalman filter. An exact fit then compares the best placings."""
    began, engine = time.perf_counter(), chosen_engine(engine)
    anywhere = _holding(study, dict.fromkeys(free_cuts(study), 0.0))
    if not (ladders := _ladders(study, Block(anywhere))):
        return fit_study(anywhere, method, engine=engine, start=start, adjust=adjust, **lattice)
    first = tuple(
        max(len(each.counts) * (n + 1) // (len(each.cuts) + 1), n + 1)
        for each in ladders
        for n in range(len(each.cuts))
    )
    block = chosen_block(_holding(anywhere, _values(ladders, first)), method)[0]
    search = Search(block, engine, adjust)
    cuts = CutSearch(search, ladders, search.kalman(_start(block, start, free_cuts(study))))
    is_settled = cuts.run(first)

    def fit_at(placing: Placing, method: str | None) -> Fit:
        natural = block.coefficients.natural(cuts.found[placing].point)
        values = dict(zip(block.coefficients.names, natural.tolist(), strict=True))
        held = _holding(anywhere, _values(ladders, placing))
        return fit_study(held, method, engine=engine, start=values, adjust=adjust, **lattice)

    fits, is_complete = _best_fits(cuts, fit_at, method)
    best = max(fits, key=lambda placing: (fits[placing].converged, fits[placing].loglik))
    profile = _profile(ladders, cuts, fits)
    table = _cut_table(ladders, best, profile)
    warnings = [*fits[best].warnings, *_about_cuts(ladders, best, block)]
    if not (is_settled and is_complete):
        message = "The search for the cuts was cut short, so other cuts may fit better."
        warnings.append(Notice("threshold", message, tuple(table.index)))
    return dataclasses.replace(
        fits[best],
        study=study,
        n_parameters=fits[best].n_parameters + len(table),
        warnings=tuple(warnings),
        seconds=time.perf_counter() - began,
        _cuts=Cuts(table, profile),
    )


def _holding(study: Study, cuts: Mapping[str, float]) -> Study:
    return study.replace(fixed={**study.fixed, **cuts})


def _start(block: Block, start: Mapping[str, float] | None, cuts: list[str]) -> Any:
    if not (given := {name: value for name, value in (start or {}).items() if name not in cuts}):
        return None
    coefficients = block.coefficients
    coefficients.check(given, "start")
    default = coefficients.natural(starting_point(block))
    return coefficients.points(coefficients.from_names(given, default))


def _ladders(study: Study, block: Block) -> list[Ladder]:
    ladders = []
    for rate, regression in block.design.regressions.items():
        formula = regression.formula
        pairs = zip(formula.cut_names, regression.step_names, strict=True)
        if not (free := {cut: step for cut, step in pairs if cut not in study.fixed}):
            continue
        by_cell = threshold_counts(study, formula, [year for _, year in regression.cells])
        counts, rungs = np.unique(by_cell, return_inverse=True)
        if not len(formula.cut_names) < len(counts) <= MOST_COUNTS:
            raise InputError(
                f'{study.source}: "{formula.text}" needs from {len(formula.cut_names) + 1} to'
                f" {MOST_COUNTS} different counts in the rate's years to search for its cuts, and"
                f" there are {len(counts)}. Give '{next(iter(free))}' a value in fixed."
            )
        is_ordered = not study.fixed.keys() & {*formula.cut_names, *regression.step_names}
        ladders.append(Ladder(rate, counts, rungs, list(free), list(free.values()), is_ordered))
    return ladders


def _by_cut(ladders: list[Ladder]) -> list[tuple[str, Ladder]]:
    return [(name, ladder) for ladder in ladders for name in ladder.cuts]


def _values(ladders: list[Ladder], placing: Placing) -> dict[str, float]:
    """Each cut, midway between the counts on either side of it."""
    return {
        name: float(max(ladder.counts[rung - 1 : rung + 1].mean(), _above(ladder.counts[rung - 1])))
        for (name, ladder), rung in zip(_by_cut(ladders), placing, strict=True)
    }


def _above(count: float) -> float:
    return math.nextafter(count, math.inf)


def _best_fits(
    cuts: CutSearch, fit_at: Callable[[Placing, str | None], Fit], method: str | None
) -> tuple[dict[Placing, Fit], bool]:
    """Exact fits go on until the two likelihoods differ too little for a later placing to win."""
    leader, *rivals = cuts.ranked()
    fits = {leader: fit_at(leader, method)}
    if fits[leader].method == "kalman":
        return fits, True
    for placing in rivals:
        gains = np.array([fit.loglik - cuts.found[each].value for each, fit in fits.items()])
        hope = cuts.found[placing].value + gains.max() + 2 * np.ptp(gains) + 0.5
        if len(fits) >= _FEWEST_EXACT and hope < max(fit.loglik for fit in fits.values()):
            break
        if len(fits) == _MOST_EXACT:
            return fits, False
        fits[placing] = fit_at(placing, "exact")
    return fits, True


def _profile(ladders: list[Ladder], cuts: CutSearch, fits: dict[Placing, Fit]) -> pd.DataFrame:
    """The best log-likelihood met with each cut in each gap between counts."""
    rows = []
    exact = {placing: fit.loglik for placing, fit in fits.items() if fit.method == "exact"}
    kalman = {placing: position.value for placing, position in cuts.found.items()}
    for at, (name, ladder) in enumerate(_by_cut(ladders)):
        # Later entries win, so each gap keeps its highest.
        highest = [
            {placing[at]: found[placing] for placing in sorted(found, key=found.__getitem__)}
            for found in (kalman, exact)
        ]
        rows += [
            (name, *ladder.counts[rung - 1 : rung + 1], loglik, highest[1].get(rung, np.nan))
            for rung, loglik in sorted(highest[0].items())
            if np.isfinite(loglik)
        ]
    return pd.DataFrame(rows, columns=["cut", "above", "up_to", "loglik", "exact_loglik"])


def _cut_table(ladders: list[Ladder], best: Placing, profile: pd.DataFrame) -> pd.DataFrame:
    rows, values = {}, _values(ladders, best)
    likely = profile[profile["loglik"] >= profile["loglik"].max() - DROP]
    for (name, ladder), rung in zip(_by_cut(ladders), best, strict=True):
        own, (above, up_to) = likely[likely["cut"] == name], ladder.counts[rung - 1 : rung + 1]
        reach = min([above, *own["above"]]), max([up_to, *own["up_to"]])
        rows[name] = values[name], above, up_to, *reach
    columns = ["estimate", "above", "up_to", "lower", "upper"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="cut"), columns)


def _about_cuts(ladders: list[Ladder], best: Placing, block: Block) -> list[Notice]:
    found, rungs = [], iter(best)
    for ladder in ladders:
        years = [year for _, year in block.design.regressions[ladder.rate].cells]
        rung_of_year = list(dict(zip(years, ladder.rung_of_cell, strict=True)).values())
        places = sorted(next(rungs) for _ in ladder.cuts)
        fewest = np.bincount(np.searchsorted(places, rung_of_year, side="right")).min()
        if fewest < _FEW_YEARS:
            message = (
                f"One level of '{ladder.rate}' rests on only {fewest} of the years, so its"
                " threshold may describe an odd year rather than density dependence."
            )
            found.append(Notice("threshold", message, tuple(ladder.cuts)))
    return found
