"""The data sets of a study: checked field data, and the rates that explain them.

Each takes a file's path or a pandas DataFrame, and the keys of its table in a study file.
"""

import copy
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, NoReturn, Self

from ipmstan.data import keys, marked
from ipmstan.data.changes import ERRORS, check_classes, checked_changes
from ipmstan.data.estimates import read_estimates
from ipmstan.data.keys import Marking
from ipmstan.data.observations import BroodTable, CountTable, EstimateTable, Histories, MArray
from ipmstan.data.origin import Data, Origin
from ipmstan.data.yearly import read_broods, read_counts

Rate = str | float
Columns = Mapping[str, str] | None
Ages = Sequence[str | int | Sequence[str | int]] | None


class DataSet:
    """What all data sets share. They cannot be changed; `replace` makes a changed copy."""

    kind: ClassVar[str]
    name: str
    source: str

    def replace(self, **attributes: Any) -> Self:
        """A copy with some keys replaced, as in ``counts.replace(error="lognormal")``."""
        changed = copy.copy(self)
        vars(changed).update(checked_changes(self.kind, vars(self), attributes))
        return changed

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A data set cannot be changed. Use .replace({name}=...) for a copy.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError("A data set cannot be changed.")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} '{self.name}' from {self.source}>"

    def _set(self, origin: Origin, **attributes: Any) -> None:
        vars(self).update(name=origin.data_set_name, source=origin.source, **attributes)


class Counts(DataSet):
    """Yearly counts `of` a sum of stages, with normal, lognormal or Poisson error."""

    kind = "counts"
    table: CountTable
    of: str
    error: str
    detection: str | None

    def __init__(
        self,
        data: Data,
        *,
        of: str,
        error: str = "normal",
        detection: Rate | None = None,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        error = keys.choice(origin, "error", error, ERRORS)
        self._set(
            origin,
            of=keys.expression(origin, "of", of),
            error=error,
            detection=None
            if detection is None
            else keys.expression(origin, "detection", detection),
            table=read_counts(origin, error),
        )


class Recoveries(DataSet):
    """Ringed animals found dead. `survival` has a rate per year of life; the last one goes on."""

    kind = "recoveries"
    arrays: tuple[MArray, ...]
    survival: tuple[str, ...]
    reporting: str
    intervals: dict[int, float]

    def __init__(
        self,
        data: Data,
        *,
        survival: Rate | Sequence[Rate],
        reporting: Rate,
        first_year: int | None = None,
        groups: Sequence[str] | None = None,
        ages: Ages = None,
        intervals: Sequence[float] | None = None,
        individual_covariates: int | None = None,
        year_start: int = 1,
        day_first: bool | None = None,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        rates = keys.expressions(origin, "survival", survival)
        reporting = keys.expression(origin, "reporting", reporting)
        marking = Marking.checked(
            origin,
            len(rates),
            first_year,
            groups,
            ages,
            individual_covariates,
            year_start,
            day_first,
        )
        arrays = marked.read_recoveries(origin, marking)
        first, last = _span(arrays)
        lengths = keys.interval_lengths(origin, intervals, range(first, last + 1))
        self._set(origin, arrays=arrays, survival=rates, reporting=reporting, intervals=lengths)


class Recaptures(DataSet):
    """Marked animals caught again alive, as an m-array or as capture histories."""

    kind = "recaptures"
    arrays: tuple[MArray, ...]
    histories: Histories | None
    survival: tuple[str, ...]
    recapture: str
    intervals: dict[int, float]

    def __init__(
        self,
        data: Data,
        *,
        survival: Rate | Sequence[Rate],
        recapture: Rate,
        first_year: int | None = None,
        groups: Sequence[str] | None = None,
        ages: Ages = None,
        intervals: Sequence[float] | None = None,
        individual_covariates: int | None = None,
        live_dead: bool | None = None,
        year_start: int = 1,
        day_first: bool | None = None,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        rates = keys.expressions(origin, "survival", survival)
        recapture = keys.expression(origin, "recapture", recapture)
        layout = (individual_covariates, year_start, day_first, live_dead)
        marking = Marking.checked(origin, len(rates), first_year, groups, ages, *layout)
        arrays, histories = marked.read_recaptures(origin, marking)
        first, last = _span(arrays) if histories is None else histories.years[[0, -1]].tolist()
        self._set(
            origin,
            arrays=arrays,
            histories=histories,
            survival=rates,
            recapture=recapture,
            intervals=keys.interval_lengths(origin, intervals, range(first, last)),
        )


class Productivity(DataSet):
    """Broods followed and young counted. `rate` is the expected number of young per brood."""

    kind = "productivity"
    table: BroodTable
    rate: str

    def __init__(
        self,
        data: Data,
        *,
        rate: Rate,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        self._set(origin, rate=keys.expression(origin, "rate", rate), table=read_broods(origin))


class Closed(DataSet):
    """Capture histories of a closed population.

    Two `capture` rates make two classes of animals, and `mixture` is the share of the first.
    """

    kind = "closed"
    histories: Histories
    capture: tuple[str, ...]
    recapture: tuple[str, ...]
    mixture: str | None

    def __init__(
        self,
        data: Data,
        *,
        capture: Rate | Sequence[Rate],
        recapture: Rate | Sequence[Rate] | None = None,
        mixture: Rate | None = None,
        first_year: int | None = None,
        groups: Sequence[str] | None = None,
        individual_covariates: int | None = None,
        day_first: bool | None = None,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        first = keys.expressions(origin, "capture", capture)
        later = () if recapture is None else keys.expressions(origin, "recapture", recapture)
        check_classes(origin, first, later, mixture)
        marking = Marking.checked(
            origin, 1, first_year, groups, None, individual_covariates, day_first=day_first
        )
        self._set(
            origin,
            capture=first,
            recapture=later,
            mixture=None if mixture is None else keys.expression(origin, "mixture", mixture),
            histories=marked.read_closed(origin, marking),
        )


class Summary(DataSet):
    """Estimates of coefficients from another analysis, with their covariance."""

    kind = "summaries"
    table: EstimateTable

    def __init__(
        self,
        data: Data,
        *,
        name: str | None = None,
        sheet: str | None = None,
        columns: Columns = None,
        encoding: str | None = None,
        decimal: str | None = None,
    ) -> None:
        origin = Origin.checked(data, self.kind, sheet, columns, encoding, decimal, name)
        self._set(origin, table=read_estimates(origin))


KINDS: dict[str, type[DataSet]] = {
    each.kind: each for each in (Counts, Recoveries, Recaptures, Productivity, Closed, Summary)
}


def _span(arrays: Sequence[MArray]) -> tuple[int, int]:
    first = min(int(array.cohort_years[0]) for array in arrays)
    return first, max(int(array.years[-1]) for array in arrays)
