"""Tests of fit for capture-recapture and recovery data, as users of MARK and U-CARE know them."""

import dataclasses
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.checks.capture.assumptions import component_tests, summed_tests
from ipmstan.checks.capture.contingency import p_value
from ipmstan.checks.capture.marked_model import MarkedModel
from ipmstan.checks.capture.refits import DevianceRefit
from ipmstan.checks.replicates import (
    MOST_REPLICATES,
    check_options,
    chosen_seed,
    run_replicates,
    whole_number,
)
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record
from ipmstan.study.study_file import study_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TABLES = ("table", "components", "frequencies", "deviances")


@dataclass(frozen=True, eq=False)
class DevianceBootstrap:
    """The deviances of data simulated from the fit and refitted, against the observed one."""

    replicates: int
    failed: int
    seed: int
    mean: float
    lower: float
    upper: float
    p: float
    c_hat: float  # the observed deviance over the mean
    c_hat_se: float  # its Monte Carlo error
    deviances: tuple[float, ...] = dataclasses.field(repr=False)


@dataclass(frozen=True, eq=False, repr=False)
class CaptureTests(NotebookDisplay):
    """What `Fit.capture_tests` gives. What does not exist is NaN."""

    table: pd.DataFrame  # the contingency tests by group, then the tests of the whole model
    components: pd.DataFrame  # each contingency table's part in them
    frequencies: pd.DataFrame  # observed and expected, by history
    deviances: pd.DataFrame  # by data set
    deviance: float
    df: float
    bootstrap: DevianceBootstrap | None
    method: str
    engine: str
    seconds: float
    warnings: tuple[Notice, ...]

    @property
    def deviance_per_df(self) -> float:
        return self.deviance / self.df if self.df > 0 else np.nan

    @property
    def c_hat(self) -> float:
        """The bootstrap's estimate of overdispersion."""
        return self.bootstrap.c_hat if self.bootstrap else np.nan

    def summary(self) -> str:
        from ipmstan.report.capture_summary import capture_summary

        return capture_summary(self)

    def plot(self) -> "Figure":
        """Observed against expected frequencies, and the bootstrap's deviances if there are any."""
        from ipmstan.report.capture_plots import plot_capture_tests

        return plot_capture_tests(self)

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan captures --json` prints."""
        names = ("method", "engine", "seconds", "deviance", "df", "deviance_per_df", "c_hat")
        return plain(
            {
                "format_version": FORMAT_VERSION,
                **{name: getattr(self, name) for name in names},
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "bootstrap": self.bootstrap and dataclasses.asdict(self.bootstrap),
                **{name: table_record(getattr(self, name)) for name in _TABLES},
            }
        )

    def __repr__(self) -> str:
        return self.summary()


def capture_tests(
    fit: Fit,
    *,
    replicates: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> CaptureTests:
    """Test the fit to the recaptures, recoveries and closed populations.

    Gives observed and expected history frequencies, the tests 3.SR, 3.SM, 2.CT and 2.CL, tests
    between groups, and MARK's deviance. With `replicates`, say 1000, it also bootstraps the
    deviance for a p-value and c-hat; that needs a study of marked animals alone.
    """
    began, study = time.perf_counter(), fit.study
    replicates = whole_number(replicates, "replicates", 0, MOST_REPLICATES)
    running: dict[str, Any] = {"workers": workers, "executor": executor}
    running |= {"checkpoint": checkpoint, "progress": progress}
    check_options(**running)
    chosen_seed(seed)
    is_alone = not (study.counts or study.productivity or study.summaries)
    _refuse_unsuitable(fit, is_alone or not replicates)

    marked = MarkedModel(fit)
    deviances = marked.deviances(fit.components)
    deviance = float(deviances["deviance"].sum())
    # Other data share the parameters of an integrated model, so none can be counted against these.
    spent = fit.n_parameters if is_alone else np.nan
    df = float(deviances["saturated_parameters"].sum() - spent)
    frequencies, pearson, n_cells = marked.frequencies()
    components = component_tests(study)
    whole = [("frequencies", pearson, n_cells - spent), ("deviance", deviance, df)]
    rows = [
        ("", "", test, value, np.maximum(left, 0), p_value(value, left), np.nan)
        for test, value, left in whole
    ]
    summed = summed_tests(components)
    table = pd.DataFrame([*summed.itertuples(index=False), *rows], columns=summed.columns)

    bootstrap, notices = None, _notices(fit, is_alone, frequencies, replicates)
    if replicates:
        run = run_replicates(
            DevianceRefit(marked, fit._estimates),
            replicates,
            seed=seed,
            label="Deviance bootstrap",
            identity=None if checkpoint is None else plain(study_record(study)),
            **running,
        )
        if not run.results:
            raise ConvergenceError(run.warnings[0].message)
        bootstrap = _summarised(deviance, list(run.results.values()), replicates, run.seed)
        notices = [*run.warnings, *notices]
    return CaptureTests(
        table=table,
        components=components,
        frequencies=frequencies,
        deviances=deviances,
        deviance=deviance,
        df=df,
        bootstrap=bootstrap,
        method=fit.method,
        engine="embedded",
        seconds=time.perf_counter() - began,
        warnings=tuple(notices),
    )


def _refuse_unsuitable(fit: Fit, can_bootstrap: bool) -> None:
    source, block = fit.study.source, fit._estimates.block
    if not (block.arrays or block.closed):
        raise InputError(f"{source}: there are no recaptures, recoveries or closed data to test.")
    if not can_bootstrap:
        raise InputError(
            f"{source}: this bootstrap is for studies of marked animals alone. Leave out the"
            " replicates, or for the integrated model use fit.deviance_test() or fit.gof()."
        )
    if not fit.converged:
        raise ConvergenceError(f"{source}: the fit did not converge, so it cannot be tested.")


def _summarised(observed: float, found: list[float], n: int, seed: int) -> DevianceBootstrap:
    simulated = np.array(found)
    mean = float(simulated.mean())
    c_hat = observed / mean if mean > 1e-3 else np.nan
    error = simulated.std(ddof=1) / np.sqrt(len(found)) if len(found) > 1 else np.nan
    lower, upper = np.quantile(simulated, [0.025, 0.975]).tolist()
    return DevianceBootstrap(
        replicates=n,
        failed=n - len(found),
        seed=seed,
        mean=mean,
        lower=lower,
        upper=upper,
        p=(1 + int((simulated >= observed - 1e-3).sum())) / (1 + len(found)),
        c_hat=c_hat,
        c_hat_se=float(c_hat * error / max(mean, 1e-3)),
        deviances=tuple(found),
    )


def _notices(fit: Fit, is_alone: bool, frequencies: pd.DataFrame, replicates: int) -> list[Notice]:
    study, found = fit.study, []
    if not is_alone:
        message = (
            "Other data share this model's parameters, so the deviance and the test of frequencies"
            " have no degrees of freedom. The contingency tests hold as they are."
        )
        found.append(Notice("integrated", message))
    elif not replicates and (frequencies["expected"] < 2).mean() > 0.2:
        message = (
            "Many histories are expected less than twice, so the deviance is not chi-square and"
            " deviance / df overstates the lack of fit. Bootstrap it, with 1,000 replicates."
        )
        found.append(Notice("sparse", message))
    for each in {
        grid.data_set.name: grid.data_set for grid in fit._estimates.block.arrays
    }.values():
        if len(set(each.survival)) > 1:
            message = (
                f"Survival depends on age in '{each.name}', but the contingency tests suppose that"
                " it does not. They may detect an age effect that the model already has."
            )
            found.append(Notice("age_structure", message))
    if names := [f"'{each.name}'" for each in study.recaptures if each.histories is None]:
        message = (
            f"3.SR and 3.SM need capture histories, and an m-array has none: {', '.join(names)}."
        )
        found.append(Notice("no_histories", message))
    return found
