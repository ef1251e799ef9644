"""A fit made with a remedy for zero observation variance."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ipmstan.errors import Notice
from ipmstan.inference.fit import Fit
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import plain, table_record
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class RemedyFit(NotebookDisplay):
    """What `Study.fit_with_remedy` gives. `meaning` says in words what its numbers are.

    `fit` is a Fit of the real data at these coefficients, for rates, abundance and plots.
    """

    study: Study
    remedy: str
    settings: Mapping[str, Any]
    fit: Fit
    meaning: str
    warnings: tuple[Notice, ...]
    seconds: float
    _coefficients: pd.DataFrame
    _table: pd.DataFrame

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimate, se, lower, upper and status, as for a Fit."""
        return self._coefficients.copy()

    @property
    def table(self) -> pd.DataFrame:
        """The spline by count, the path by alpha and coefficient, or each repeat's estimates."""
        return self._table.copy()

    @property
    def method(self) -> str:
        return self.fit.method

    @property
    def engine(self) -> str:
        return self.fit.engine

    @property
    def converged(self) -> bool:
        return self.fit.converged

    @property
    def loglik(self) -> float:
        """Of the real data at these coefficients, with no penalty. It is not a maximum."""
        return self.fit.loglik

    @property
    def n_parameters(self) -> int:
        """Sigma counts, since every remedy takes it from the data."""
        return self.fit.n_parameters

    @property
    def aic(self) -> float:
        """From `loglik`, so above the model's true AIC. Not for choosing between models."""
        return self.fit.aic

    def summary(self) -> str:
        from ipmstan.report.remedies import remedy_summary

        return remedy_summary(self)

    def plot(self) -> "Figure":
        """The spline, the path over alpha with its cross-validation, or the repeats."""
        from ipmstan.report.remedies import plot_remedy

        return plot_remedy(self)

    def to_dict(self) -> dict[str, Any]:
        """The keys of a fit's JSON, and `remedy`."""
        about = {"name": self.remedy, **self.settings, "meaning": self.meaning}
        return self.fit.to_dict() | plain(
            {
                "seconds": self.seconds,
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "coefficients": self._coefficients.to_dict("index"),
                "remedy": about | {"table": table_record(self._table)},
            }
        )

    def __repr__(self) -> str:
        return self.summary()
