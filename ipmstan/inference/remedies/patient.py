"""The study that a remedy treats, and what all remedies do with it."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ipmstan.data.datasets import Counts
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.remedies.result import RemedyFit
from ipmstan.inference.thresholds import free_cuts
from ipmstan.study.study import Study


class Patient:
    def __init__(
        self,
        study: Study,
        method: str | None,
        engine: Engine,
        names: str | Sequence[str] | None,
        progress: bool | None,
    ) -> None:
        self._given, self.method, self.engine, self.progress = study, method, engine, progress
        self.counts = _treated(study, [names] if isinstance(names, str) else names)
        self.sigmas = [f"{each.name}.sigma" for each in self.counts]

    @functools.cached_property
    def plain(self) -> Fit:
        """The fit with no remedy."""
        return fit_study(self._given, self.method, engine=self.engine)

    @functools.cached_property
    def study(self) -> Study:
        """The study, with any cuts held where the plain fit puts them."""
        if not (cuts := free_cuts(self._given)):
            return self._given
        found = self.plain.coefficients["estimate"]
        return self._given.replace(fixed={**self._given.fixed, **{n: found[n] for n in cuts}})

    def holding(self, values: Mapping[str, float], method: str | None) -> Fit:
        held = self.study.replace(fixed={**self.study.fixed, **values})
        return fit_study(held, method, engine=self.engine)

    def about_detection(self) -> list[Notice]:
        return [
            Notice(
                "approximate",
                f"'{each.name}' has a detection rate. This remedy compares neighbouring counts, so"
                " it takes any change in detection from year to year for observation error.",
                (f"{each.name}.sigma",),
            )
            for each in self.counts
            if each.detection is not None
        ]

    def result(
        self,
        remedy: str,
        fit: Fit,
        *,
        coefficients: pd.DataFrame,
        n_parameters: int,
        converged: bool,
        warnings: Sequence[Notice],
        meaning: str,
        settings: Mapping[str, Any],
        table: pd.DataFrame,
    ) -> RemedyFit:
        if cuts := free_cuts(self._given):
            coefficients = pd.concat([coefficients, self.plain.coefficients.loc[cuts]])
            meaning += " The cuts are held where the fit without a remedy puts them."
        meaning += (
            " The log-likelihood is that of the real data at these coefficients, with nothing"
            " added. It is not a maximum, so its AIC is too high: choose between models by their"
            " fits without a remedy."
        )
        # The inner fit can be saved and passed on alone, so it must say what it is.
        marked = (*warnings, Notice("remedy", meaning, tuple(self.sigmas)))
        n_parameters += len(cuts)
        return RemedyFit(
            study=self._given,
            remedy=remedy,
            settings=dict(settings),
            fit=dataclasses.replace(
                fit, warnings=marked, n_parameters=n_parameters, converged=converged
            ),
            meaning=meaning,
            warnings=tuple(warnings),
            seconds=0.0,
            _coefficients=coefficients,
            _table=table,
        )


def _treated(study: Study, names: Sequence[str] | None) -> list[Counts]:
    estimated = {
        each.name: each
        for each in study.counts
        if each.error != "poisson" and f"{each.name}.sigma" not in study.fixed
    }
    if not estimated:
        raise InputError(
            f"{study.source}: no observation variance is estimated, so there is nothing to remedy."
            " It takes counts with normal or lognormal error, whose sigma is not fixed."
        )
    for name in names or ():
        if name not in estimated:
            raise InputError(
                f"{study.source}: there are no counts '{name}' with an estimated sigma."
                f" {suggestion(str(name), estimated)}"
            )
    return [each for name, each in estimated.items() if not names or name in names]
