"""Simulation studies and data cloning as text to read."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ipmstan.report.fit_summary import aligned, number, warning_lines

if TYPE_CHECKING:
    from ipmstan.checks.cloning import Cloning
    from ipmstan.checks.simulated.result import SimulationStudy

_COEFFICIENTS = {
    **{"truth": "truth", "bias": "bias", "rmse": "RMSE", "coverage": "coverage"},
    **{"length": "length", "length_ratio": "over prior", "boundary_share": "boundary", "n": "fits"},
}
_STATES = {"rmse": "RMSE", "rmse_draws": "RMSE of draws", "coverage": "coverage", "n": "fits"}


def arm_names(table: pd.DataFrame) -> "pd.Series[str]":
    """Each row's method, with its thinning if there is any in the table."""
    if (table["thin"] == 1).all():
        return table["method"]
    return table["method"] + [f", {100 * share:g}% kept" for share in table["thin"]]


def simulation_summary(study: "SimulationStudy") -> str:
    lines = [
        f"Simulation study: {study.replicates:,} replicates"
        f" (seed {study.seed}, {study.seconds:.1f} s)",
        *warning_lines(study.warnings),
    ]
    for arm, rows in study.table.groupby(arm_names(study.table), sort=False):
        lines += ["", *_figures(str(arm), rows.set_index("coefficient"), _COEFFICIENTS)]
    if len(study.states):
        states = study.states.set_index(arm_names(study.states))
        lines += ["", *_figures("Log population", states, _STATES)]
    return "\n".join(lines)


def cloning_summary(cloning: "Cloning") -> str:
    clones = ", ".join(map(str, cloning.runs["clones"].unique()))
    rows = [
        [str(name), verdict, f"{slope:.2f}", number(estimate), number(se), partners]
        for name, verdict, slope, estimate, se, partners in cloning.table.itertuples()
    ]
    header = ["", "verdict", "slope", "estimate", "se", "confounded with"]
    return "\n".join(
        [
            f"Data cloning with {clones} clones ({cloning.method} likelihood, seed {cloning.seed})",
            *warning_lines(cloning.warnings),
            "",
            *aligned([header, *rows]),
            "",
            "The slope of log variance on log clones is -1 if a coefficient is estimable.",
        ]
    )


def _figures(title: str, table: pd.DataFrame, headings: Mapping[str, str]) -> list[str]:
    shown = table[list(headings)].dropna(axis=1, how="all")
    rows = [[f"  {name}", *map(number, figures)] for name, *figures in shown.itertuples()]
    return aligned([[title, *(headings[str(column)] for column in shown)], *rows])
