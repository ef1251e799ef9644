"""Everything a study says, checked and parsed."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NoReturn, TypeVar

from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import (
    Closed,
    Counts,
    DataSet,
    Productivity,
    Recaptures,
    Recoveries,
    Summary,
)
from ipmstan.data.origin import Data
from ipmstan.errors import InputError, suggestion
from ipmstan.study import syntax
from ipmstan.study.expressions import Vocabulary
from ipmstan.study.formulas import TIME_NAMES, Formula, parse_formula
from ipmstan.study.initial import Initial, parse_initial
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.stages import parse_stages, sum_of_stages
from ipmstan.study.syntax import explaining

MAX_RATES = 500
MAX_DATA_SETS = 500
KEYS = (
    *("title", "rates", "stages", "covariates", "factors", "initial", "fixed", "priors"),
    *("overdispersed", "counts", "recoveries", "recaptures", "productivity", "closed", "summaries"),
)

_Kind = TypeVar("_Kind", bound=DataSet)


@dataclass(frozen=True)
class Parsed:
    formulas: Mapping[str, Formula]
    vocabulary: Vocabulary
    population: LifeCycle | Growth | None  # with its stages as written
    counted: Mapping[str, frozenset[str]]  # the stages in each count data set
    initial: Initial


class Specification:
    """The arguments are the study file's keys; `source` names the study in messages."""

    def __init__(
        self,
        *,
        rates: Sequence[str] = (),
        stages: Sequence[str] = (),
        covariates: "Covariates | Data | None" = None,
        factors: Mapping[str, Sequence[str]] | None = None,
        initial: str | Mapping[str, str | float] = "poisson",
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, str] | None = None,
        overdispersed: Sequence[str] = (),
        counts: Counts | Sequence[Counts] = (),
        recoveries: Recoveries | Sequence[Recoveries] = (),
        recaptures: Recaptures | Sequence[Recaptures] = (),
        productivity: Productivity | Sequence[Productivity] = (),
        closed: Closed | Sequence[Closed] = (),
        summaries: Summary | Sequence[Summary] = (),
        title: str = "",
        source: str = "study",
    ) -> None:
        self.source = source
        if covariates is not None and not isinstance(covariates, Covariates):
            covariates = Covariates(covariates)
        self.covariates = covariates
        with explaining(source):
            if not isinstance(title, str):
                raise InputError("title: expected text in quotes.")
            self.title = title
            self.rates = _texts("rates", rates)
            self.stages = _texts("stages", stages)
            self.overdispersed = _texts("overdispersed", overdispersed)
            self.factors = MappingProxyType(_factors(factors))
            self.initial = (
                MappingProxyType(dict(initial)) if isinstance(initial, Mapping) else initial
            )
            self.fixed = MappingProxyType(_fixed(fixed))
            self.priors = MappingProxyType(_by_coefficient("priors", priors))
            self.counts = _data_sets(Counts, counts)
            self.recoveries = _data_sets(Recoveries, recoveries)
            self.recaptures = _data_sets(Recaptures, recaptures)
            self.productivity = _data_sets(Productivity, productivity)
            self.closed = _data_sets(Closed, closed)
            self.summaries = _data_sets(Summary, summaries)
            self._check_data_sets()
            self._parsed = self._parse()
        self._complete = True

    @property
    def data_sets(self) -> tuple[DataSet, ...]:
        return (
            *(*self.counts, *self.recoveries, *self.recaptures),
            *(*self.productivity, *self.closed, *self.summaries),
        )

    def __setattr__(self, name: str, value: object) -> None:
        if "_complete" in vars(self):
            self.__delattr__(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A study cannot be changed. Use .replace({name}=...) for a copy.")

    def _arguments(self) -> dict[str, Any]:
        given = {key: getattr(self, key) for key in (*KEYS, "source")}
        return {k: dict(v) if isinstance(v, Mapping) else v for k, v in given.items()}

    def _check_data_sets(self) -> None:
        names = [data_set.name for data_set in self.data_sets]
        if not names:
            raise InputError("there are no data. Add counts, recoveries, recaptures or the like.")
        if len(names) > MAX_DATA_SETS:
            raise InputError(f"there are more than the limit of {MAX_DATA_SETS} data sets.")
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two data sets are named '{name}'. Give each its own name.")

    def _parse_rates(self) -> dict[str, Formula]:
        if len(self.rates) > MAX_RATES:
            raise InputError(f"rates: there are more than the limit of {MAX_RATES}.")
        formulas: dict[str, Formula] = {}
        for text in self.rates:
            with explaining("rates", text):
                formula = parse_formula(text)
                if formula.rate in formulas:
                    raise InputError(f"'{formula.rate}' has two formulas.")
                self._check_names(formula)
                formulas[formula.rate] = formula
        for rate in self.overdispersed:
            if rate not in formulas:
                raise InputError(
                    f"overdispersed: there is no rate '{rate}'. {suggestion(rate, formulas)}"
                )
        return formulas

    def _check_names(self, formula: Formula) -> None:
        columns = self.covariates.names if self.covariates else ()
        for variable in formula.variables:
            for name in variable.names:
                is_column = bool(self.covariates and self.covariates.resolve(name))
                if name in self.factors and variable.label != name:
                    raise InputError(f"'{name}' is a factor, so I() cannot do arithmetic on it.")
                if name in self.factors and is_column:
                    raise InputError(f"'{name}' is both a factor and a covariate. Rename one.")
                if not (is_column or name in self.factors or name in TIME_NAMES):
                    known = suggestion(name, [*columns, *self.factors, "year"])
                    raise InputError(f"there is no covariate or factor '{name}'. {known}")
        names = [counts.name for counts in self.counts]
        if formula.threshold and (name := formula.threshold.counts) not in names:
            raise InputError(f"there are no counts named '{name}'. {suggestion(name, names)}")

    def _parse(self) -> Parsed:
        formulas = self._parse_rates()
        vocabulary = Vocabulary(formulas, self.factors)
        if not (self.stages or self.counts):
            return Parsed(formulas, vocabulary, None, {}, Initial("poisson"))
        if not self.counts:
            raise InputError("stages need counts. Add some, or leave the stages out.")
        if not self.stages:
            raise InputError("counts need stages, the equations of the life cycle.")
        written = parse_stages(self.stages, vocabulary)
        counted = {}
        for counts in self.counts:
            with explaining(f"counts '{counts.name}', of", counts.of):
                counted[counts.name] = sum_of_stages(syntax.parse(counts.of), written.stages)
        series = sorted({name for counts in self.counts for name in counts.table.series})
        if len(series) > 1 and "" in series:
            raise InputError("some counts name their series and some do not. Name it in all.")
        with explaining("initial"):
            initial = parse_initial(self.initial, written, series)
        return Parsed(formulas, vocabulary, written, counted, initial)


def parsed(study: Specification) -> Parsed:
    """The parsed form, which is for the package's own use."""
    return study._parsed


def _texts(key: str, entry: object) -> tuple[str, ...]:
    texts = [entry] if isinstance(entry, str) else entry
    if not isinstance(texts, Sequence) or not all(isinstance(text, str) for text in texts):
        raise InputError(f'{key}: expected a list of texts, as in {key} = ["...", "..."].')
    return tuple(texts)


def _factors(factors: object) -> dict[str, tuple[str, ...]]:
    if not isinstance(factors or {}, Mapping):
        raise InputError('factors: expected lists of levels, as in sex = ["female", "male"].')
    checked: dict[str, tuple[str, ...]] = {}
    taken: set[str] = set()
    for name, levels in factors.items() if isinstance(factors, Mapping) else ():
        if name in KEYS:
            raise InputError(f"factors: '{name}' is a key of the study. Move it above [factors].")
        if name in TIME_NAMES:
            raise InputError(f"factors: '{name}' is built in. Write factor({name}) in a formula.")
        checked[name] = _texts(f"factors.{name}", levels)
        if not checked[name]:
            raise InputError(f"factors: '{name}' has no levels.")
        for level in checked[name]:
            if level in taken:
                raise InputError(f"factors: the level '{level}' is named twice.")
            if level != level.strip() or not level or set(level) & set("[],"):
                raise InputError(f"factors: '{level}' cannot be written in square brackets.")
            taken.add(level)
    return checked


def _by_coefficient(key: str, entry: object) -> dict[str, Any]:
    """TOML reads an unquoted `phi.frost = 0` as a table in a table, so join those names again."""
    if entry is None:
        return {}
    if not hasattr(entry, "items"):
        raise InputError(f'{key}: expected a table, as in {key} = {{ "phi.frost" = ... }}.')
    flat = {}
    for name, value in entry.items():
        if isinstance(value, Mapping):
            flat.update({f"{name}.{part}": inner for part, inner in value.items()})
        else:
            flat[str(name)] = value
    return flat


def _fixed(entry: object) -> dict[str, float]:
    fixed = _by_coefficient("fixed", entry)
    for name, value in fixed.items():
        is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_number and abs(value) < 1e100 and math.isfinite(value)):
            raise InputError(f"fixed: '{name}' must be a finite number, not {value!r}.")
    return {name: float(value) for name, value in fixed.items()}


def _data_sets(kind: type[_Kind], entry: object) -> tuple[_Kind, ...]:
    data_sets: Sequence[Any] = entry if isinstance(entry, list | tuple) else [entry]
    if not all(isinstance(data_set, kind) for data_set in data_sets):
        raise InputError(f"{kind.kind}: expected ipmstan.{kind.__name__}(...), or a list of them.")
    return tuple(data_sets)
