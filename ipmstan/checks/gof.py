"""Goodness of fit by calibrated simulation (Besbeas and Morgan 2014), and Bayesian p-values."""

import math
import numbers
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.checks import refits
from ipmstan.checks.bootstrap import Bootstrap
from ipmstan.checks.discrepancy import verdicts
from ipmstan.checks.discrepancy.calibration import (
    CalibrationTask,
    Settings,
    parameter_draws,
    with_data_of,
)
from ipmstan.checks.discrepancy.cells import Cells
from ipmstan.checks.discrepancy.draws import Discrepancies, Draw, draw_discrepancies
from ipmstan.checks.discrepancy.measures import FOR_COUNTS, chosen_measures
from ipmstan.checks.discrepancy.residuals import cell_table
from ipmstan.checks.discrepancy.result import GoodnessOfFit
from ipmstan.checks.replicates import (
    MOST_REPLICATES,
    Replicates,
    check_options,
    chosen_seed,
    progress_bar,
    run_replicates,
    whole_number,
)
from ipmstan.errors import InputError, Notice, suggestion
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit

if TYPE_CHECKING:
    from ipmstan.inference.posterior import Posterior

MOST_DRAWS = 1_000_000
_DRAWS_FOR_A_CENTRE = 200


def gof(
    fit: "Fit | Posterior",
    *,
    draws: int = 1000,
    measures: Any = None,
    data_sets: str | Sequence[str] | None = None,
    pooling: float = 2.0,
    calibrate: int = 0,
    simulate_from: Fit | None = None,
    kernel: Bootstrap | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Check how well the model fits each data set.

    At each of `draws` parameter values, matched data are simulated. The p-value is the share of
    draws at which they lie further from the model than the real data do. Parameters come from the
    estimator's normal distribution, from a kernel density of the bootstrap given as `kernel`, or
    from the posterior.

    `measures` is a list of names and functions, or a dictionary that names them. By default all
    that apply are used: freeman_tukey, pearson (cells pooled until they expect `pooling`),
    deviance, mape, mpe, smape and mahalanobis. A function takes one data set's `observed` and
    `expected` cells, and their labels if it has an argument `cells`. It returns a number, or None
    to pass that data set over. `data_sets` names those to check; by default, all.

    `calibrate` is a number of studies to simulate from the fit, or from the fit `simulate_from`.
    Each is refitted and checked, which shows how unusual the real p-values are. These replicates
    run on `workers` processes or an `executor`, and resume from the file `checkpoint`.
    """
    began = time.perf_counter()
    check_options(workers=workers, executor=executor, checkpoint=checkpoint, progress=progress)
    calibrate = whole_number(0 if calibrate is None else calibrate, "calibrate", 0, MOST_REPLICATES)
    _check_calibration(fit, calibrate, simulate_from, kernel, checkpoint)
    cells = Cells(fit._estimates.block if isinstance(fit, Fit) else fit._block)
    settings = _settings(cells, measures, data_sets, pooling, draws)
    draw, centre = _parameters(fit, kernel)
    bound = settings.bound(cells, centre)
    if not bound:
        raise InputError("None of these measures applies to these data sets.")

    replicates = Replicates(chosen_seed(seed), {}, {}, ())
    if calibrate and isinstance(fit, Fit):
        source = simulate_from or fit
        resampling = None if kernel is None else (kernel.kind, kernel.replicates)
        # A function of the user's is known by what it does.
        trial = draw_discrepancies(
            cells, bound, lambda *_: centre[None], 1, np.random.default_rng(0)
        )
        identity = [
            *map(refits.identity_of, (fit, source)),
            *(settings.draws, settings.pooling, resampling, trial.keys),
            [f"{value:.4g}" for value in trial.observed[:, 0]],
        ]
        replicates = run_replicates(
            CalibrationTask(fit, source, settings, list(bound), resampling),
            calibrate,
            seed=seed,
            label="Calibration",
            identity=identity,
            workers=workers,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
        )
        refits.require_results(replicates, 1)
    generator = np.random.default_rng(replicates.seed)
    with progress_bar("Goodness of fit", settings.draws, progress) as advance:
        found = draw_discrepancies(cells, bound, draw, settings.draws, generator, advance)

    replicated = np.array(list(replicates.results.values()), float).reshape(-1, len(bound))
    table = _table(found, replicated)
    from_other = simulate_from is not None and simulate_from is not fit
    # Counts that fit badly inflate their own error, and then seem to fit too well.
    used = [settings.measures[name] for _, name in bound]
    two_sided = np.array([callable(each) or each in FOR_COUNTS for each in used])
    inherited = refits.about_fit(fit) if isinstance(fit, Fit) else fit.warnings
    at_centre = cell_table(cells, centre, generator)
    return GoodnessOfFit(
        table=table,
        verdicts=verdicts.verdict_table(
            table, None if from_other else replicated, two_sided, cells.kinds
        ),
        discrepancies=_long(
            found.keys,
            "draw",
            np.arange(settings.draws),
            observed=found.observed,
            simulated=found.simulated,
        ),
        cells=at_centre[at_centre["data_set"].isin(settings.data_sets)].reset_index(drop=True),
        calibration=_long(found.keys, "replicate", list(replicates.results), p=replicated.T),
        parameters="kernel" if kernel else "normal" if isinstance(fit, Fit) else "posterior",
        draws=settings.draws,
        pooling=settings.pooling,
        replicates=calibrate,
        from_other_model=from_other,
        failures=replicates.failures,
        method=fit.method,
        engine=refits.ENGINE,
        seed=replicates.seed,
        seconds=time.perf_counter() - began,
        warnings=(*replicates.warnings, *_notices(found, len(replicated)), *inherited),
    )


def _check_calibration(
    fit: Any, calibrate: int, simulate_from: Any, kernel: Any, checkpoint: Any
) -> None:
    if not isinstance(fit, Fit):
        if calibrate or simulate_from is not None or kernel is not None:
            raise InputError("calibrate, simulate_from and kernel need a fit, not a posterior.")
    else:
        refits.require_convergence(fit, "its goodness of fit cannot be judged")
    for name, value in (("simulate_from", simulate_from), ("checkpoint", checkpoint)):
        if value is not None and not calibrate:
            raise InputError(f"{name} belongs to a calibration, so give calibrate too.")
    if simulate_from is not None:
        if not isinstance(simulate_from, Fit):
            raise InputError("simulate_from must be the fit of another model, from study.fit().")
        refits.require_convergence(simulate_from, "it cannot be simulated from")
        with_data_of(fit.study, simulate_from.study)
    if kernel is not None and not (isinstance(kernel, Bootstrap) and kernel._is_of(fit)):
        raise InputError("kernel must be a bootstrap of this fit, from fit.bootstrap().")


def _settings(cells: Cells, measures: Any, data_sets: Any, pooling: Any, draws: Any) -> Settings:
    if not (isinstance(pooling, numbers.Real) and 0 <= float(pooling) < math.inf):
        raise InputError(f"pooling must be a number of animals, zero or more, not {pooling!r}.")
    if data_sets is None:
        data_sets = cells.kinds
    names = tuple(
        map(
            str,
            data_sets if np.iterable(data_sets) and not isinstance(data_sets, str) else [data_sets],
        )
    )
    for name in names:
        if name not in cells.kinds:
            raise InputError(f"There is no data set '{name}'. {suggestion(name, cells.kinds)}")
    n = whole_number(draws, "draws", 1, MOST_DRAWS)
    return Settings(chosen_measures(measures), float(pooling), n, names)


def _parameters(fit: "Fit | Posterior", kernel: Bootstrap | None) -> tuple[Draw, Floats]:
    """How to draw points, and a central one."""
    if isinstance(fit, Fit):
        estimates = None if kernel is None else kernel.draws.to_numpy()
        return parameter_draws(fit, estimates), fit._estimates.optimum.point

    def draw(n: int, generator: np.random.Generator) -> Floats:
        return np.asarray(fit._resampled(n, generator)[0])

    return draw, draw(_DRAWS_FOR_A_CENTRE, np.random.default_rng(0)).mean(axis=0)


def _table(found: Discrepancies, replicated: Floats) -> pd.DataFrame:
    p, n = found.p, found.n_usable
    table = pd.DataFrame(found.keys, columns=["data_set", "measure"])
    # Even a share of exactly 0 or 1 has an error.
    eased = (n * p + 0.5) / (n + 1)
    table = table.assign(p=p, se=np.sqrt(eased * (1 - eased) / np.maximum(n, 1)), draws=n)
    if len(replicated):
        lower, median, upper = pd.DataFrame(replicated).quantile([0.025, 0.5, 0.975]).to_numpy()
        place = verdicts.calibrated(p, replicated)
        error = np.sqrt(place * (1 - place) / len(replicated))
        table = table.assign(
            calibrated=place, calibrated_se=error, lower=lower, median=median, upper=upper
        )
    return table


def _long(keys: list[tuple[str, str]], unit: str, units: Any, **values: Floats) -> pd.DataFrame:
    """A row for each key and unit, from arrays with a row for each key."""
    columns: dict[str, Any] = {
        name: pd.Categorical(labels, list(dict.fromkeys(labels))).repeat(len(units))
        for name, labels in zip(("data_set", "measure"), zip(*keys, strict=True), strict=True)
    }
    columns[unit] = np.tile(np.array(units, dtype=np.int32), len(keys))
    return pd.DataFrame(columns | {name: each.ravel() for name, each in values.items()}, copy=False)


def _notices(found: Discrepancies, n_replicates: int) -> list[Notice]:
    notices, n = [], found.observed.shape[1]
    if short := [
        f"{data_set} {measure} ({n - usable:,})"
        for (data_set, measure), usable in zip(found.keys, found.n_usable.tolist(), strict=True)
        if usable < n
    ]:
        message = (
            f"Some of the {n:,} draws gave a measure no value, as when every count is zero, and"
            f" are left out of its p-value: {', '.join(short)}."
        )
        notices.append(Notice("undefined_draws", message))
    if 0 < n_replicates < verdicts.LEAST_REPLICATES:
        message = (
            f"A calibration needs at least {verdicts.LEAST_REPLICATES} replicates to show a poor"
            " fit, so the verdicts rest on the uncalibrated p-values."
        )
        notices.append(Notice("few_replicates", message))
    return notices
