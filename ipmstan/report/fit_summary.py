"""A fit as text to read."""

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ipmstan.errors import Notice

if TYPE_CHECKING:
    from ipmstan.inference.fit import Fit


def fit_summary(fit: "Fit") -> str:
    method = "exact likelihood" if fit.method == "exact" else "Kalman approximation"
    verdict = "converged" if fit.converged else "DID NOT CONVERGE"
    lines = [fit.study.title] if fit.study.title else []
    lines += [
        f"Maximum likelihood, {method}, {fit.engine} engine: {verdict} in {fit.seconds:.2f} s"
    ]
    lines += warning_lines(fit.warnings)
    rows = [
        [str(name), *map(number, values), "" if status == "estimated" else status]
        for name, *values, status in fit.coefficients.itertuples()
    ]
    lines += ["", *aligned([["", "estimate", "se", "lower 95%", "upper 95%", ""], *rows]), ""]
    parts = [[f"  {name}", f"{value:.3f}"] for name, value in fit.components.items()]
    lines += aligned(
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
    return "\n".join(lines)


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
