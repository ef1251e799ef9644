"""Simulation studies: how well each way of fitting finds coefficients that are known."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.checks import refits
from ipmstan.checks.replicates import MOST_REPLICATES, Replicates, run_replicates, whole_number
from ipmstan.checks.simulated.methods import Method, chosen_methods
from ipmstan.checks.simulated.result import (
    ARMS,
    SimulationStudy,
    coefficient_summaries,
    state_summaries,
)
from ipmstan.checks.simulated.scoring import ESTIMATE_COLUMNS, STATE_COLUMNS, scored
from ipmstan.checks.simulated.thinning import thinned
from ipmstan.errors import ConvergenceError, InputError, Notice
from ipmstan.files import PathLike
from ipmstan.inference.fit import Fit
from ipmstan.inference.notices import listed
from ipmstan.inference.posterior import Posterior
from ipmstan.inference.sampling import checked_settings
from ipmstan.projection.assumptions import is_number
from ipmstan.simulation.observations import simulate
from ipmstan.simulation.studies import block_at, with_data
from ipmstan.study.study import Study
from ipmstan.study.study_file import study_record
from ipmstan.version import __version__

MOST_THINNINGS = 20
# Warnings that put a fit's own numbers in doubt.
_DOUBTS = ("divergences", "lattice", "pareto_k")


def simulation_study(
    study: Study,
    truth: "Mapping[str, float] | Fit | Posterior",
    *,
    methods: Any = None,
    replicates: int = 200,
    thin: float | Sequence[float] = 1,
    chains: int = 2,
    draws: int = 500,
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> SimulationStudy:
    """Simulate this study many times at the coefficients `truth`, and fit each by every method.

    `truth` gives the coefficients by name, or is a fit or posterior to take them from.

    `methods` is a list, or a mapping from labels. Each is "fit" (the default), "kalman", "exact",
    "sample", "plug-in", "penalty" or "pseudo-replicates"; or another Study, to fit that model to
    the data; or a function of the simulated Study that gives a fit, a posterior or estimates by
    name; or a pair (Study, method). A function with an argument `seed` is given one.

    `thin` is the share of the marked animals to keep, or a list of shares to compare. `chains`
    and `draws` are for "sample". Replicates run on `workers` processes or an `executor`, and
    resume from the file `checkpoint`.
    """
    began = time.perf_counter()
    n = whole_number(replicates, "replicates", 1, MOST_REPLICATES)
    settings = checked_settings(0, chains=chains, draws=draws)
    task = _Task(
        study,
        _true_values(truth),
        chosen_methods(methods, study),
        _shares(thin, study),
        {"chains": settings.chains, "draws": settings.draws},
    )
    block_at(study, task.truth, np.random.default_rng(0))  # refuses a bad truth at once
    run = run_replicates(
        task,
        n,
        seed=seed,
        label="Simulation study",
        identity=task.identity,
        workers=workers,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
    )
    estimates, states, failures, doubts = _collected(run, task.arms)
    if estimates.empty:
        reason = failures["reason"].mode().iloc[0] if len(failures) else "Nothing was estimated."
        raise ConvergenceError(f"No fit of the simulation study gave an estimate. {reason}")
    table = coefficient_summaries(estimates)
    return SimulationStudy(
        table=table,
        states=state_summaries(states),
        estimates=estimates,
        failures=failures,
        replicates=n,
        method=", ".join(task.methods),
        engine=refits.ENGINE,
        seed=run.seed,
        seconds=time.perf_counter() - began,
        warnings=(
            *(each for each in run.warnings if each.code != "failed_replicates"),
            *_notices(estimates, failures, doubts, n),
        ),
    )


@dataclass(frozen=True, eq=False)
class _Task:
    study: Study
    truth: dict[str, float]
    methods: dict[str, Method]
    shares: list[float]
    sampling: dict[str, int]

    @property
    def arms(self) -> list[tuple[str, float]]:
        return [(label, share) for share in self.shares for label in self.methods]

    @property
    def identity(self) -> Any:
        studies = [self.study, *(each.model for each in self.methods.values())]
        records = [each and refits.without_sources(study_record(each)) for each in studies]
        ways = [each.description for each in self.methods.values()]
        truth = {name: f"{value:.4g}" for name, value in self.truth.items()}
        return [__version__, records, ways, self.arms, truth, self.sampling]

    def __call__(self, index: int, generator: np.random.Generator) -> list[dict[str, Any]]:
        block, natural = block_at(self.study, self.truth, generator)
        simulated = simulate(block, natural[None], generator)
        whole = with_data(self.study, block, simulated, 0)
        truth = self.truth | dict(zip(block.coefficients.names, natural.tolist(), strict=True))
        # One seed for all, so that adding a method or a share changes no other's result.
        seed, outcomes = int(generator.integers(2**31)), []
        for share in self.shares:
            data = thinned(whole, share, np.random.default_rng([seed, 1]))
            for method in self.methods.values():
                try:
                    result = method.run(data, seed, self.sampling)
                    outcomes.append(scored(result, truth, block, simulated.numbers[0]))
                except (InputError, ConvergenceError, np.linalg.LinAlgError) as error:
                    outcomes.append({"failure": str(error)})
        return outcomes


def _true_values(truth: Any) -> dict[str, float]:
    if isinstance(table := getattr(truth, "coefficients", None), pd.DataFrame):
        if not truth.converged:
            raise ConvergenceError("truth: this fit did not converge.")
        # Random effects are drawn afresh in each replicate.
        values = table["mean" if isinstance(truth, Posterior) else "estimate"]
        truth = values[~values.index.str.contains(".z[", regex=False)]
    if not isinstance(truth, Mapping | pd.Series):
        raise InputError("truth: give the coefficients by name, or a fit to take them from.")
    for name, value in truth.items():
        if not is_number(value):
            raise InputError(f"truth: '{name}' must be a finite number, not {value!r}.")
    return {str(name): float(value) for name, value in truth.items()}


def _shares(thin: Any, study: Study) -> list[float]:
    shares = list(thin) if isinstance(thin, list | tuple | np.ndarray) else [thin]
    if not 0 < len(shares) <= MOST_THINNINGS or not all(
        is_number(s) and 0 < s <= 1 for s in shares
    ):
        raise InputError(
            "thin must be the share of marked animals to keep, above 0 and at most 1, or a list of"
            f" up to {MOST_THINNINGS} shares."
        )
    if min(shares) < 1 and not (study.recoveries or study.recaptures):
        raise InputError("thin: this study has no recoveries or recaptures to thin.")
    return list(dict.fromkeys(map(float, shares)))


def _collected(
    run: Replicates, arms: list[tuple[str, float]]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, Counter[tuple[str, str]]]:
    """The estimates, states and failures, and how often each method gave each doubtful warning."""
    estimates, states, failures = [], [], []
    doubts: Counter[tuple[str, str]] = Counter()
    for at, arm in enumerate(arms):
        failures += [(*arm, index, reason) for index, reason in run.failures.items()]
        for index, outcomes in run.results.items():
            if "failure" in (outcome := outcomes[at]):
                failures.append((*arm, index, outcome["failure"]))
                continue
            estimates += [(*arm, index, *row) for row in outcome["estimates"]]
            states += [(*arm, index, *outcome["state"])] if outcome["state"] else []
            doubts.update((arm[0], code) for code in outcome["warnings"] if code in _DOUBTS)
    labels = [*ARMS, "replicate"]
    return (
        pd.DataFrame(estimates, columns=labels + ESTIMATE_COLUMNS),
        pd.DataFrame(states, columns=labels + STATE_COLUMNS),
        pd.DataFrame(failures, columns=[*labels, "reason"]),
        doubts,
    )


def _notices(
    estimates: pd.DataFrame, failures: pd.DataFrame, doubts: Counter[tuple[str, str]], n: int
) -> list[Notice]:
    notices = []
    for (label, share), rows in failures.groupby(ARMS, sort=False):
        arm = f"'{label}'" + ("" if share == 1 else f" thinned to {share}")
        message = (
            f"{len(rows)} of {n} fits by {arm} failed and are left out, which may bias its figures."
            f" The commonest reason: {rows['reason'].mode().iloc[0]}"
        )
        notices.append(Notice("failed_replicates", message))
    notices += [
        Notice(code, f"{times} of the fits by '{label}' had a '{code}' warning, and are kept.")
        for (label, code), times in doubts.items()
    ]
    findings = {
        "boundary_replicates": (
            estimates["status"] == "boundary",
            "An estimate on a boundary has no interval, so coverage leaves it out. If it is a"
            " regression coefficient its size is arbitrary, and so are the bias and RMSE. This"
            " affects",
        ),
        "redundant_replicates": (
            estimates["status"] == "redundant",
            "Fits that could not separate a coefficient are left out of its row, for",
        ),
        "no_truth": (
            estimates["truth"].isna(),
            "The model that made the data has no true value on the same scale for",
        ),
    }
    for code, (applies, words) in findings.items():
        if names := tuple(estimates["coefficient"][applies].unique()):
            notices.append(Notice(code, f"{words} {listed(names)}.", names))
    return notices
