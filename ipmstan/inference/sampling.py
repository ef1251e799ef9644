"""From a study to its posterior."""

import dataclasses
import re
import time
from typing import Any

import numpy as np

from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.plan import OutOfReachError
from ipmstan.blocks.priors import Priors
from ipmstan.checks.replicates import check_options, chosen_seed, whole_number
from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.inference import notices
from ipmstan.inference.fitting import chosen_block, fit_study, refuse_if_slow
from ipmstan.inference.mcmc import nuts
from ipmstan.inference.mcmc.draws import Draws, Route
from ipmstan.inference.mcmc.routes import Sampler
from ipmstan.inference.mcmc.settings import Settings
from ipmstan.inference.mcmc.target import Target, laplace_frame
from ipmstan.inference.options import positive_number
from ipmstan.inference.posterior import Posterior, assembled
from ipmstan.study.specification import parsed
from ipmstan.study.study import Study

ROUTES = ("importance", "direct")
MAX_CHAINS, MAX_DRAWS, MAX_CLONES = 256, 1_000_000, 10_000
MAX_SAMPLED, MAX_NUMBERS = 4000, 200_000_000
_LEAST_WARMUP = nuts.PILOT_TUNING + nuts.FINAL_TUNING + 10
_RANDOM_EFFECT = re.compile(r"\(\s*1\s*\|[^()]*\)")


def sample(
    study: Study,
    method: str | None = None,
    *,
    engine: str | Engine = "embedded",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 250,
    seed: int | None = None,
    route: str | None = None,
    target_acceptance: float = 0.8,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior with Stan's NUTS, with the population summed out.

    `method` is "kalman" or "exact"; without it, the exact likelihood is used where it applies.
    `draws` and `warmup` are for each chain. The exact posterior is reached by weighting Kalman
    draws where that is reliable, and otherwise directly; `route` forces "importance" or "direct".
    After divergences, `target_acceptance` is raised and the chains are run again.
    """
    return sample_clones(
        study,
        1,
        method,
        engine=engine,
        chains=chains,
        draws=draws,
        warmup=warmup,
        seed=seed,
        route=route,
        target_acceptance=target_acceptance,
        progress=progress,
    )


def sample_clones(
    study: Study,
    n_clones: int,
    method: str | None = None,
    *,
    seed: int | None = None,
    route: str | None = None,
    **options: Any,
) -> Posterior:
    """The posterior with the likelihood raised to the power `n_clones`. The options are those of
    `sample`. Each clone has its own random effects, and those of the first are reported.
    """
    began = time.perf_counter()
    n_clones = whole_number(n_clones, "The number of clones", 1, MAX_CLONES)
    seed = chosen_seed(seed)
    settings = checked_settings(seed, **options)
    if route is not None:
        if route not in ROUTES:
            raise InputError(f"There is no route '{route}'. {suggestion(str(route), ROUTES)}")
        if method == "kalman":
            raise InputError("A route leads to the exact posterior, not to the Kalman one.")
        method = method or "exact"
    block, remarks = sampling_block(study, method)
    try:
        priors = Priors(block, n_clones)
        found = _sampled(Sampler(block, priors, settings), route, is_default=method is None)
    except OutOfReachError as error:
        if method is not None:
            raise
        remarks.append(notices.not_exact(str(error).removeprefix(f"{study.source}: ")))
        block = Block(block.study, "kalman")
        priors = Priors(block, n_clones)
        found = _sampled(Sampler(block, priors, settings), None, is_default=False)
    posterior = assembled(study, block, priors, *found, settings.engine.name, seed, remarks)
    return dataclasses.replace(posterior, seconds=time.perf_counter() - began)


def checked_settings(
    seed: int,
    *,
    engine: str | Engine = "embedded",
    chains: int = 4,
    draws: int = 1000,
    warmup: int = 250,
    target_acceptance: float = 0.8,
    progress: bool | None = None,
) -> Settings:
    check_options(workers=None, executor=None, checkpoint=None, progress=progress)
    if positive_number(target_acceptance, "target_acceptance") >= 1:
        raise InputError(f"target_acceptance must be below 1, not {target_acceptance!r}.")
    return Settings(
        engine=chosen_engine(engine),
        chains=whole_number(chains, "chains", 1, MAX_CHAINS),
        draws=whole_number(draws, "draws", 10, MAX_DRAWS),
        warmup=whole_number(warmup, "warmup", _LEAST_WARMUP, MAX_DRAWS),
        target_acceptance=float(target_acceptance),
        progress=progress,
        generator=np.random.default_rng(seed),
    )


def sampling_block(study: Study, method: str | None) -> tuple[Block, list[Notice]]:
    """The block to sample, with any unknown cuts held at their maximum-likelihood values."""
    formulas = parsed(study).formulas.values()
    cuts = [name for each in formulas for name in each.cut_names if name not in study.fixed]
    if not cuts:
        return chosen_block(study, method)
    # A bad prior should be refused before the search for the cuts, not after it.
    Priors(Block(study.replace(fixed={**study.fixed, **dict.fromkeys(cuts, 0.0)})))
    random = tuple(
        f"{each.rate}.{part}" for each in formulas if each.random_year for part in ("z[", "sd")
    )
    plain = study.replace(
        rates=[_RANDOM_EFFECT.sub("1" if each.intercept else "0", each.text) for each in formulas],
        fixed={name: value for name, value in study.fixed.items() if not name.startswith(random)},
    )
    found = fit_study(plain, method)._estimates.block.study.fixed
    block, remarks = chosen_block(
        study.replace(fixed={**study.fixed, **{name: found[name] for name in cuts}}), method
    )
    message = (
        f"Cuts are not sampled: {notices.listed([f'{name} = {found[name]:g}' for name in cuts])}"
        f" came from maximum likelihood{', without the random effects,' if random else ''} and"
        " stayed there. The intervals do not allow for the uncertainty in that."
    )
    return block, [*remarks, Notice("threshold", message, tuple(cuts))]


def refuse_if_too_many(block: Block, n_draws: int) -> None:
    states = len(block.censuses) * len(block.population.stages)
    numbers = n_draws * (len(block.coefficients.names) + len(block.design.cells) + states)
    if numbers > MAX_NUMBERS:
        raise InputError(
            f"{block.study.source}: the draws would hold {numbers:,} numbers, and the limit is"
            f" {MAX_NUMBERS:,}. Ask for fewer draws."
        )


def _sampled(sampler: Sampler, route: str | None, *, is_default: bool) -> tuple[Draws, Route]:
    block, sampled, settings = sampler.block, sampler.priors.sampled, sampler.settings
    if sampled.size > MAX_SAMPLED:
        raise InputError(
            f"{block.study.source}: there would be {sampled.size:,} coefficients to sample, with"
            f" the clones' random effects, and the limit is {MAX_SAMPLED:,}."
        )
    refuse_if_too_many(block, settings.chains * settings.draws * sampled.n_copies)
    target = Target(block, sampler.priors)
    if not sampled.size and not np.isfinite(target.surface().gradients(np.zeros((1, 0)))[0][0]):
        raise InputError(
            f"{block.study.source}: the data are impossible at the fixed coefficients."
        )
    frame = laplace_frame(target) if sampled.size else None
    if block.method == "kalman" or not len(block.counts):
        return sampler.kalman_draws(frame)
    if is_default:
        centre = frame.centre if frame else np.zeros(0)
        refuse_if_slow(block, sampled.points(centre[None])[0, 0])
    return sampler.exact_draws(frame, route)
