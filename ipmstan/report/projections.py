"""Projections and sensitivities as text to read."""

from typing import TYPE_CHECKING

import numpy as np

from ipmstan.report.fit_summary import aligned, number, warning_lines

if TYPE_CHECKING:
    from ipmstan.projection.result import Projection
    from ipmstan.projection.sensitivity import Sensitivity

_MOST_YEARS_SHOWN = 11
_HEADINGS = {
    "growth_rate": "Asymptotic growth rate",
    "stable_stage": "Stable stage distribution",
    "reproductive_value": "Reproductive value",
    "elasticity": "Elasticity to each rate",
    "matrix_elasticity": "Elasticity to each transition",
}


def projection_summary(projection: "Projection") -> str:
    lines = [
        f"Projection of {projection.of}: {projection.draws:,} trajectories"
        f" ({projection.method} likelihood, seed {projection.seed})",
        *warning_lines(projection.warnings),
    ]
    table = projection.table[projection.table["stage"] == projection.of]
    risks = projection.risk.groupby(["scenario", "series"])
    for (scenario, series), numbers in table.groupby(["scenario", "series"], sort=False):
        risk = risks.get_group((scenario, series))
        chances = risk.pivot(index="year", columns="threshold", values="probability")
        shown = numbers.set_index("year")[["mean", "median", "lower", "upper"]].join(chances)
        stride = int(np.ceil((len(shown) - 1) / (_MOST_YEARS_SHOWN - 1)))
        rows = [
            [str(year), *map(number, figures[:4]), *map(_chance, figures[4:])]
            for year, *figures in shown.iloc[[*range(0, len(shown) - 1, stride), -1]].itertuples()
        ]
        header = ["year", "mean", "median", "lower 95%", "upper 95%"]
        header += [f"P(< {threshold:g} by then)" for threshold in chances]
        text = projection.scenarios[str(scenario)]
        title = f"{scenario}" + (f": {text}" if text and text != scenario else "")
        lines += ["", title + (f", {series}" if series else ""), *aligned([header, *rows])]
    return "\n".join(lines)


def sensitivity_summary(sensitivity: "Sensitivity") -> str:
    first, last = sensitivity.period
    rows = [["", "estimate", "se", "lower 95%", "upper 95%"]]
    for quantity, heading in _HEADINGS.items():
        table = sensitivity.table[sensitivity.table["quantity"] == quantity]
        if quantity != "growth_rate":
            rows.append([heading, "", "", "", ""])
        for _, name, *figures in table.itertuples(index=False):
            rows.append([f"  {name}" if name else heading, *map(number, figures)])
    return "\n".join(
        [
            f"The life cycle at its mean rates of {first} to {last}"
            f" ({sensitivity.draws:,} draws, seed {sensitivity.seed})",
            *warning_lines(sensitivity.warnings),
            "",
            *aligned(rows),
        ]
    )


def _chance(value: float) -> str:
    return "" if np.isnan(value) else f"{value:.3f}" if not 0 < value < 0.001 else f"{value:.0e}"
