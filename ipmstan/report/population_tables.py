"""A fit's smoothed numbers and growth rates, as tables."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.guide import Moments
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.errors import ConvergenceError
from ipmstan.inference.estimates import Z_95, Estimates
from ipmstan.inference.exact import ExactLikelihood, passes
from ipmstan.inference.kalman import Smoother
from ipmstan.inference.marginals import Marginals

_RIPPLE = 0.01
INTERVAL_COLUMNS = ["estimate", "se", "lower", "upper"]


def reported_sums(block: Block) -> dict[str, Floats]:
    """Each stage, then each sum of stages that is counted, then the total, with their weights."""
    stages = np.array(block.population.stages)
    sums = {
        "+".join(stages[weights > 0]): weights
        for weights in (*np.eye(len(stages)), *block.counts.of)
        if weights.sum() < len(stages) or len(stages) == 1
    }
    return sums if len(stages) == 1 else sums | {"total": np.ones(len(stages))}


def census_labels(block: Block) -> dict[str, Any]:
    censuses = block.censuses
    return {"series": np.array(censuses.series_names)[censuses.series], "year": censuses.years}


class PopulationTables:
    """Intervals allow for both the unseen population and the uncertain coefficients."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates, self._block = estimates, estimates.block
        self._smoother = Smoother(self._block, EmbeddedEngine())

    def abundance(self) -> pd.DataFrame:
        block = self._block
        if not len(block.counts):
            return pd.DataFrame(columns=["stage", "series", "year", *INTERVAL_COLUMNS])
        sums = reported_sums(block)
        weights = np.array(list(sums.values()))
        mean, covariance = self._mean_and_covariance
        centres = mean @ weights.T
        sds = np.sqrt(np.maximum(np.einsum("sa,cab,sb->cs", weights, covariance, weights), 0))
        # On the natural scale, so that a number which the data cannot scale is seen to drift.
        natural = np.exp if block.is_growth else np.asarray
        errors = self._estimates.standard_errors(
            lambda points: natural(self._smoother.moments(points).mean @ weights.T)
        )
        tables = []
        for at, name in enumerate(sums):
            centre, sd, error = centres[:, at], sds[:, at], errors[:, at]
            below, above = self._spreads(at, centre, sd)
            if block.is_growth:
                error = error / np.exp(centre)
            lower = centre - np.hypot(below, Z_95 * error)
            upper = centre + np.hypot(above, Z_95 * error)
            se = np.hypot(sd, error)
            if block.is_growth:
                columns = [np.exp(centre), np.exp(centre) * se, np.exp(lower), np.exp(upper)]
            else:
                # An empty stage should show as zero, not as a trace of rounding.
                columns = [np.maximum(each, 0).round(12) for each in (centre, se, lower, upper)]
            labels = {"stage": name} | census_labels(block)
            tables.append(pd.DataFrame(labels | dict(zip(INTERVAL_COLUMNS, columns, strict=True))))
        return pd.concat(tables, ignore_index=True)

    def growth_rates(self) -> pd.DataFrame:
        """From each year's census to the next: as it happened, and as that year's rates imply."""
        block = self._block
        steps = np.flatnonzero(~block.censuses.is_first) - 1
        if not len(steps):
            return pd.DataFrame(columns=["kind", "series", "year", *INTERVAL_COLUMNS])
        kinds = {"realised": self._realised(steps)}
        if not block.is_growth:
            asymptotic = functools.partial(asymptotic_growth, block)
            rate = asymptotic(self._estimates.optimum.point[None])[0]
            kinds["asymptotic"] = rate, self._estimates.standard_errors(asymptotic)
        labels = {name: column[steps] for name, column in census_labels(block).items()}
        tables = []
        for kind, (rate, se) in kinds.items():
            with np.errstate(all="ignore"):
                factor = np.exp(Z_95 * se / rate)
                columns = dict(
                    zip(INTERVAL_COLUMNS, [rate, se, rate / factor, rate * factor], strict=True)
                )
            tables.append(pd.DataFrame({"kind": kind} | labels | columns))
        return pd.concat(tables, ignore_index=True).replace(np.inf, np.nan)

    def _realised(self, steps: Any) -> tuple[Floats, Floats]:
        is_growth = self._block.is_growth

        def ratios(mean: Floats) -> Floats:
            totals = np.exp(mean[..., 0]) if is_growth else np.maximum(mean.sum(axis=-1), 0)
            # The growth of less than half an animal means nothing.
            before = np.where(is_growth | (totals[..., steps] > 0.5), totals[..., steps], np.nan)
            return totals[..., steps + 1] / before

        mean, covariance = self._mean_and_covariance
        rate = ratios(mean)
        variance = np.maximum(covariance.sum(axis=(1, 2)), 0)
        rough = np.maximum(self._kalman.covariance[0].sum(axis=(1, 2)), 1e-300)
        shared = self._kalman.covariance_with_next[0].sum(axis=(1, 2))[steps]
        correlation = np.clip(shared / np.sqrt(rough[steps]) / np.sqrt(rough[steps + 1]), -1, 1)
        now, then = np.sqrt(variance[steps]) * rate, np.sqrt(variance[steps + 1])
        if is_growth:
            then = then * rate
        else:
            now, then = np.array([now, then]) / np.maximum(mean.sum(axis=1)[steps], 0.5)
        spread = np.sqrt(np.maximum(now**2 + then**2 - 2 * correlation * now * then, 0))
        error = self._estimates.standard_errors(lambda at: ratios(self._smoother.moments(at).mean))
        return rate, np.hypot(spread, error)

    def _spreads(self, at: int, centre: Floats, sd: Floats) -> tuple[Floats, Floats]:
        """The reach of a 95% interval below and above. Small numbers have exact, lopsided ones."""
        marginals = self._marginals
        if marginals is None or self._block.is_growth or at >= len(marginals.values):
            return Z_95 * sd, Z_95 * sd
        values, running = marginals.values[at], np.cumsum(marginals.chances[at], axis=1)
        lower, upper = (
            np.take_along_axis(values, (running >= share).argmax(axis=1)[:, None], 1)[:, 0]
            for share in (0.025, 0.975)
        )
        is_small = (values[:, 1] - values[:, 0] == 1) & (centre < 100)
        below, above = np.maximum(centre - lower, 0), np.maximum(upper - centre, 0)
        return np.where(is_small, below, Z_95 * sd), np.where(is_small, above, Z_95 * sd)

    @property
    def _mean_and_covariance(self) -> tuple[Floats, Floats]:
        if self._marginals:
            return self._marginals.mean, self._marginals.covariance
        # An exact fit whose lattice fails has no numbers, rather than the Kalman smoother's.
        missing = np.nan if self._block.method == "exact" else 0.0
        return self._kalman.mean[0] + missing, self._kalman.covariance[0] + missing

    @functools.cached_property
    def _kalman(self) -> Moments:
        return self._smoother.moments(self._estimates.optimum.point[None])

    @functools.cached_property
    def _marginals(self) -> Marginals | None:
        if self._block.method != "exact":
            return None
        point, effort = self._estimates.optimum.point, self._estimates.effort
        exact = ExactLikelihood(self._block, EmbeddedEngine(), effort)
        if effort is None or not self._estimates.optimum.converged:
            lattice, check = exact.settle(point)
            return exact.marginals(lattice, point, _RIPPLE) if passes(check) else None
        # A Fourier sum's ripples cancel in the likelihood, and nearly so in means and variances.
        while (found := exact.marginals(exact.plan(point[None]), point, _RIPPLE)) is None:
            if not exact.raise_level():
                raise ConvergenceError("No lattice gave the smoothed numbers of this fit.")
        return found


def asymptotic_growth(block: Block, points: Floats) -> Floats:
    """The dominant eigenvalue of each year's projection matrix: by point and later census."""
    later, values = ~block.censuses.is_first, block.values(points)
    matrices = (
        values[:, block.dynamics.survival_at[later]] + values[:, block.dynamics.births_at[later]]
    )
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)
