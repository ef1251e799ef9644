"""The warnings that go with a posterior, in plain words."""

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.errors import Notice
from ipmstan.inference.mcmc.diagnostics import FAILED_RHAT, GOOD_RHAT, MAX_DEPTH, are_reliable
from ipmstan.inference.mcmc.draws import Draws, Route
from ipmstan.inference.mcmc.lattices import TOLERANCE
from ipmstan.inference.notices import listed

_ENOUGH_DRAWS = 400
# The rule of Garrett and Zeger (2000).
WEAK_OVERLAP = 0.35


def about_sampling(draws: Draws, route: Route, table: pd.DataFrame) -> list[Notice]:
    """Those with the code not_converged come first."""
    found, total = [], draws.divergent.size
    free = table[table["status"] != "fixed"]
    if names := _named(~(free["rhat"] <= FAILED_RHAT)):
        message = (
            f"The chains disagree about {listed(names)} (R-hat above {FAILED_RHAT}), so do not use"
            " these results. Take more draws, simplify the model or give tighter priors."
        )
        found.append(Notice("not_converged", message, names))
    elif names := _named(free["rhat"] > GOOD_RHAT):
        message = (
            f"The chains do not yet agree closely about {listed(names)} (R-hat up to"
            f" {free['rhat'].max():.3f}; it should be below {GOOD_RHAT}). Take more draws."
        )
        found.append(Notice("rhat", message, names))
    found += _about_route(route, total)
    if divergences := int(draws.divergent.sum()):
        message = (
            f"{divergences:,} of {total:,} steps diverged, so the chains may have missed part of"
            " the posterior. Raise target_acceptance towards 1, give tighter priors, or use links"
            " that keep every rate in range."
        )
        found.append(Notice("divergences", message))
    if names := _named(free[["ess_bulk", "ess_tail"]].min(axis=1) < _ENOUGH_DRAWS):
        message = (
            f"There are fewer than {_ENOUGH_DRAWS} effective draws of {listed(names)}, so the"
            " means and intervals are rough. Take more draws."
        )
        found.append(Notice("few_draws", message, names))
    if (share := np.mean(draws.tree_depth >= MAX_DEPTH)) > 0.01:
        message = (
            f"{share:.0%} of the steps were cut short at the sampler's limit. That makes it slow"
            " rather than wrong, and often means that the data cannot tell some coefficients apart."
        )
        found.append(Notice("tree_depth", message))
    return found


def about_priors(block: Block, table: pd.DataFrame, unused: list[str]) -> list[Notice]:
    found = []
    effects = [each.name for each in block.coefficients.listed if each.kind == "effect"]
    if names := _named(table["overlap"].drop(effects, errors="ignore") > WEAK_OVERLAP):
        message = (
            f"Prior and posterior overlap by more than {WEAK_OVERLAP:.0%} for {listed(names)}. The"
            " data may say little there, so try other priors to see how much rests on them."
        )
        found.append(Notice("weakly_identified", message, names))
    if names := _named(table["conflict"]):
        message = (
            f"The posterior of {listed(names)} lies far out in the tail of the prior, or against"
            " its end, so the prior may be holding it back. Check its units, or give a wider one."
        )
        found.append(Notice("prior_conflict", message, names))
    if unused:
        message = f"No prior is used for {listed(unused)}, because a fixed value is given too."
        found.append(Notice("unused_prior", message, tuple(unused)))
    return found


def _about_route(route: Route, n_draws: int) -> list[Notice]:
    found = []
    if route.name == "importance" and not are_reliable(route.pareto_k, route.efficiency, n_draws):
        message = (
            f"The importance weights are unreliable (Pareto k {route.pareto_k:.2f}, with"
            f" {route.efficiency:.0%} of the draws effective), so this may not be the exact"
            ' posterior. Use the route "direct", or leave the route to be chosen.'
        )
        found.append(Notice("pareto_k", message))
    if (error := route.lattice_error or 0) > TOLERANCE:
        size = f"about {error:.2g}" if np.isfinite(error) else "an unknown amount"
        message = (
            f"At the most extreme draws, the lattice puts the log-likelihood out by {size}, and"
            " refining it did not help. The tails of the posterior may be wrong. This happens when"
            " the model fits the counts very badly, or the priors allow absurd populations."
        )
        found.append(Notice("lattice", message))
    return found


def _named(chosen: "pd.Series[bool]") -> tuple[str, ...]:
    return tuple(chosen.index[chosen.to_numpy(dtype=bool)])
