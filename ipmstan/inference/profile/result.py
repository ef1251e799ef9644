"""A profile likelihood."""

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from ipmstan.errors import Notice
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Profile(NotebookDisplay):
    """What `Fit.profile` gives.

    `table` has a row for each value, or pair of values, with its `loglik` and its `drop` from the
    fit's. `curves` has each coefficient's own profile, from which `intervals` come.
    """

    title: str
    method: str
    engine: str
    loglik: float
    table: pd.DataFrame
    curves: pd.DataFrame
    intervals: pd.DataFrame
    warnings: tuple[Notice, ...]
    seconds: float

    def summary(self) -> str:
        from ipmstan.report.profiles import profile_summary

        return profile_summary(self)

    def plot(self) -> "Figure":
        """The curve of one coefficient, or the contours of two."""
        from ipmstan.report.profiles import plot_contours

        return plot_contours(self) if len(self.intervals) == 2 else self.plot_curves()

    def plot_curves(self) -> "Figure":
        """Each coefficient's own profile, with its interval."""
        from ipmstan.report.profiles import plot_curves

        return plot_curves(self)

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan profile --json` prints. A limit that is infinite or lost is null."""
        return plain(
            {
                "format_version": FORMAT_VERSION,
                **{name: getattr(self, name) for name in ("method", "engine", "seconds", "loglik")},
                "warnings": [dataclasses.asdict(notice) for notice in self.warnings],
                "intervals": self.intervals.to_dict("index"),
                "table": table_record(self.table),
                "curves": table_record(self.curves),
            }
        )

    def __repr__(self) -> str:
        return self.summary()
