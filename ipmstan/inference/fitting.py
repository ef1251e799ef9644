"""From a study to its maximum-likelihood fit."""

import dataclasses
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.plan import OutOfReachError
from ipmstan.blocks.lattice.windows import ByHand
from ipmstan.blocks.possibility import refuse_impossible_counts
from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.inference import notices
from ipmstan.inference.curvature import Surface
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.exact import TOLERANCE, ExactLikelihood, why_not_exact
from ipmstan.inference.fit import Fit, LatticeReport
from ipmstan.inference.geometry import Geometry
from ipmstan.inference.optimise import Optimum
from ipmstan.inference.outliers import can_be_wild, wild_count
from ipmstan.inference.search import ExactOptimum, Search, unchanged
from ipmstan.inference.start import starting_point
from ipmstan.inference.threads import one_blas_thread
from ipmstan.study.specification import parsed
from ipmstan.study.study import Study

METHODS = ("kalman", "exact")
# With three or more stages, the exact likelihood is the default only below this work a gradient.
_QUICK = 3e7
# In populations this small, a boundary of the Kalman likelihood says little about the exact one.
_FEW_ANIMALS = 50


def fit_study(
    study: Study,
    method: str | None = None,
    *,
    engine: str | Engine = "embedded",
    start: Mapping[str, float] | None = None,
    strides: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    like: Fit | None = None,
    adjust: Callable[[Surface], Surface] = unchanged,
) -> Fit:
    """`like` is a fit with the same free coefficients, to start from. For `adjust`, see Search."""
    began = time.perf_counter()
    if method is None and (strides or bounds):
        method = "exact"
    if method == "kalman" and (strides or bounds):
        raise InputError("Strides and bounds belong to the exact likelihood, not the Kalman one.")
    _refuse_random_effects(study)
    cuts = [name for formula in parsed(study).formulas.values() for name in formula.cut_names]
    with one_blas_thread():
        if any(name not in study.fixed for name in cuts):
            from ipmstan.inference.thresholds import fit_thresholds

            return fit_thresholds(
                study,
                method,
                engine=engine,
                start=start,
                strides=strides,
                bounds=bounds,
                adjust=adjust,
            )
        block, remarks = chosen_block(study, method)
        search = Search(block, chosen_engine(engine), adjust, remarks)
        by_hand = _by_hand(block, strides or {}, bounds or {})
        try:
            fit = _fit(study, search, _given_start(block, start, like), by_hand, method is None)
        except OutOfReachError as error:
            if method is not None:
                raise
            block = Block(study, "kalman")
            remark = notices.not_exact(str(error).removeprefix(f"{study.source}: "))
            search = Search(block, search.engine, adjust, [remark])
            fit = _fit(study, search, _given_start(block, start, like), by_hand, False)
    return dataclasses.replace(fit, seconds=time.perf_counter() - began)


def _fit(
    study: Study,
    search: Search,
    start: tuple[Floats | None, Floats | None],
    by_hand: ByHand,
    only_if_quick: bool,
) -> Fit:
    block = search.block
    if block.method == "kalman" or not len(block.counts):
        return _assembled(study, search, search.kalman(*start), None, False)
    search.likelihood.smoother.load_in_background()
    kalman = search.kalman(*start)
    if only_if_quick:
        refuse_if_slow(block, kalman.point)
    found = search.exact(_exact_start(block, kalman), kalman.scaling, by_hand)
    return _assembled(study, search, found.optimum, found, bool(by_hand))


def chosen_block(study: Study, method: str | None) -> tuple[Block, list[Notice]]:
    """The block for the method asked for, or else for the exact likelihood where it applies."""
    if method is not None and method not in METHODS:
        raise InputError(f"There is no method '{method}'. {suggestion(str(method), METHODS)}")
    block = Block(study, method or "exact" if study.counts else "exact")
    refuse_impossible_counts(block)
    if block.method == "exact" and (reason := why_not_exact(block)):
        if method is not None:
            raise InputError(f"{study.source}: {reason}")
        # A start that only the Kalman filter takes is a choice of method in itself.
        is_choice = block.first_census.kind in ("point", "vague")
        return Block(study, "kalman"), [] if is_choice else [notices.not_exact(reason)]
    return block, []


def refuse_if_slow(block: Block, point: Floats) -> None:
    if len(block.population.stages) > 2:
        lattice = ExactLikelihood(block, chosen_engine("embedded")).plan(point[None])
        if lattice.work > _QUICK:
            raise OutOfReachError(
                f"the exact likelihood of {len(block.population.stages)} stages would be slow."
                ' Ask for the method "exact" to run it.'
            )


def _refuse_random_effects(study: Study) -> None:
    for formula in parsed(study).formulas.values():
        if formula.random_year:
            raise InputError(
                f'{study.source}: "{formula.text}" has a random effect, which maximum likelihood'
                " cannot fit. Sample the posterior instead: `ipmstan sample` or study.sample()."
            )


def _given_start(
    block: Block, start: Mapping[str, float] | None, like: Fit | None
) -> tuple[Floats | None, Floats | None]:
    coefficients = block.coefficients
    if (
        like is not None
        and like.converged
        and like._estimates.free_names == coefficients.free_names
    ):
        return like._estimates.point_in(block), like._estimates.optimum.scaling
    if not start:
        return None, None
    coefficients.check(start, "start")
    natural = coefficients.from_names(start, coefficients.natural(starting_point(block)))
    return coefficients.points(natural), None


def _exact_start(block: Block, kalman: Optimum) -> Floats:
    if block.counts.observed.min() > _FEW_ANIMALS or block.is_growth:
        return kalman.point
    start = starting_point(block)
    if not kalman.converged:
        return start
    geometry = Geometry(block, start)
    in_life_cycle = np.zeros(geometry.n_rates, dtype=bool)
    flows = block.dynamics.survival_at, block.dynamics.births_at, block.dynamics.immigrants_at
    for rate in set().union(*map(block.expressions.rates_in, flows)):
        in_life_cycle[block.design.rows[rate]] = True
    point = kalman.point
    for outwards in kalman.boundary.T:
        if (moved := geometry.rates_in(outwards[:, None])).any() and not in_life_cycle[moved].any():
            continue
        movement = geometry.matrix @ outwards
        excess = movement @ geometry.matrix @ (point - start) / (movement @ movement)
        point = point - max(excess - 1, 0) * outwards
    return point


def _by_hand(block: Block, strides: Mapping[str, Any], bounds: Mapping[str, Any]) -> ByHand:
    stages = block.population.stages if len(block.counts) else ()
    for stage in (*strides, *bounds):
        if stage not in stages:
            raise InputError(f"The lattice has no stage '{stage}'. {suggestion(stage, stages)}")
    for stage, stride in strides.items():
        if not (isinstance(stride, int | float | np.number) and 0 < float(stride) < 1e12) or not (
            block.is_growth or stride == int(stride)
        ):
            kind = "a step in the log number" if block.is_growth else "a whole number"
            raise InputError(f"The stride of '{stage}' must be {kind}, above zero.")
    for stage, pair in bounds.items():
        lower, upper = pair if np.shape(pair) == (2,) and np.isreal(pair).all() else (0, 0)
        if not 0 <= lower < upper < 1e15 or (block.is_growth and lower == 0):
            raise InputError(
                f"The bounds of '{stage}' must be a lower and a higher number of animals."
            )
    return ByHand(
        {stages.index(stage): float(stride) for stage, stride in strides.items()},
        {stages.index(stage): (float(low), float(high)) for stage, (low, high) in bounds.items()},
    )


def _assembled(
    study: Study, search: Search, optimum: Optimum, found: ExactOptimum | None, by_hand: bool
) -> Fit:
    block = search.block
    estimates = Estimates(block, optimum, found.effort if found else None)
    warnings = [*notices.about_estimates(estimates), *search.remarks, *notices.about_study(block)]
    if len(block.counts) and can_be_wild(block):
        wild = wild_count(block, search.likelihood.smoother.residuals(optimum.point))
        if wild and not any(wild in remark.message for remark in search.remarks):
            warnings.append(Notice("outlier", f"The model fits very badly: {wild}"))
    lattice, loglik, converged = None, optimum.value, optimum.converged
    if found:
        windows, stages = found.lattice.windows, block.population.stages
        lattice = LatticeReport(
            error=float(found.check.error),
            n_states=windows.n_states,
            strides=dict(zip(stages, windows.stride.max(axis=0).tolist(), strict=True)),
            points=dict(zip(stages, windows.n_points.tolist(), strict=True)),
        )
        loglik = found.check.loglik
        warnings += notices.about_cycles(estimates)
        if not found.check.error < TOLERANCE:
            warnings.insert(0, notices.coarse_lattice(found.check.error, by_hand))
            converged = converged and by_hand
    return Fit(
        study=study,
        method=block.method,
        engine=search.engine.name,
        converged=converged,
        loglik=float(loglik),
        n_parameters=len(optimum.point) - optimum.redundant.shape[1],
        warnings=tuple(warnings),
        lattice=lattice,
        seconds=0.0,
        _estimates=estimates,
    )
