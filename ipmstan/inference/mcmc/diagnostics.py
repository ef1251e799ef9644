"""R-hat, effective sizes, Pareto smoothing and the overlap of prior and posterior."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from arviz_stats.base import array_stats

from ipmstan.arrays import Floats, Ints

GOOD_RHAT, FAILED_RHAT = 1.01, 1.1
MAX_DEPTH = 10
_LEAST_EFFICIENCY, _EVEN = 0.3, 0.95
_OVERLAP_BINS = 25


def r_hat(draws: Floats) -> Floats:
    """Rank-normalised and split, from draws by chain, draw and quantity."""
    if len(draws) == 1:
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, draws.shape[1] // 2, draws.shape[2])
    return _by_quantity(array_stats.rhat, draws)


def bulk_size(draws: Floats) -> Floats:
    return _by_quantity(array_stats.ess, draws, method="bulk")


def tail_size(draws: Floats) -> Floats:
    return _by_quantity(array_stats.ess, draws, method="tail", prob=(0.05, 0.95))


def _by_quantity(statistic: Callable[..., Floats], draws: Floats, **options: object) -> Floats:
    found = np.full(draws.shape[-1], np.nan)
    if (varies := np.ptp(draws, axis=(0, 1)) > 0).any():
        with warnings.catch_warnings(action="ignore"):
            found[varies] = statistic(draws[..., varies], chain_axis=0, draw_axis=1, **options)
    return found


@dataclass(frozen=True, eq=False)
class Weights:
    """Pareto-smoothed importance weights that sum to one."""

    weights: Floats
    pareto_k: float

    @property
    def efficiency(self) -> float:
        """The share of the draws that stays effective."""
        return float(1 / (self.weights**2).sum() / len(self.weights))


def are_reliable(pareto_k: float | None, efficiency: float | None, n_draws: int) -> bool:
    if pareto_k is None or efficiency is None:
        return False
    # Few draws call for a lower k, unless the weights are so even that they hardly matter.
    limit = 0.7 if efficiency > _EVEN else min(0.7, 1 - 1 / math.log10(n_draws))
    return pareto_k < limit and efficiency > _LEAST_EFFICIENCY


def smoothed_weights(log_ratios: Floats) -> Weights:
    """A draw whose ratio does not exist has no weight."""
    known = np.isfinite(log_ratios)
    weights = np.zeros(len(known))
    if known.sum() < max(30, len(known) / 2):
        return Weights(weights + 1 / len(known), np.inf)
    if np.ptp(log_ratios[known]) < 1e-9:
        return Weights(known / known.sum(), 0.0)
    with warnings.catch_warnings(action="ignore"):
        try:
            # ArviZ takes log-likelihoods to leave out, which are ratios turned upside down.
            log_weights, k = array_stats.psislw(-log_ratios[known])
        except ValueError:
            log_weights, k = log_ratios[known] - log_ratios[known].max(), np.inf
    weights[known] = np.exp(log_weights)
    return Weights(weights / weights.sum(), float(k) if np.isfinite(k) else np.inf)


def resampled(weights: Floats, n: int, generator: np.random.Generator) -> Ints:
    """Systematic resampling. It keeps the order, so a repeated draw shows as autocorrelation."""
    running = np.cumsum(weights) / weights.sum()
    places = (generator.random() + np.arange(n)) / n
    return np.minimum(np.searchsorted(running, places, side="right"), len(weights) - 1)


def overlap(shares: Floats) -> Floats:
    """The area under both densities, from the prior's distribution function at each draw."""
    edges = np.quantile(shares, np.linspace(0, 1, _OVERLAP_BINS + 1), axis=0)
    return np.minimum(np.diff(edges, axis=0), 1 / _OVERLAP_BINS).sum(axis=0)
