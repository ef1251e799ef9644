"""Comparing fits to the same data: information criteria, likelihood ratios and averaging."""

import dataclasses
import functools
import itertools
import math
import numbers
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.checks.comparison import averaging, same_data
from ipmstan.checks.comparison.nesting import LikelihoodRatio, is_nested, likelihood_ratio
from ipmstan.errors import ConvergenceError, InputError, Notice, suggestion
from ipmstan.inference.fit import Fit
from ipmstan.inference.notices import listed
from ipmstan.inference.thresholds import free_cuts
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CRITERIA = ("aic", "aicc")
MOST_MODELS = 2000
MOST_TESTED = 30  # the best models, every pair of which is examined for nesting


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(NotebookDisplay):
    """What `compare` and `Study.fit_grid` give. What does not exist is NaN."""

    table: pd.DataFrame  # a row for each model, the best first
    fits: Mapping[str, Fit]
    criterion: str  # the column that gives the differences and weights
    c_hat: float
    sample_size: float
    method: str
    engine: str
    seconds: float
    warnings: tuple[Notice, ...]
    failures: Mapping[str, str] = field(default_factory=dict)  # the reason, by model

    @property
    def best(self) -> Fit:
        return self.fits[self.table.index[0]]

    def tests(self) -> pd.DataFrame:
        """The likelihood-ratio test for each nested pair among the 30 best converged models."""
        return self._tests.copy()

    def likelihood_ratio(
        self, simpler: str, general: str, *, assume_nested: bool = False
    ) -> LikelihoodRatio:
        """One test. `assume_nested` is for models that you know to be nested, if we cannot tell."""
        for name in (simpler, general):
            if name not in self.fits:
                raise InputError(f"There is no model '{name}'. {suggestion(str(name), self.fits)}")
            if not self.fits[name].converged:
                raise ConvergenceError(f"'{name}' did not converge, so it cannot be tested.")
        small, large = self.fits[simpler], self.fits[general]
        if small.n_parameters >= large.n_parameters:
            raise InputError(
                f"'{simpler}' has {small.n_parameters} parameters and '{general}' has"
                f" {large.n_parameters}. The simpler model comes first, and must have fewer."
            )
        if not (assume_nested or is_nested(small, large)):
            raise InputError(
                f"'{simpler}' does not appear to be a special case of '{general}', so compare them"
                " by AIC. If you know that it is one, pass assume_nested=True."
            )
        return likelihood_ratio((simpler, general), small, large, self.c_hat)

    def rates(self) -> pd.DataFrame:
        """Model-averaged rates by level and year, with unconditional standard errors.

        A rate is averaged over the models that can estimate it. `weight` is their total weight.
        """
        return self._rates.copy()

    def abundance(self) -> pd.DataFrame:
        """The model-averaged size of each closed population."""
        return averaging.averaged_sizes(*self._weighted, self.c_hat)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Each model's own coefficients, with standard errors and intervals inflated by c-hat."""
        return averaging.inflated_coefficients(self.fits, self.c_hat)

    def summary(self) -> str:
        from ipmstan.report.comparison_summary import comparison_summary

        return comparison_summary(self)

    def plot(self) -> "Figure":
        """The weight of each model."""
        from ipmstan.report.comparison_plots import plot_weights

        return plot_weights(self.table, self.criterion)

    def plot_rates(self) -> "Figure":
        """The model-averaged rates by year."""
        from ipmstan.report.plots import plot_rates

        return plot_rates(self.rates())

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan compare --json` prints."""
        names = ("method", "engine", "seconds", "criterion", "c_hat", "sample_size", "failures")
        tables = (self.tests, self.rates, self.abundance)
        return plain(
            {
                "format_version": FORMAT_VERSION,
                **{name: getattr(self, name) for name in names},
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "table": table_record(self.table),
                "coefficients": table_record(self.coefficients),
                **{make.__name__: table_record(make()) for make in tables},
            }
        )

    def __repr__(self) -> str:
        return self.summary()

    @property
    def _weighted(self) -> tuple[list[Fit], Any]:
        weights = self.table["weight"].dropna()
        return [self.fits[name] for name in weights.index], weights.to_numpy()

    @functools.cached_property
    def _rates(self) -> pd.DataFrame:
        return averaging.averaged_rates(*self._weighted, self.c_hat)

    @functools.cached_property
    def _tests(self) -> pd.DataFrame:
        best = self.table[self.table["converged"]].head(MOST_TESTED)
        names = best.sort_values("n_parameters", kind="stable").index
        rows = [
            likelihood_ratio((a, b), small, large, self.c_hat)
            for (a, small), (b, large) in itertools.combinations(
                [(name, self.fits[name]) for name in names], 2
            )
            if small.n_parameters < large.n_parameters and is_nested(small, large)
        ]
        return pd.DataFrame(rows, columns=list(LikelihoodRatio._fields))


def compare(
    fits: Mapping[str, Fit] | Sequence[Fit],
    *,
    criterion: str | None = None,
    c_hat: float = 1.0,
    sample_size: float | None = None,
) -> Comparison:
    """Rank maximum-likelihood fits to the same data. Give a list, or a dict of names and fits.

    `criterion` is "aic" or "aicc". By default it is AICc where there is a sample size: the one
    given, or in a study of marked animals alone, the number of releases. With `c_hat` above 1 it
    becomes QAIC or QAICc, test statistics are divided by it, and variances are multiplied by it.
    """
    began = time.perf_counter()
    check_comparison_options(criterion, c_hat, sample_size)
    named = _named(fits)
    notices = same_data.check_comparable(named)
    first = next(iter(named.values()))
    size = sample_size or same_data.sample_size(first._estimates.block)
    criterion = chosen_criterion(criterion, size)
    if c_hat < 1:
        message = f"A c-hat of {c_hat:.3g} shows no overdispersion, so 1 was used."
        notices.append(Notice("c_hat", message))
    c_hat = max(float(c_hat), 1.0)
    criterion = f"q{criterion}" if c_hat > 1 else criterion
    table = _ranked(named, criterion, c_hat, size)
    return Comparison(
        table=table,
        fits=named,
        criterion=criterion,
        c_hat=c_hat,
        sample_size=float(size),
        method=first.method,
        engine=", ".join(dict.fromkeys(fit.engine for fit in named.values())),
        seconds=time.perf_counter() - began,
        warnings=(*_notices(named, table, c_hat), *notices),
    )


def check_comparison_options(criterion: Any, c_hat: Any, sample_size: Any) -> None:
    if criterion is not None and criterion not in CRITERIA:
        raise InputError(
            f"There is no criterion '{criterion}'. Give 'aic' or 'aicc'; with c_hat above 1 they"
            " become QAIC and QAICc."
        )
    for name, value in (
        ("c_hat", c_hat),
        ("sample_size", 1 if sample_size is None else sample_size),
    ):
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and 0 < value < 1e15):
            raise InputError(f"{name} must be a number above zero, not {value!r}.")


def chosen_criterion(criterion: str | None, size: float) -> str:
    if criterion == "aicc" and math.isnan(size):
        raise InputError(
            "AICc needs a sample size, and an integrated model has no agreed one. Give sample_size,"
            " or use AIC."
        )
    return criterion or ("aic" if math.isnan(size) else "aicc")


def _named(fits: Any) -> dict[str, Fit]:
    if not isinstance(fits, Mapping | list | tuple) or not 0 < len(fits) <= MOST_MODELS:
        raise InputError(f"Give a list of fits, or a dict of names and fits: 1 to {MOST_MODELS:,}.")
    given = fits.items() if isinstance(fits, Mapping) else enumerate(fits, start=1)
    for name, fit in given:
        codes = {each.code for each in fit.warnings} if isinstance(fit, Fit) else set()
        if hasattr(fit, "remedy") or "remedy" in codes:
            raise InputError(
                f"Model {name!r} was fitted with a remedy for zero variance, so its log-likelihood"
                " is no maximum and its AIC means nothing. Compare plain fits, or hold sigma at one"
                " value in every model with `fixed`."
            )
        if not isinstance(fit, Fit):
            raise InputError(
                f"Model {name!r} is a {type(fit).__name__}. Only what study.fit() gives can be"
                " compared by its likelihood."
            )
    if isinstance(fits, Mapping):
        return {str(name): fit for name, fit in fits.items()}
    # Name each model by the formulas that are not common to all.
    common = set.intersection(*(set(fit.study.rates) for fit in fits))
    names = ["; ".join(text for text in fit.study.rates if text not in common) for fit in fits]
    return {
        name if name and names.count(name) == 1 else f"model {number}: {name}".rstrip(": "): fit
        for number, (name, fit) in enumerate(zip(names, fits, strict=True), start=1)
    }


def _ranked(fits: Mapping[str, Fit], criterion: str, c_hat: float, size: float) -> pd.DataFrame:
    rows = [(fit.loglik, fit.n_parameters, fit.converged) for fit in fits.values()]
    given = pd.DataFrame(rows, pd.Index(list(fits), name="model"), ["loglik", "k", "converged"])
    if not given["converged"].any():
        raise ConvergenceError("None of the fits converged, so there is nothing to compare.")
    loglik, k = given["loglik"].where(given["converged"]), given["k"]
    correction = 2 * k * (k + 1) / (size - k - 1).where(size > k + 1)
    table = pd.DataFrame({"loglik": given["loglik"], "n_parameters": k})
    for prefix, divisor in (("", 1.0), ("q", c_hat)):
        table[f"{prefix}aic"] = 2 * k - 2 * loglik / divisor
        table[f"{prefix}aicc"] = table[f"{prefix}aic"] + correction
    if table[criterion].isna().all():
        raise InputError(f"A sample size of {size:g} is too small for any model's AICc. Use AIC.")
    table["delta"] = table[criterion] - table[criterion].min()
    support = np.exp(-table["delta"] / 2)
    table = table.assign(weight=support / support.sum(), converged=given["converged"])
    return table.sort_values("delta", kind="stable")


def _notices(fits: Mapping[str, Fit], table: pd.DataFrame, c_hat: float) -> list[Notice]:
    def warned(code: str) -> Any:
        codes = [{each.code for each in fits[name].warnings} for name in table.index]
        return np.array([code in each for each in codes]) & (table["weight"] > 0.01)

    has_cuts = np.array([bool(free_cuts(fits[name].study)) for name in table.index])
    unranked = table["converged"] & table["weight"].isna()
    cases = [
        ("not_converged", ~table["converged"], "did not converge, and so have no weight"),
        ("sample_size", unranked, "have too many parameters for AICc, and so have no weight"),
        (
            "boundary",
            warned("boundary"),
            "have estimates on a boundary, which add no variance to averages",
        ),
        (
            "redundant",
            warned("redundant"),
            "have rates that they cannot estimate, which averages leave out",
        ),
        ("lattice", warned("lattice"), "have a log-likelihood from too coarse a lattice"),
        ("threshold", has_cuts, "have thresholds, for which AIC is only a rough guide"),
    ]
    found = [
        Notice(code, f"These models {trouble}: {listed([repr(n) for n in table.index[chosen]])}.")
        for code, chosen, trouble in cases
        if chosen.any()
    ]
    rates = [set(fit._estimates.block.design.rows) for fit in fits.values()]
    if partial := sorted(set.union(*rates) - set.intersection(*rates)):
        message = (
            f"Only some models have {listed(partial)}. Rates are averaged by name, over the models"
            " that have them, so check that a name means the same in each."
        )
        found.append(Notice("averaging", message))
    if c_hat > 1 and next(iter(fits.values())).study.counts:
        message = "c-hat divides the whole log-likelihood, including that of the counts."
        found.append(Notice("c_hat", message))
    return found
