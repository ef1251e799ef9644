"""Data cloning as a check of estimability (Lele, Nadeem & Schmuland 2010).

With k copies of the data, the posterior variance of an estimable coefficient falls as 1/k.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from ipmstan.checks.replicates import check_options, chosen_seed, progress_bar, whole_number
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice
from ipmstan.inference.fitting import fit_study
from ipmstan.inference.notices import listed
from ipmstan.inference.posterior import Posterior
from ipmstan.inference.sampling import MAX_CLONES, sample_clones
from ipmstan.report.drawn_results import DrawnResult
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_RUNS = 20
# The slope of log variance on log clones is -1 if a coefficient is estimable, and 0 if not.
_FALLING, _LEVEL = -0.7, -0.35
_LEAST_SPAN = 4
_TIED = 0.7  # a rank correlation
_DRIFT = 0.3  # in posterior standard deviations
_ENOUGH_DRAWS, _WORST_RHAT = 30, 1.1
# These say that the posterior rests on its prior, which is the very thing being tested.
_BESIDE_THE_POINT = ("weakly_identified", "prior_conflict", "few_draws", "rhat")


@dataclass(frozen=True, eq=False, repr=False)
class Cloning(DrawnResult):
    """What `Study.clone_data` gives.

    `table` has each coefficient's `verdict` (estimable, not estimable, boundary or unclear), the
    `slope` of its log variance on log clones, and what it is `confounded_with`. If it is estimable,
    `estimate` and `se` approach those of maximum likelihood. `runs` has the posterior at each
    number of clones, with the variance as a share of the first run's in `scaled_variance`.
    """

    runs: pd.DataFrame

    def summary(self) -> str:
        from ipmstan.report.simulation_studies import cloning_summary

        return cloning_summary(self)

    def plot(self) -> "Figure":
        """Each coefficient's posterior variance against the number of clones."""
        from ipmstan.report.simulation_plots import plot_cloning

        return plot_cloning(self)


def clone_data(
    study: Study,
    *,
    clones: Sequence[int] = (1, 4, 16),
    method: str = "kalman",
    engine: str | Engine = "embedded",
    chains: int = 4,
    draws: int = 500,
    seed: int | None = None,
    progress: bool | None = None,
) -> Cloning:
    """Sample the posterior with each number of `clones` of the data, to see what is estimable.

    A coefficient is estimable if its variance falls in proportion to the number of clones.
    Sampling along a ridge is slow, so the counts take the Kalman likelihood unless `method` is
    "exact".
    """
    began = time.perf_counter()
    numbers, seed = _numbers(clones), chosen_seed(seed)
    check_options(workers=None, executor=None, checkpoint=None, progress=progress)
    options = {"engine": engine, "chains": chains, "draws": draws, "progress": False}
    tables, notices = [], dict[str, Notice]()
    with progress_bar("Cloning", len(numbers), progress) as advance:
        for k in numbers:
            own_seed = int(np.random.default_rng([seed, k]).integers(2**31))
            posterior = sample_clones(study, k, method, seed=own_seed, **options)  # type: ignore[arg-type]
            tables.append(_free(posterior).assign(clones=k))
            for each in posterior.warnings:
                if each.code not in _BESIDE_THE_POINT:
                    message = f"With the data cloned {k} times: " * (k > 1) + each.message
                    notices[each.code] = Notice(each.code, message, each.parameters)
            advance(1)
    runs = pd.concat(tables).reset_index()
    runs["variance"] = runs["sd"] ** 2
    runs["scaled_variance"] = runs["variance"] / runs["coefficient"].map(tables[0]["sd"] ** 2)
    table = _verdicts(runs, posterior)
    shown = ["coefficient", "clones", "mean", "variance", "scaled_variance", "ess_bulk", "rhat"]
    return Cloning(
        table=table,
        runs=runs[shown],
        method=posterior.method,
        engine=posterior.engine,
        seed=seed,
        seconds=time.perf_counter() - began,
        warnings=(*_findings(table), *notices.values()),
    )


def _numbers(clones: Sequence[int]) -> list[int]:
    given = list(clones) if isinstance(clones, list | tuple | range | np.ndarray) else []
    numbers = sorted({whole_number(k, "clones", 1, MAX_CLONES) for k in given[: MOST_RUNS + 1]})
    if not 2 <= len(given) <= MOST_RUNS or numbers[-1] < _LEAST_SPAN * numbers[0]:
        raise InputError(
            f"clones must list from 2 to {MOST_RUNS} numbers, the largest at least {_LEAST_SPAN}"
            " times the smallest, as in [1, 4, 16, 64]."
        )
    return numbers


def _free(posterior: Posterior) -> pd.DataFrame:
    """Each clone has random effects of its own, so their variances never fall."""
    coefficients = posterior._block.coefficients
    names = [each.name for each in coefficients.free if each.kind != "effect"]
    if not names:
        raise InputError("Every coefficient is fixed, so there is nothing to check.")
    # Verdicts rest on the logs of sizes, whose variances a few far draws cannot sway.
    points = pd.DataFrame(posterior._draws.pooled()[0], columns=coefficients.free_names)
    return posterior.coefficients.loc[names].assign(centre=points.mean(), spread=points.std())


def _verdicts(runs: pd.DataFrame, posterior: Posterior) -> pd.DataFrame:
    """From the last run and the latest that has a quarter of its clones or fewer."""
    most = runs["clones"].max()
    fewer = runs["clones"][runs["clones"] * _LEAST_SPAN <= most].max()
    before, last = (runs[runs["clones"] == k].set_index("coefficient") for k in (fewer, most))
    slope = 2 * np.log(last["spread"] / before["spread"]) / np.log(most / fewer)
    effective = np.minimum(before["ess_bulk"], last["ess_bulk"])
    # On a ridge the posterior stays where it is. One that moves is still learning from the data.
    drift = (last["centre"] - before["centre"]).abs() / last["spread"]
    is_moving = drift > np.maximum(_DRIFT, 4 * np.sqrt(2 / effective))
    conditions = {
        "boundary": last.index.isin(_on_boundary(posterior)) & (slope > _FALLING),
        "unclear": ~(effective >= _ENOUGH_DRAWS) | ~(last["rhat"] <= _WORST_RHAT),
        "estimable": slope < _FALLING,
        "not estimable": (slope > _LEVEL) & ~is_moving,
    }
    verdict = np.select(list(conditions.values()), list(conditions), "unclear")
    is_estimable = verdict == "estimable"
    loose = last.index[~is_estimable]
    ties = posterior.draws()[loose].corr("spearman").abs() > _TIED
    partners = {
        name: ", ".join(loose[ties[name]].drop(name, errors="ignore"))
        for name in last.index[verdict == "not estimable"]
    }
    return pd.DataFrame(
        {
            "verdict": verdict,
            "slope": slope,
            "estimate": last["mean"].where(is_estimable),
            "se": np.sqrt(most * last["variance"]).where(is_estimable),
            "confounded_with": [partners.get(name, "") for name in last.index],
        }
    )


def _on_boundary(posterior: Posterior) -> list[str]:
    """By maximum likelihood, which cannot fit random effects."""
    if any(each.kind == "effect" for each in posterior._block.coefficients.listed):
        return []
    status = fit_study(cast(Study, posterior._block.study), posterior.method).coefficients
    return list(status.index[status["status"] == "boundary"])


def _findings(table: pd.DataFrame) -> list[Notice]:
    wording = {
        "not estimable": (
            "redundant",
            "The variance of {} does not fall as the data are cloned, so the posterior rests"
            " on the prior. The data say nothing of this, or too little for so few clones to show.",
        ),
        "boundary": (
            "boundary",
            "The likelihood is highest with {} on a boundary, where the variance need not fall as"
            " the data are cloned.",
        ),
        "unclear": ("unclear", "There is no verdict yet for {}. Try more clones, or more draws."),
    }
    return [
        Notice(code, words.format(listed(names)), names)
        for verdict, (code, words) in wording.items()
        if (names := tuple(table.index[table["verdict"] == verdict]))
    ]
