"""Data cloning as a check of estimability (Lele, Nadeem & Schmuland 2010).

With k copies of the data, the posterior variance of an estimable coefficient falls as 1/k.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ipmstan.checks.replicates import check_options, chosen_seed, progress_bar, whole_number
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, Notice
from ipmstan.inference.notices import listed
from ipmstan.inference.posterior import Posterior
from ipmstan.inference.sampling import MAX_CLONES, sample_clones
from ipmstan.report.drawn_results import DrawnResult
from ipmstan.study.study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_RUNS = 20
# The slope of log variance on log clones is -1 if a coefficient is estimable, and 0 if not.
_FALLING, _LEVEL = -0.7, -0.3
_LEAST_SPAN = 4
_TIED = 0.7  # a rank correlation
_ENOUGH_DRAWS = 50
# Against a boundary, an estimate keeps moving by a good part of its sd at each step.
_DRIFT_PER_DOUBLING = 0.25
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
    clones: Sequence[int] = (1, 4, 16, 64),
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
    names = [each.name for each in posterior._block.coefficients.free if each.kind != "effect"]
    if not names:
        raise InputError("Every coefficient is fixed, so there is nothing to check.")
    return posterior.coefficients.loc[names]


def _verdicts(runs: pd.DataFrame, posterior: Posterior) -> pd.DataFrame:
    """From the last run and the latest that has a quarter of its clones or fewer."""
    most = runs["clones"].max()
    fewer = runs["clones"][runs["clones"] * _LEAST_SPAN <= most].max()
    before, last = (runs[runs["clones"] == k].set_index("coefficient") for k in (fewer, most))
    slope = np.log(last["variance"] / before["variance"]) / np.log(most / fewer)
    is_rough = ~(np.minimum(before["ess_bulk"], last["ess_bulk"]) >= _ENOUGH_DRAWS)
    is_rough |= last["rhat"] > 1.1
    verdict = np.select(
        [_at_boundary(before, last, slope, posterior), slope > _LEVEL, is_rough, slope < _FALLING],
        ["boundary", "not estimable", "unclear", "estimable"],
        "unclear",
    )
    # Chains that disagree may only have stuck, or may have found separate maxima.
    verdict[is_rough & (last["rhat"] > 1.5)] = "unclear"
    is_estimable = verdict == "estimable"
    loose = last.index[verdict == "not estimable"]
    ties = posterior.draws()[loose].corr("spearman").abs() > _TIED
    partners = {name: ", ".join(loose[ties[name]].drop(name)) for name in loose}
    return pd.DataFrame(
        {
            "verdict": verdict,
            "slope": slope,
            "estimate": last["mean"].where(is_estimable),
            "se": np.sqrt(most * last["variance"]).where(is_estimable),
            "confounded_with": [partners.get(name, "") for name in last.index],
        }
    )


def _at_boundary(
    before: pd.DataFrame, last: pd.DataFrame, slope: "pd.Series[float]", posterior: Posterior
) -> "pd.Series[bool]":
    """The mean keeps running, on a link scale or in towards a limit that the sd is tied to."""
    doublings = np.log2(last["clones"] / before["clones"])
    drift = (last["mean"] - before["mean"]).abs() / np.sqrt(last["variance"]) / doublings
    limits = {each.name: each.lower_limit for each in posterior._block.coefficients.free}
    excess = last["mean"] - pd.Series(limits, dtype=float)[last.index]
    is_near_limit = excess < 2 * np.sqrt(last["variance"])
    return (drift > _DRIFT_PER_DOUBLING) & ((slope > _FALLING) | is_near_limit)


def _findings(table: pd.DataFrame) -> list[Notice]:
    wording = {
        "not estimable": (
            "redundant",
            "The variance of {} does not fall as the data are cloned, so these data cannot"
            " estimate it: its posterior rests on the prior.",
        ),
        "boundary": (
            "boundary",
            "The estimate of {} keeps moving as the data are cloned, as it does when the maximum"
            " is on a boundary.",
        ),
        "unclear": ("unclear", "There is no verdict yet for {}. Try more clones, or more draws."),
    }
    return [
        Notice(code, words.format(listed(names)), names)
        for verdict, (code, words) in wording.items()
        if (names := tuple(table.index[table["verdict"] == verdict]))
    ]
