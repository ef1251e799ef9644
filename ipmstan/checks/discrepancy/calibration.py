"""Goodness of fit at a fit's estimates, and the same for each replicate of a calibration."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.checks.discrepancy.cells import Cells
from ipmstan.checks.discrepancy.draws import Draw, draw_discrepancies
from ipmstan.checks.discrepancy.measures import Chosen, Measure, bound_measures
from ipmstan.checks.refits import fitted_study, refit, simulated_study
from ipmstan.data.datasets import Counts
from ipmstan.errors import InputError
from ipmstan.inference.fit import Fit
from ipmstan.inference.normal_draws import NormalDraws
from ipmstan.study.study import Study

_FIELD_DATA = ("table", "arrays", "histories")


@dataclass(frozen=True, eq=False)
class Settings:
    measures: Chosen
    pooling: float
    draws: int
    data_sets: tuple[str, ...]

    def bound(self, cells: Cells, centre: Floats) -> dict[tuple[str, str], Measure]:
        kept = [name for name in cells.kinds if name in self.data_sets]
        return bound_measures(self.measures, cells, centre, self.pooling, kept)


@dataclass(frozen=True, eq=False)
class CalibrationTask:
    """Simulates from `source`, fits the model of `fit`, and gives p_c for each of `keys`."""

    fit: Fit
    source: Fit
    settings: Settings
    keys: list[tuple[str, str]]
    kernel: tuple[str, int] | None  # the kind and size of a bootstrap to draw parameters from

    def __call__(self, index: int, generator: np.random.Generator) -> list[float]:
        study = simulated_study(self.source, generator)
        if self.source is not self.fit:
            study = with_data_of(fitted_study(self.fit), study)
        fit = refit(self.fit, study)
        natural = None
        if self.kernel:
            kind, n = self.kernel
            seed = int(generator.integers(2**31))
            again = fit.bootstrap(kind=kind, replicates=n, seed=seed, workers=1, progress=False)
            natural = again.draws.to_numpy()
        cells = Cells(fit._estimates.block)
        measures = self.settings.bound(cells, fit._estimates.optimum.point)
        draw = parameter_draws(fit, natural)
        found = draw_discrepancies(cells, measures, draw, self.settings.draws, generator)
        p = dict(zip(found.keys, found.p.tolist(), strict=True))
        return [p.get(key, np.nan) for key in self.keys]


def parameter_draws(fit: Fit, bootstrap_estimates: Floats | None) -> Draw:
    """From the estimator's normal distribution, or from a kernel density of these estimates."""
    normal = NormalDraws(fit._estimates)
    if bootstrap_estimates is None:
        return normal.points
    # A coefficient that a replicate could not estimate keeps the fit's own value.
    known = np.where(np.isnan(bootstrap_estimates), fit._estimates.natural, bootstrap_estimates)
    points = fit._estimates.block.coefficients.points(known)
    return functools.partial(_kernel_points, points, normal)


def _kernel_points(
    estimates: Floats, normal: NormalDraws, n: int, generator: np.random.Generator
) -> Floats:
    """The kernel has the normal distribution's shape, which estimates on a boundary cannot
    distort, and Silverman's bandwidth. The result is shrunk to undo the variance that it adds."""
    n_estimates, dimension = estimates.shape
    bandwidth = (4 / (n_estimates * (dimension + 2))) ** (1 / (dimension + 4))
    middle = np.median(estimates, axis=0)
    chosen = estimates[generator.integers(n_estimates, size=n)] - middle
    jitter = bandwidth * (normal.points(n, generator) - normal.centre)
    return normal.within_reach(middle + (chosen + jitter) / np.hypot(1, bandwidth))


def with_data_of(model: Study, data: Study) -> Study:
    """One study's model with the other's field data, matched by the names of the data sets."""
    theirs = {(each.kind, each.name): each for each in data.data_sets}
    changes: dict[str, list[object]] = {}
    for each in model.data_sets:
        if (each.kind, each.name) not in theirs:
            raise InputError(f"simulate_from has no {each.kind} named '{each.name}' to simulate.")
        other = vars(theirs[each.kind, each.name])
        swapped = each.replace(**{key: other[key] for key in _FIELD_DATA if key in other})
        if isinstance(swapped, Counts):
            swapped = _as_its_error_allows(swapped)
        changes.setdefault(each.kind, []).append(swapped)
    return model.replace(**changes)


def _as_its_error_allows(counts: Counts) -> Counts:
    values = counts.table.counts
    if counts.error == "lognormal" and (values <= 0).any():
        raise InputError(f"'{counts.name}' has lognormal error, but was given a count of zero.")
    if counts.error == "poisson":
        values = np.round(values).clip(0)
    return counts.replace(table=dataclasses.replace(counts.table, counts=values))
