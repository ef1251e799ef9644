"""From p-values, and their calibration if there is one, to a verdict on each data set."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ipmstan.arrays import Flags, Floats

LEVEL = 0.05
LEAST_REPLICATES = 19  # with fewer, no result could reach the level


def calibrated(p: Floats, replicated: Floats) -> Floats:
    """The place of each p among its replicates (a row each), from 0 to 1. Ties count half."""
    below = (replicated < p).sum(axis=0) + (replicated == p).sum(axis=0) / 2
    n = np.isfinite(replicated).sum(axis=0)
    return np.where(np.isfinite(p) & (n > 0), (below + 0.5) / (n + 1), np.nan)


def joint_p_value(p: Floats, replicated: Floats, two_sided: Flags, draws: int) -> float:
    """A Monte Carlo test of a data set's most extreme measure, so that looking at several does
    not raise the rate of false alarms. The real data and the replicates are treated alike."""
    least = 0.5 / (draws + 1)
    scores = ndtri(np.clip(np.vstack([p, replicated]), least, 1 - least))
    scores = (scores - np.nanmean(scores, axis=0)) / np.maximum(np.nanstd(scores, axis=0), 1e-9)
    extreme = np.nan_to_num(np.where(two_sided, np.abs(scores), -scores), nan=-np.inf).max(axis=1)
    return float((extreme >= extreme[0]).mean())


def verdict_table(
    table: pd.DataFrame, replicated: Floats | None, two_sided: Flags, kinds: Mapping[str, str]
) -> pd.DataFrame:
    """`replicated` is None unless the replicates came from the model under test."""
    rows: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(table["data_set"]):
        at = np.flatnonzero((table["data_set"] == name) & table["p"].notna())
        p, both = table["p"].to_numpy()[at], two_sided[at]
        joint = np.nan
        if not len(at):
            is_bad, words = False, "could not be judged: no measure has a value for it"
        elif replicated is not None and len(replicated) >= LEAST_REPLICATES:
            joint = joint_p_value(p, replicated[:, at], both, int(table["draws"].max()))
            is_bad = joint <= LEVEL
            words = f"{_finding(is_bad)} (calibrated p = {joint:.3f} over all its measures)"
        else:
            tail = np.where(both, 2 * np.minimum(p, 1 - p), p)
            # One small p among several measures is only a hint.
            extreme, is_bad = tail < LEVEL, bool(tail.min() < LEVEL / len(tail))
            names = table["measure"].to_numpy()[at][extreme]
            values = ", ".join(f"{n} p = {v:.3f}" for n, v in zip(names, p[extreme], strict=True))
            finding = _finding(is_bad) if is_bad or not values else "may fit badly"
            words = finding + (f" ({values})" if values else "")
        subject = f"The data set '{name}'" + (f" ({kinds[name]})" if kinds[name] != name else "")
        rows[name] = {"fits_badly": is_bad, "p": joint, "verdict": f"{subject} {words}."}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("data_set")


def _finding(is_bad: bool) -> str:
    return "fits badly" if is_bad else "shows no sign of a poor fit"
