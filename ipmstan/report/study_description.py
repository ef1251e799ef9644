"""What a study says and what data it has, ready for a page."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from ipmstan.data.datasets import (
    Closed,
    Counts,
    DataSet,
    Productivity,
    Recaptures,
    Recoveries,
    Summary,
)
from ipmstan.report.fit_summary import number
from ipmstan.report.life_drawing import Drawing, drawn
from ipmstan.report.life_graph import life_graphs
from ipmstan.study.specification import Specification, parsed

_STARTS = {
    "poisson": "Poisson numbers, with estimated means",
    "point": "Estimated numbers, with no variance",
    "vague": "Near the stable stage distribution, with a wide variance",
}
_KINDS = {
    "counts": "Counts",
    "recoveries": "Dead recoveries",
    "recaptures": "Live recaptures",
    "productivity": "Productivity",
    "closed": "Closed captures",
    "summaries": "Another analysis",
}
_KEYS = ("of", "error", "detection", "survival", "reporting", "capture", "recapture", "mixture")


@dataclass(frozen=True)
class DataSummary:
    name: str
    kind: str
    span: str
    size: str
    model: dict[str, str]


@dataclass(frozen=True)
class Description:
    title: str
    drawings: list[Drawing]
    equations: dict[str, list[str]]  # by heading
    start: str  # the first census in words, unless it is among the equations
    data: list[DataSummary]


def described(study: Specification) -> Description:
    given = study.initial if isinstance(study.initial, Mapping) else {}
    equations = {
        "Stages": list(study.stages),
        "Rates": list(study.rates),
        "Factors": [f"{name}: {', '.join(levels)}" for name, levels in study.factors.items()],
        "Varying between animals": list(study.overdispersed),
        "Held fixed": [f"{name} = {value:g}" for name, value in study.fixed.items()],
        "First census": [f"{stage} ~ {law}" for stage, law in given.items()],
    }
    return Description(
        title=study.title or _untitled(study.source),
        drawings=[drawn(graph) for graph in life_graphs(study)],
        equations={heading: lines for heading, lines in equations.items() if lines},
        start=_STARTS.get(parsed(study).initial.kind, "") if study.stages else "",
        data=[
            DataSummary(each.name, _KINDS[each.kind], *_extent(each), _model(each))
            for each in study.data_sets
        ],
    )


def _untitled(source: str) -> str:
    """A page is passed on, so it names the study's file but not the folders above it."""
    return "Untitled study" if source == "study" else PurePath(source).name


def _model(data_set: DataSet) -> dict[str, str]:
    values = {key: getattr(data_set, key, None) for key in (*_KEYS, "rate")}
    return {k: v if isinstance(v, str) else ", ".join(v) for k, v in values.items() if v}


def _extent(data_set: DataSet) -> tuple[str, str]:
    """When the data were gathered, and how many there are."""
    match data_set:
        case Counts(table=counts):
            low, high = number(counts.counts.min()), number(counts.counts.max())
            n_series = len(set(counts.series))
            series = f" in {n_series} series" if n_series > 1 else ""
            size = f"{_some(len(counts.counts), 'count')}{series}, from {low} to {high}"
            return _span([counts.years]), size
        case Recoveries(arrays=arrays) | Recaptures(arrays=arrays):
            released = sum(int(array.released.sum()) for array in arrays)
            seen = sum(int(array.seen.sum()) for array in arrays)
            span = _span(years for array in arrays for years in (array.cohort_years, array.years))
            if isinstance(data_set, Recoveries):
                return span, f"{released:,} marked, {seen:,} found dead"
            size = f"{_some(released, 'release')}, {_some(seen, 'recapture')}"
            if data_set.histories is not None:
                size = f"{_some(data_set.histories.animals.sum(), 'animal')}, {size}"
            return span, size
        case Productivity(table=broods):
            size = f"{broods.young.sum():,} young from {_some(broods.broods.sum(), 'brood')}"
            return _span([broods.years]), size
        case Closed(histories=histories):
            captures = _some(histories.animals @ histories.caught.sum(axis=1), "capture")
            size = f"{captures} of {_some(histories.animals.sum(), 'animal')}"
            return _some(len(histories.years), "occasion"), size
        case Summary(table=estimates):
            return "", f"Estimates of {', '.join(estimates.names)}"
    raise TypeError(f"There is no description for {data_set!r}.")


def _span(years: Iterable[np.ndarray]) -> str:
    every = np.concatenate(list(years))
    return "\N{EN DASH}".join(map(str, sorted({every.min(), every.max()})))


def _some(n: float, thing: str) -> str:
    return f"{n:,.12g} {thing}{'' if n == 1 else 's'}"
