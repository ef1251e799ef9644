"""Data sets and covariates as plain JSON types, for saved results."""

import dataclasses
import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import KINDS, DataSet
from ipmstan.data.observations import BroodTable, CountTable, EstimateTable, Histories, MArray
from ipmstan.errors import InputError

_TABLES = {"counts": CountTable, "productivity": BroodTable, "summaries": EstimateTable}
_FRACTIONAL = ("counts", "broods", "estimates", "covariance")
_LABELS = ("replicates", "series", "groups", "names")
_DAMAGE = (AttributeError, KeyError, OverflowError, TypeError, ValueError)


def dataset_record(dataset: DataSet) -> dict[str, Any]:
    return {"kind": dataset.kind} | {name: _plain(value) for name, value in vars(dataset).items()}


def dataset_from_record(record: Mapping[str, Any]) -> DataSet:
    try:
        kind = KINDS[record["kind"]]
        dataset = object.__new__(kind)
        for name in ("name", "source", *inspect.get_annotations(kind)):
            vars(dataset)[name] = _attribute(kind.kind, name, record[name])
    except _DAMAGE as error:
        raise InputError(f"A saved data set is damaged ({error!r}).") from None
    return dataset


def covariates_record(covariates: Covariates) -> dict[str, Any]:
    columns = [
        {"name": name, "error": column}
        if isinstance(column, str)
        else {"name": name, "years": list(column), "values": list(column.values())}
        for name, column in covariates._columns.items()
    ]
    return {"source": covariates.source, "columns": columns}


def covariates_from_record(record: Mapping[str, Any]) -> Covariates:
    covariates = object.__new__(Covariates)
    try:
        covariates._source = record["source"]
        covariates._columns = {
            column["name"]: column.get("error")
            or dict(zip(column["years"], column["values"], strict=True))
            for column in record["columns"]
        }
    except _DAMAGE as error:
        raise InputError(f"The saved covariates are damaged ({error!r}).") from None
    return covariates


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {name: _plain(part) for name, part in vars(value).items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return [list(map(_plain, pair)) for pair in value.items()]  # JSON has only text as keys
    return list(map(_plain, value)) if isinstance(value, tuple | list) else value


def _attribute(kind: str, name: str, value: Any) -> Any:
    if name == "table":
        return _observations(_TABLES[kind], value)
    if name == "arrays":
        return tuple(_observations(MArray, array) for array in value)
    if name == "histories" and value is not None:
        return _observations(Histories, value)
    if name == "intervals":
        return dict(value)
    return tuple(value) if isinstance(value, list) else value


def _observations(container: type, record: Mapping[str, Any]) -> Any:
    fields = dict(record)
    for name, value in record.items():
        if name in _LABELS:
            fields[name] = tuple(value)
        elif isinstance(value, list):
            fields[name] = np.array(value, dtype=np.float64 if name in _FRACTIONAL else np.int64)
            if name in ("seen", "caught") and not value:
                fields[name] = fields[name].reshape(0, len(record["years"]))
    return container(**fields)
