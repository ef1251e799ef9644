"""Draws from the priors alone, and the populations and data that they imply."""

import dataclasses
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.checks.replicates import chosen_seed, whole_number
from ipmstan.errors import InputError, Notice
from ipmstan.inference.mcmc.draws import Quantities, quantities
from ipmstan.inference.sampling import MAX_DRAWS, refuse_if_too_many, sampling_block
from ipmstan.report import posterior_tables
from ipmstan.report.fit_summary import aligned, number, warning_lines
from ipmstan.report.fit_tables import count_labels
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record
from ipmstan.report.posterior_summary import footnotes, prior_texts, without_effects
from ipmstan.simulation.observations import simulate_counts
from ipmstan.simulation.population import simulate_population
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROUNDS = 200
_TABLES = ("rates", "abundance", "growth_rates", "counts")


@dataclass(frozen=True, eq=False, repr=False)
class PriorPredictive(NotebookDisplay):
    """What `Study.sample_prior` gives. Tables have the median and the central 95% of the draws,
    because a population that is drawn from wide priors has no useful mean.
    """

    study: Study
    method: str
    seed: int
    warnings: tuple[Notice, ...]
    seconds: float
    _block: Block
    _priors: pd.DataFrame
    _points: Floats
    _numbers: Floats
    _counts: Floats

    @property
    def table(self) -> pd.DataFrame:
        """Each free coefficient's prior, its source, and its draws' median and interval."""
        return self._priors.join(self._table("coefficients").set_index("coefficient"))

    def rates(self) -> pd.DataFrame:
        return self._table("rates")

    def abundance(self) -> pd.DataFrame:
        return self._table("abundance")

    def growth_rates(self) -> pd.DataFrame:
        return self._table("growth_rates")

    def counts(self) -> pd.DataFrame:
        """Each observed count, beside those that the priors predict."""
        return self._table("counts")

    def draws(self, of: str = "coefficients") -> pd.DataFrame:
        """The draws of the coefficients, rates, abundance, growth_rates or counts."""
        return posterior_tables.draw_table(self._quantities(of), (len(self._points),))

    def simulate(self, draw: int = 1) -> Study:
        """The study with all its data simulated at the coefficients of one draw, from 1 up."""
        draw = whole_number(draw, "draw", 1, len(self._points))
        coefficients = self._block.coefficients
        values = dict(
            zip(coefficients.names, coefficients.natural(self._points[draw - 1]), strict=True)
        )
        held = self.study.replace(fixed=self._block.study.fixed)
        return held.simulate(values, seed=self.seed + draw).replace(fixed=self.study.fixed)

    def summary(self) -> str:
        table = without_effects(self.table, self._block)
        rows = [
            [str(name), text, *map(number, values)]
            for (name, text), values in zip(
                prior_texts(table).items(),
                table[["median", "lower", "upper"]].to_numpy(),
                strict=True,
            )
        ]
        return "\n".join(
            [
                *filter(None, [self.study.title]),
                f"Priors: {len(self._points):,} draws, seed {self.seed}",
                *warning_lines(self.warnings),
                "",
                *aligned([["", "prior", "median", "lower 95%", "upper 95%"], *rows]),
                *footnotes(self._priors, self._block),
            ]
        )

    def plot(self) -> "Figure":
        """The rates and the counts that the priors predict, by year."""
        from ipmstan.report.prior_plot import plot_prior

        return plot_prior(self.rates(), self.counts())

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "method": self.method,
                "engine": None,
                "seconds": self.seconds,
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "seed": self.seed,
                "draws": len(self._points),
                "coefficients": self.table.to_dict("index"),
                **{name: table_record(self._table(name))["columns"] for name in _TABLES},
            }
        )

    def __repr__(self) -> str:
        return self.summary()

    def _quantities(self, what: str) -> Quantities:
        if what == "counts":
            return Quantities(pd.DataFrame(count_labels(self._block)), self._counts)
        return quantities(what, self._block, self._points, self._numbers)

    def _table(self, what: str) -> pd.DataFrame:
        found = self._quantities(what)
        shares = pd.DataFrame(found.values).quantile([0.5, 0.025, 0.975]).to_numpy()
        return found.labels.assign(**dict(zip(["median", "lower", "upper"], shares, strict=True)))


def sample_prior(
    study: Study, method: str | None = None, *, draws: int = 1000, seed: int | None = None
) -> PriorPredictive:
    """Draw coefficients from their priors, and simulate a population and its counts from each.

    Draws that put a rate out of its range are left out, as they are in sampling.
    """
    began = time.perf_counter()
    draws, seed = whole_number(draws, "draws", 1, MAX_DRAWS), chosen_seed(seed)
    generator = np.random.default_rng(seed)
    block, warnings = sampling_block(study, method)
    priors = Priors(block)
    refuse_if_too_many(block, draws)
    points, share = _possible_points(block, priors, draws, generator)
    if share < 0.9:
        message = (
            f"{1 - share:.0%} of the draws put a rate out of its range and were left out, so the"
            " priors in effect are narrower than those listed."
        )
        warnings.append(Notice("truncated_prior", message))
    natural = block.coefficients.natural(points)
    with np.errstate(all="ignore"):
        numbers, rates = simulate_population(block, natural, generator)
        values = block.expressions.evaluate(rates)
        counts = simulate_counts(block, natural, values, numbers, generator)
    labels, seconds = posterior_tables.prior_labels(priors), time.perf_counter() - began
    return PriorPredictive(
        study, block.method, seed, tuple(warnings), seconds, block, labels, points, numbers, counts
    )


def _possible_points(
    block: Block, priors: Priors, n: int, generator: np.random.Generator
) -> tuple[Floats, float]:
    """Draws at which every rate is in range, and their share of all that were tried."""
    kept: list[Floats] = []
    batch = int(np.clip(n, 100, 10_000))
    for _ in range(_MOST_ROUNDS * -(-n // batch)):
        shares = generator.uniform(1e-12, 1 - 1e-12, (batch, len(priors.names)))
        points = priors.sampled.points(priors.sampled.unbounded(priors.at_shares(shares)))[:, 0]
        with np.errstate(all="ignore"):
            rates = block.rates(points)
            is_possible = (block.expressions.out_of_range(rates) <= 1e-12).all(axis=-1)
        kept.append(points[is_possible & np.isfinite(rates).all(axis=-1)])
        if (found := sum(map(len, kept))) >= n:
            return np.concatenate(kept)[:n], found / (batch * len(kept))
    breach = block.expressions.worst_breach(rates[is_possible.argmin()]) or "a rate is too large"
    raise InputError(
        f"{block.study.source}: nearly all draws from the priors are impossible. In one, {breach}."
    )
