"""Penalised likelihood: alpha log sigma is added, with alpha given or cross-validated."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.checks.replicates import whole_number
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.inference.curvature import Surface
from ipmstan.inference.fit import Fit
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.optimise import maximise, position_at
from ipmstan.inference.options import counted_off, positive_number
from ipmstan.inference.remedies.patient import Patient
from ipmstan.inference.remedies.result import RemedyFit

MOST_ALPHAS = 200


class Penalised:
    """A log-likelihood plus alpha times the log of each of some sigmas."""

    def __init__(self, surface: Surface, block: Block, sigmas: Sequence[str], alpha: float) -> None:
        self._surface, self._alpha = surface, alpha
        self._at = [block.coefficients.free_names.index(name) for name in sigmas]
        with np.errstate(divide="ignore"):
            self._log_least = np.log(block.coefficients.lower_limits[self._at])

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        values, gradients = self._surface.gradients(points)
        logs, slopes = np.logaddexp(self._log_least, points[:, self._at]), np.zeros(points.shape)
        slopes[:, self._at] = np.exp(points[:, self._at] - logs) * np.isfinite(values)[:, None]
        return values + self._alpha * logs.sum(axis=1), gradients + self._alpha * slopes


def penalised(
    patient: Patient, alpha: float | Iterable[float] | None = None, folds: int = 10
) -> RemedyFit:
    folds = whole_number(folds, "folds", 2, 100_000)
    alphas = _alphas(patient, alpha, folds)
    path = _path(patient, sorted({0.0, *alphas}))
    scores = dict.fromkeys(path, np.nan)
    chosen, warnings = alphas[0], []
    if len(alphas) > 1:
        scores = _cross_validated(patient, path, folds)
        usable = [each for each in alphas if np.isfinite(scores[each])]
        if not usable:
            raise ConvergenceError("No alpha could be cross-validated. Give one value of alpha.")
        chosen = max(usable, key=lambda each: scores[each])
        warnings = _about_choice(chosen, alphas, usable)
    fit = path[chosen]
    tables = [
        each.coefficients.reset_index().assign(
            alpha=value, loglik=each.loglik, converged=each.converged, score=scores[value]
        )
        for value, each in path.items()
    ]
    how = " It was chosen by cross-validation of the counts, under the Kalman filter."
    return patient.result(
        "penalty",
        fit,
        coefficients=fit.coefficients,
        n_parameters=fit.n_parameters,
        converged=fit.converged,
        warnings=[*fit.warnings, *warnings],
        meaning=(
            f"Penalty: the estimates maximise the log-likelihood plus alpha log sigma, with alpha"
            f" {chosen:g}.{how * (len(alphas) > 1)} The standard errors come from the penalised"
            " likelihood."
        ),
        settings={"alpha": chosen, "folds": folds if len(alphas) > 1 else None},
        table=pd.concat(tables).set_index("alpha").reset_index(),
    )


def _alphas(patient: Patient, alpha: float | Iterable[float] | None, folds: int) -> list[float]:
    # The log-likelihood of n counts falls like n log sigma, which a larger penalty would outrun.
    n_counts = min(len(each.table.counts) for each in patient.counts)
    if alpha is None:
        doubling = 0.25 * 2.0 ** np.arange(12)
        return [0.0, *doubling[doubling < 0.6 * n_counts * (1 - 1 / folds)].tolist()]
    given = list(alpha) if isinstance(alpha, Iterable) and not isinstance(alpha, str) else [alpha]
    if not 1 <= len(given) <= MOST_ALPHAS:
        raise InputError(f"alpha takes from 1 to {MOST_ALPHAS} values.")
    alphas = sorted({0.0 if each == 0 else positive_number(each, "alpha") for each in given})
    if alphas[-1] >= n_counts - 1:
        raise InputError(
            f"alpha must be below {n_counts - 1}, the number of counts less one."
            " A larger penalty would raise sigma without limit."
        )
    return alphas


def _path(patient: Patient, alphas: list[float]) -> dict[float, Fit]:
    """Each fit has its log-likelihood without the penalty."""
    plain = patient.plain
    if plain.study is not patient.study:
        plain = fit_study(patient.study, plain.method, engine=patient.engine, like=plain)
    path, block, last = {0.0: plain}, plain._estimates.block, None
    for alpha in counted_off(alphas[1:], "Penalties", patient.progress):
        adjust = functools.partial(Penalised, block=block, sigmas=patient.sigmas, alpha=alpha)
        last = fit_study(plain.study, plain.method, engine=patient.engine, like=last, adjust=adjust)
        added = alpha * np.log(last.coefficients.loc[patient.sigmas, "estimate"]).sum()
        # An exact fit already reports its likelihood alone, from the check of its lattice.
        loglik = last.loglik if last.lattice else last._estimates.optimum.value - added
        path[alpha] = dataclasses.replace(last, loglik=float(loglik))
    return path


def _cross_validated(patient: Patient, path: dict[float, Fit], folds: int) -> dict[float, float]:
    """By alpha, the log density of the counts left out, given the data kept and their fit."""
    block = path[0.0]._estimates.block
    whole = patient.engine.load("kalman", block.data)
    fold_of = _folds(block, patient.sigmas, folds)
    scores = dict.fromkeys(path, 0.0)
    for fold in counted_off(sorted(set(fold_of) - {-1}), "Folds", patient.progress):
        kept: Flags = fold_of != fold
        data = block.data | block.counts.stan_data(block.coefficients, kept)
        model = patient.engine.load("kalman", data)
        for alpha, fit in path.items():
            estimates, surface = fit._estimates, Penalised(model, block, patient.sigmas, alpha)
            start = estimates.optimum
            found = maximise(surface, start.point, estimates.geometry, start.scaling)
            gain = position_at(whole, found.point).value - position_at(model, found.point).value
            scores[alpha] += gain if found.converged and fit.converged else np.nan
    return scores


def _folds(block: Block, sigmas: Sequence[str], folds: int) -> Ints:
    """Counts are dealt out in turn. The first census anchors its series, so it is always kept."""
    counts = block.counts
    can_go = np.isin(counts.sigma_names, sigmas) & ~block.censuses.is_first[counts.census]
    if can_go.sum() < 2:
        raise InputError(f"{block.study.source}: there are too few counts to cross-validate.")
    fold_of = np.full(len(counts), -1)
    for data_set in set(counts.data_set[can_go]):
        rows = np.flatnonzero(can_go & (counts.data_set == data_set))
        fold_of[rows] = (np.arange(len(rows)) + data_set) % folds
    return fold_of


def _about_choice(chosen: float, alphas: list[float], usable: list[float]) -> list[Notice]:
    found = []
    if lost := [f"{each:g}" for each in alphas if each not in usable]:
        message = (
            f"Some fits did not converge at alpha {', '.join(lost)}, which could not be chosen."
        )
        found.append(Notice("cross_validation", message))
    if chosen == 0:
        message = (
            "Cross-validation chose alpha 0, so this is the fit without a remedy. To raise sigma"
            " all the same, look at the path and give a value of alpha."
        )
        found.append(Notice("cross_validation", message))
    elif chosen == usable[-1]:
        message = "Cross-validation chose the largest alpha tried. A larger one may do better."
        found.append(Notice("cross_validation", message))
    return found
