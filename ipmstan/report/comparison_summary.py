"""A comparison of fits as text to read."""

import math
import textwrap
from typing import TYPE_CHECKING

from ipmstan.report.capture_summary import chance, decimals
from ipmstan.report.fit_summary import aligned, number, warning_lines

if TYPE_CHECKING:
    from ipmstan.checks.compare import Comparison

LABELS = {"aic": "AIC", "aicc": "AICc", "qaic": "QAIC", "qaicc": "QAICc"}
_MOST_TESTS = 12


def comparison_summary(comparison: "Comparison") -> str:
    label, table = LABELS[comparison.criterion], comparison.table
    facts = ["exact likelihood" if comparison.method == "exact" else "Kalman approximation"]
    if math.isfinite(comparison.sample_size):
        facts.append(f"sample size {comparison.sample_size:,.0f}")
    if comparison.c_hat > 1:
        facts.append(f"c-hat {comparison.c_hat:.3f}")
    lines = [f"Models by {label}: {', '.join(facts)}", *warning_lines(comparison.warnings), ""]
    shown = table[["n_parameters", "loglik", comparison.criterion, "delta", "weight"]]
    rows = [[str(name), str(k), *map(decimals, rest)] for name, k, *rest in shown.itertuples()]
    lines += aligned([["", "parameters", "log-likelihood", label, "delta", "weight"], *rows])
    for name, reason in comparison.failures.items():
        lines += ["", *textwrap.wrap(f"{name} failed: {reason}", 96, subsequent_indent="  ")]
    if len(sizes := comparison.abundance()):
        rows = [[str(name), *map(number, values[:4])] for name, *values in sizes.itertuples()]
        lines += ["", *aligned([["Model-averaged", "estimate", "se", "lower", "upper"], *rows])]
    return "\n".join(lines + _test_lines(comparison))


def _test_lines(comparison: "Comparison") -> list[str]:
    tests, heading = comparison.tests(), "Likelihood-ratio tests"
    if len(tests) > _MOST_TESTS:
        best = comparison.table.index[0]
        tests = tests[(tests["simpler"] == best) | (tests["general"] == best)].head(_MOST_TESTS)
        heading += " of the best model"
    if tests.empty:
        return []
    marks = {note: f"[{n}]" for n, note in enumerate(filter(None, tests["note"].unique()), 1)}
    rows = [
        [f"{simpler}  in  {general}", decimals(statistic), str(df), chance(p), marks.get(note, "")]
        for simpler, general, statistic, df, p, note in tests.itertuples(index=False)
    ]
    notes = [f"{mark} {note}" for note, mark in marks.items()]
    return ["", *aligned([[heading, "statistic", "df", "p", ""], *rows]), *notes]
