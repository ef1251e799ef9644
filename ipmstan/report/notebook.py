"""Results and studies as HTML for a notebook."""

from typing import Any

_MOST_ROWS = 60


class NotebookDisplay:
    """For a study, or any result with `summary()`, `warnings` and pandas tables."""

    def _repr_html_(self) -> str:
        return notebook_html(self)


def notebook_html(shown: Any) -> str:
    import pandas as pd

    from ipmstan.report.fit_summary import warning_lines
    from ipmstan.report.html_tables import html_table, rendered
    from ipmstan.report.study_description import described
    from ipmstan.study.specification import Specification

    if isinstance(shown, Specification):
        return rendered("notebook_study.html", study=described(shown))
    # The warnings move from the middle of the summary to the top.
    summary = shown.summary().replace("\n".join(["", *warning_lines(shown.warnings)]), "", 1)
    title, _, text = summary.partition("\n")
    names = [name for name in ("coefficients", "priors", "table", *vars(shown)) if name[0] != "_"]
    tables = {
        name: html_table(table, dict.fromkeys(map(str, table), ".7g"), _MOST_ROWS)
        for name in names
        if isinstance(table := getattr(shown, name, None), pd.DataFrame) and not table.empty
    }
    return rendered(
        "notebook_result.html", title=title, warnings=shown.warnings, text=text, tables=tables
    )
