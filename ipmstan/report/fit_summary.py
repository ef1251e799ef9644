"""A fit as text to read."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ipmstan.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

    from ipmstan.inference.fit import Fit


def fit_summary(fit: "Fit") -> str:
    return "\n".join(
        [
            *heading(fit, "Maximum likelihood", fit.seconds),
            *warning_lines(fit.warnings),
            *["", *coefficient_lines(fit.coefficients), ""],
            *_cut_lines(fit),
            *likelihood_lines(fit),
        ]
    )


def heading(fit: "Fit", estimator: str, seconds: float) -> list[str]:
    method = "exact likelihood" if fit.method == "exact" else "Kalman approximation"
    verdict = "converged" if fit.converged else "DID NOT CONVERGE"
    title = [fit.study.title] if fit.study.title else []
    return [*title, f"{estimator}, {method}, {fit.engine} engine: {verdict} in {seconds:.2f} s"]


def coefficient_lines(coefficients: "pd.DataFrame") -> list[str]:
    rows = [
        [str(name), *map(number, values), "" if status == "estimated" else status]
        for name, *values, status in coefficients.itertuples()
    ]
    return aligned([["", "estimate", "se", "lower 95%", "upper 95%", ""], *rows])


def likelihood_lines(fit: "Fit") -> list[str]:
    parts = [[f"  {name}", f"{value:.3f}"] for name, value in fit.components.items()]
    lines = aligned(
        [
            ["Log-likelihood", f"{fit.loglik:.3f}"],
            *(parts if len(parts) > 1 else []),
            ["Parameters", str(fit.n_parameters)],
            ["AIC", f"{fit.aic:.3f}"],
        ]
    )
    if fit.lattice:
        error = f"{fit.lattice.error:.0e}" if fit.lattice.error > 1e-10 else "below 1e-10"
        lines += ["", f"Lattice: {fit.lattice.n_states:,} states a year, checked error {error}"]
    return lines


def _cut_lines(fit: "Fit") -> list[str]:
    lines = [
        f"{name} lies between the counts {cut['above']:.6g} and {cut['up_to']:.6g}."
        for name, cut in fit.thresholds.iterrows()
    ]
    note = "Each cut counts as a parameter. The standard errors take the cuts as known."
    return [*lines, note, ""] if lines else []


def warning_lines(warnings: Iterable[Notice]) -> list[str]:
    return [
        line
        for notice in warnings
        for line in ["", *textwrap.wrap(f"Warning: {notice.message}", 96, subsequent_indent="  ")]
    ]


def number(value: float) -> str:
    if not math.isfinite(value):
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.4g}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Columns of text: the first flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
