"""Fitting every combination of some formulas, and comparing the fits."""

import dataclasses
import itertools
import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.checks.compare import (
    MOST_MODELS,
    Comparison,
    check_comparison_options,
    chosen_criterion,
    compare,
)
from ipmstan.checks.replicates import run_replicates
from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import ConvergenceError, InputError, Notice, suggestion
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import METHODS, fit_study
from ipmstan.report.plain import plain
from ipmstan.saved.fits import from_record, to_record
from ipmstan.study.formulas import parse_formula
from ipmstan.study.specification import parsed
from ipmstan.study.study import Study
from ipmstan.study.study_file import study_record
from ipmstan.study.syntax import explaining


@dataclass(frozen=True, eq=False)
class _FitModel:
    study: Study
    models: list[list[str]]
    method: str | None
    engine: str | Engine

    def __call__(self, index: int, generator: np.random.Generator) -> dict[str, Any]:
        study = self.study.replace(rates=self.models[index])
        return to_record(fit_study(study, self.method, engine=self.engine))


def fit_grid(
    study: Study,
    rates: Mapping[str, Sequence[str]],
    *,
    method: str | None = None,
    engine: str | Engine = "embedded",
    criterion: str | None = None,
    c_hat: float = 1.0,
    sample_size: float | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Fit every combination of formulas, as in ``{"phi": ["1", "frost"], "p": ["1", "sex"]}``.

    Each entry is the right side of that rate's formula, or a whole formula to change its link.
    Other rates stay as they are. Models that cannot be fitted are in the result's `failures`.
    For `criterion`, `c_hat` and `sample_size`, see `ipmstan.compare`.
    """
    began = time.perf_counter()
    check_comparison_options(criterion, c_hat, sample_size)
    if study.counts or study.productivity or study.summaries:
        chosen_criterion(criterion, sample_size or math.nan)
    if method is not None and method not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggestion(str(method), METHODS)}")
    chosen_engine(engine)
    models = _models(study, rates)
    names, formulas = list(models), list(models.values())
    run = run_replicates(
        _FitModel(study, formulas, method, engine),
        len(models),
        seed=0,
        label="Models",
        identity=None if checkpoint is None else plain([study_record(study), formulas, method]),
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    fits: dict[str, Fit] = {names[at]: from_record(each) for at, each in run.results.items()}
    failures = {names[at]: reason for at, reason in run.failures.items()}
    notices = [each for each in run.warnings if each.code != "failed_replicates"]
    if len({fit.method for fit in fits.values()}) > 1:
        message = "The exact likelihood does not suit every model, so all have the Kalman one."
        notices.append(Notice("approximate", message))
        for name in [name for name, fit in fits.items() if fit.method == "exact"]:
            try:
                fits[name] = fit_study(fits[name].study, "kalman", engine=engine)
            except (ConvergenceError, InputError) as error:
                failures[name] = str(error)
                del fits[name]
    if not fits:
        name, reason = next(iter(failures.items()))
        raise InputError(f"No model could be fitted. The first, '{name}', failed thus: {reason}")
    if failures:
        message = f"{len(failures)} of {len(models)} models could not be fitted, and are left out."
        notices.insert(0, Notice("failed_models", message))
    found = compare(fits, criterion=criterion, c_hat=c_hat, sample_size=sample_size)
    return dataclasses.replace(
        found,
        failures=failures,
        warnings=(*notices, *found.warnings),
        seconds=time.perf_counter() - began,
    )


def _models(study: Study, rates: Any) -> dict[str, list[str]]:
    """All the formulas of each model, by a name such as "phi(frost) p(1)"."""
    if not isinstance(rates, Mapping) or not rates:
        raise InputError('Give the formulas to try for each rate, as in {"phi": ["1", "frost"]}.')
    choices = {rate: _choices(study, rate, entries) for rate, entries in rates.items()}
    if (n := math.prod(map(len, choices.values()))) > MOST_MODELS:
        raise InputError(f"The grid has {n:,} models, and the limit is {MOST_MODELS:,}.")
    written = {rate: formula.text for rate, formula in parsed(study).formulas.items()}
    for rate, options in choices.items():
        # A slip of the pen stops the call now, not a share of the models later.
        for text in options.values():
            study.replace(rates=list((written | {rate: text}).values()))
    return {
        " ".join(labels): list(
            (written | {r: choices[r][at] for r, at in zip(choices, labels, strict=True)}).values()
        )
        for labels in itertools.product(*choices.values())
    }


def _choices(study: Study, rate: Any, entries: Any) -> dict[str, str]:
    formulas = parsed(study).formulas
    if rate not in formulas:
        raise InputError(f"The study has no rate '{rate}'. {suggestion(str(rate), formulas)}")
    entries = [entries] if isinstance(entries, str) else entries
    is_list = isinstance(entries, list | tuple) and 0 < len(entries) <= MOST_MODELS
    if not (is_list and all(isinstance(entry, str) for entry in entries)):
        raise InputError(f'Give a list of formulas for \'{rate}\', as in ["1", "factor(year)"].')
    choices: dict[str, str] = {}
    seen = set()
    for entry in entries:
        left, _, right = (side.strip() for side in entry.rpartition("~"))
        text = f"{left or f'{formulas[rate].link}({rate})'} ~ {right}"
        with explaining("the grid", text):
            formula = parse_formula(text)
            if formula.rate != rate:
                raise InputError(f"this is listed under '{rate}'.")
            terms = frozenset(map(frozenset, formula.terms))
            meaning = (formula.link, formula.intercept, terms, formula.threshold)
            if meaning in seen and not formula.random_year:
                raise InputError("this model is listed twice, which would double its weight.")
        seen.add(meaning)
        link = "" if formula.link == formulas[rate].link else f"{formula.link}: "
        choices[f"{rate}({link}{right})"] = text
    return choices
