"""The capture-recapture tests as text to read."""

import math
import textwrap
from typing import TYPE_CHECKING

from ipmstan.report.fit_summary import aligned, warning_lines

if TYPE_CHECKING:
    from ipmstan.checks.capture_tests import CaptureTests

_MOST_HISTORIES = 15
_MEANINGS = {
    ("3.SR", 1): "newly marked animals return less often than others, as transients or young do",
    ("3.SR", -1): "newly marked animals return more often than others",
    ("3.SM", 0): "newly marked animals return at other times than those marked before",
    ("2.CT", 1): "animals just released are seen next time less than others (trap-shyness)",
    ("2.CT", -1): "animals just released are seen next time more than others (trap-happiness)",
    ("2.CL", 0): "an animal's last release affects when it is seen in later years",
    ("equal capture", 0): "the groups are not equally likely to be seen",
    ("equal return", 0): "the groups differ in survival or in the chance of being seen",
}


def decimals(value: float, places: int = 3) -> str:
    return f"{value + 0:.{places}f}" if math.isfinite(value) else "-"


def chance(p: float) -> str:
    return "<0.001" if p < 0.001 else decimals(p)


def capture_summary(tests: "CaptureTests") -> str:
    rows, findings = [["", "statistic", "df", "p", "signed"]], []
    for name, group, test, statistic, df, p, signed in tests.table.itertuples(index=False):
        label = " ".join(filter(None, [name, group, test]))
        side = decimals(signed, 2) if math.isfinite(signed) else ""
        rows.append([label, decimals(statistic), decimals(df, 0), chance(p), side])
        meaning = _MEANINGS.get((test, int(signed > 0) - int(signed < 0)))
        if meaning and p < 0.05:
            findings += textwrap.wrap(f"{label}: {meaning}.", 96, subsequent_indent="  ")
    lines = ["Tests of capture-recapture fit", *warning_lines(tests.warnings), "", *aligned(rows)]
    lines += ["", *findings] if findings else []
    lines += ["", f"Deviance / df: {decimals(tests.deviance_per_df)}"]
    if found := tests.bootstrap:
        lines += [
            f"Bootstrap, {found.replicates - found.failed:,} refits with seed {found.seed}:"
            f" mean deviance {found.mean:.2f} (95% from {found.lower:.2f} to {found.upper:.2f})",
            f"  p {chance(found.p)}, c-hat {decimals(found.c_hat)}"
            f" (Monte Carlo error {decimals(found.c_hat_se)})",
        ]
    return "\n".join([*lines, "", *_frequency_lines(tests)])


def _frequency_lines(tests: "CaptureTests") -> list[str]:
    table, heading = tests.frequencies, "Histories"
    if len(table) > _MOST_HISTORIES:
        table = table[table["history"] != "other"]
        # The residual of a history seen once and hardly expected is large, but means little.
        gap = (table["observed"] ** 0.5 - table["expected"] ** 0.5).abs()
        table, heading = table.loc[gap.nlargest(5).index], "Histories furthest from expected"
    rows = [[heading, "observed", "expected"]]
    for name, group, _, cohort, history, observed, expected, _ in table.itertuples(index=False):
        marked = f"{cohort:.0f}:" if math.isfinite(cohort) else ""
        label = " ".join(filter(None, [name, group, marked, history]))
        rows.append([label, str(observed), f"{expected:.2f}"])
    return aligned(rows)
