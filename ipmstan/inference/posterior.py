"""A sampled posterior."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.errors import Notice
from ipmstan.files import PathLike
from ipmstan.inference.mcmc import notices
from ipmstan.inference.mcmc.draws import Draws, Quantities, Route, quantities
from ipmstan.inference.notices import about_study
from ipmstan.lazy import LazyMethod
from ipmstan.report import posterior_tables
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Posterior(NotebookDisplay):
    """What `Study.sample` gives. Tables have the mean, sd and central 95% interval of the draws,
    which are equally weighted. What does not exist is NaN.
    """

    study: Study
    method: str
    engine: str
    seed: int
    warnings: tuple[Notice, ...]
    seconds: float
    _block: Block
    _draws: Draws
    _route: Route
    # Tables are made when first asked for, or come whole from a saved file.
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @property
    def route(self) -> str:
        """How the posterior was reached: importance, direct or kalman."""
        return self._route.name

    @property
    def pareto_k(self) -> float | None:
        """Of the importance weights, if any were found, whether or not they were used."""
        return self._route.pareto_k

    @property
    def divergences(self) -> int:
        return int(self._draws.divergent.sum())

    @property
    def converged(self) -> bool:
        """False if the chains plainly disagree. Lesser troubles are in `warnings`."""
        return all(notice.code != "not_converged" for notice in self.warnings)

    @property
    def coefficients(self) -> pd.DataFrame:
        """Mean, sd, lower, upper, ess_bulk, ess_tail, rhat and status: estimated or fixed."""
        return self._tables["coefficients"].copy()

    @property
    def priors(self) -> pd.DataFrame:
        """Each free coefficient's prior, its source, and its overlap with the posterior."""
        return self._tables["priors"].copy()

    def rates(self) -> pd.DataFrame:
        """Each rate on its natural scale, by level and year."""
        return self._table("rates")

    def abundance(self) -> pd.DataFrame:
        """The number in each stage, each counted sum and the total."""
        return self._table("abundance")

    def growth_rates(self) -> pd.DataFrame:
        """The realised and the asymptotic growth rate from each year's census to the next."""
        return self._table("growth_rates")

    def draws(self, of: str = "coefficients") -> pd.DataFrame:
        """The draws of the coefficients, rates, abundance or growth_rates.

        Rows run by chain and draw. Columns have the labels of the rows of the table of that name.
        """
        return posterior_tables.draw_table(self._quantities(of), self._draws.divergent.shape)

    def summary(self) -> str:
        from ipmstan.report.posterior_summary import posterior_summary

        return posterior_summary(self)

    def plot_counts(self) -> "Figure":
        """The counts against the population's posterior."""
        from ipmstan.report.plots import plot_counts

        values = self._block.values(
            self._draws.pooled()[0][:: self._draws.divergent.size // 200 + 1]
        )
        abundance = self.abundance().rename(columns={"mean": "estimate"})
        return plot_counts(self._block, abundance, values.mean(axis=0))

    def plot_rates(self) -> "Figure":
        """Each rate by year."""
        from ipmstan.report.plots import plot_rates

        return plot_rates(self.rates().rename(columns={"mean": "estimate"}))

    def plot_trace(self, coefficients: str | Sequence[str] | None = None) -> "Figure":
        """Each chain's draws in order, with divergences marked."""
        from ipmstan.report.posterior_plots import plot_trace

        return plot_trace(self, coefficients)

    def plot_posterior(self, coefficients: str | Sequence[str] | None = None) -> "Figure":
        """Each coefficient's posterior, against its prior."""
        from ipmstan.report.posterior_plots import plot_posterior

        return plot_posterior(self, coefficients)

    to_arviz = LazyMethod("ipmstan.report.arviz_tree", "to_arviz")
    gof = LazyMethod("ipmstan.checks.gof", "gof")
    project = LazyMethod("ipmstan.projection.project", "project")
    sensitivity = LazyMethod("ipmstan.projection.sensitivity", "sensitivity")
    report = LazyMethod("ipmstan.report.page", "report")

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan sample --json` prints."""
        chains, draws = self._draws.divergent.shape
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "method": self.method,
                "engine": self.engine,
                "seconds": self.seconds,
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "converged": self.converged,
                "seed": self.seed,
                "chains": chains,
                "draws": draws,
                "route": self.route,
                "pareto_k": self.pareto_k,
                "weight_efficiency": self._route.efficiency,
                "lattice_error": self._route.lattice_error,
                "divergences": self.divergences,
                "coefficients": self.coefficients.to_dict("index"),
                "priors": self.priors.to_dict("index"),
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the draws, the study and its data to one JSON file, for `ipmstan.load`."""
        from ipmstan.saved.files import save

        save(self, path)

    def __repr__(self) -> str:
        return self.summary()

    def _resampled(self, n: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
        """The points and paths of `n` draws in random order. None repeats before all are used."""
        points, paths = self._draws.pooled()
        rounds = [generator.permutation(len(points)) for _ in range(n // len(points) + 1)]
        chosen = np.concatenate(rounds)[:n]
        return points[chosen], paths[chosen]

    def _quantities(self, what: str) -> Quantities:
        return quantities(what, self._block, *self._draws.pooled())

    def _table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            self._tables[name] = posterior_tables.summary_table(self._quantities(name))
        return self._tables[name].copy()


def assembled(
    study: Study,
    block: Block,
    priors: Priors,
    draws: Draws,
    route: Route,
    engine: str,
    seed: int,
    remarks: Sequence[Notice],
) -> Posterior:
    """A posterior with its diagnostics and warnings."""
    coefficients = posterior_tables.coefficient_table(block, draws)
    prior_table = posterior_tables.prior_table(block, priors, draws)
    unused = [name for name in priors.given if name in block.coefficients.fixed]
    warnings = (
        *notices.about_sampling(draws, route, coefficients),
        *remarks,
        *notices.about_priors(block, prior_table, unused),
        *about_study(block),
    )
    tables = {"coefficients": coefficients, "priors": prior_table.drop(columns="conflict")}
    return Posterior(study, block.method, engine, seed, warnings, 0.0, block, draws, route, tables)
