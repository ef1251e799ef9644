"""A maximum-likelihood fit."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.errors import InputError, Notice
from ipmstan.files import PathLike
from ipmstan.inference.components import components
from ipmstan.inference.estimates import Estimates
from ipmstan.lazy import LazyMethod
from ipmstan.report import fit_tables
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record
from ipmstan.report.population_tables import PopulationTables
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class LatticeReport:
    """The lattice of an exact fit, and its log-likelihood's error as checked on a finer one."""

    error: float
    n_states: int  # in each year
    strides: Mapping[str, float]  # by stage, the longest in any year
    points: Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Cuts:
    """The cuts that a search found, and their profiles."""

    table: pd.DataFrame
    profile: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Fit(NotebookDisplay):
    """What `Study.fit` gives. Intervals are 95%, and what does not exist is NaN."""

    study: Study
    method: str
    engine: str
    converged: bool
    loglik: float
    n_parameters: int
    warnings: tuple[Notice, ...]
    lattice: LatticeReport | None
    seconds: float
    _estimates: Estimates  # its block holds any cuts fixed
    _cuts: Cuts | None = None
    # Tables are made when first asked for, or come whole from a saved file.
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict, init=False)

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def coefficients(self) -> pd.DataFrame:
        """Estimate, se, lower, upper and status: estimated, fixed, boundary, redundant or cut."""

        def table() -> pd.DataFrame:
            smooth = fit_tables.coefficient_table(self._estimates)
            if self._cuts is None:
                return smooth
            cuts = self._cuts.table.assign(se=np.nan, status="cut")[smooth.columns]
            return pd.concat([smooth, cuts.rename_axis("coefficient")])

        return self._table("coefficients", table)

    @property
    def thresholds(self) -> pd.DataFrame:
        """Each cut searched for. It fits alike anywhere `above` one count `up_to` the next.

        `lower` and `upper` span all the cuts that the profile does not rule out.
        """
        if self._cuts is None:
            columns = ["estimate", "above", "up_to", "lower", "upper"]
            return pd.DataFrame(index=pd.Index([], name="cut"), columns=columns, dtype=float)
        return self._cuts.table.copy()

    def threshold_profile(self) -> pd.DataFrame:
        """The log-likelihood with each cut in each gap between counts."""
        return self._searched_cuts().profile.copy()

    @property
    def covariance(self) -> pd.DataFrame:
        """Of the coefficients that are not fixed, on the scales on which they are reported."""
        return fit_tables.covariance_table(self._estimates)

    @property
    def correlation(self) -> pd.DataFrame:
        covariance = self.covariance
        se = np.sqrt(np.diag(covariance))
        return covariance / np.outer(se, se)

    @property
    def components(self) -> "pd.Series[float]":
        """The log-likelihood by data set."""

        def table() -> pd.DataFrame:
            parts = pd.Series(components(self._estimates, self.loglik), dtype=float)
            return parts.rename_axis("data_set").to_frame("loglik")

        return self._table("components", table)["loglik"]

    def rates(self) -> pd.DataFrame:
        """Each rate on its natural scale, by level and year."""
        return self._table("rates", lambda: fit_tables.rate_table(self._estimates))

    def abundance(self) -> pd.DataFrame:
        """The number in each stage, each counted sum and the total, given all the data."""
        return self._table("abundance", lambda: self._population.abundance())

    def growth_rates(self) -> pd.DataFrame:
        """The realised and the asymptotic growth rate from each year's census to the next."""
        return self._table("growth_rates", lambda: self._population.growth_rates())

    def residuals(self) -> pd.DataFrame:
        """Each count, its Kalman prediction from earlier counts, and the standardised error."""
        return self._table("residuals", lambda: fit_tables.residual_table(self._estimates))

    def summary(self) -> str:
        from ipmstan.report.fit_summary import fit_summary

        return fit_summary(self)

    def plot_counts(self) -> "Figure":
        """The counts against the fitted trajectory."""
        from ipmstan.report.plots import plot_counts

        block, point = self._estimates.block, self._estimates.optimum.point
        return plot_counts(block, self.abundance(), block.values(point))

    def plot_rates(self) -> "Figure":
        """Each rate by year."""
        from ipmstan.report.plots import plot_rates

        return plot_rates(self.rates())

    def plot_thresholds(self) -> "Figure":
        """The profile likelihood of each cut."""
        from ipmstan.report.threshold_plot import plot_thresholds

        return plot_thresholds(self._searched_cuts())

    def simulate(self, *, seed: int | None = None) -> Study:
        """The same study with new data, simulated at the estimates."""
        return self.study.simulate(self.coefficients["estimate"].to_dict(), seed=seed)  # type: ignore[arg-type]

    gof = LazyMethod("ipmstan.checks.gof", "gof")
    bootstrap = LazyMethod("ipmstan.checks.bootstrap", "bootstrap")
    deviance_test = LazyMethod("ipmstan.checks.deviance_test", "deviance_test")
    capture_tests = LazyMethod("ipmstan.checks.capture_tests", "capture_tests")
    profile = LazyMethod("ipmstan.inference.profile", "profile")
    redundancy = LazyMethod("ipmstan.inference.redundancy", "redundancy")
    project = LazyMethod("ipmstan.projection.project", "project")
    sensitivity = LazyMethod("ipmstan.projection.sensitivity", "sensitivity")
    report = LazyMethod("ipmstan.report.page", "report")

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan fit --json` prints."""
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "method": self.method,
                "engine": self.engine,
                "seconds": self.seconds,
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "converged": self.converged,
                "loglik": self.loglik,
                "n_parameters": self.n_parameters,
                "aic": self.aic,
                "components": self.components.to_dict(),
                "coefficients": self.coefficients.to_dict("index"),
                "lattice": self.lattice and dataclasses.asdict(self.lattice),
                "thresholds": self._cuts
                and {
                    "cuts": self._cuts.table.to_dict("index"),
                    "profile": table_record(self._cuts.profile),
                },
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the fit, its study and its data to one JSON file, for `ipmstan.load`."""
        from ipmstan.saved.files import save

        save(self, path)

    def __repr__(self) -> str:
        return self.summary()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_population"}

    @functools.cached_property
    def _population(self) -> PopulationTables:
        return PopulationTables(self._estimates)

    def _searched_cuts(self) -> Cuts:
        if self._cuts is None:
            raise InputError(f"{self.study.source}: this fit searched for no threshold's cut.")
        return self._cuts

    def _table(self, name: str, make: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = make()
        return self._tables[name].copy()
