"""Python values as the JSON nodes from which R/R/unpack.R builds R values."""

import base64
import dataclasses
import inspect
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.bridge import records
from ipmstan.study.specification import KEYS

Node = dict[str, Any] | None

# Methods whose tables go into the R object, so that reading them needs no Python.
_TABLES = (
    *("coefficients", "rates", "abundance", "growth_rates"),
    *("residuals", "counts", "tests", "draws"),
)
_MATRICES = ("covariance", "correlation")
_R_INTEGER_MAX = 2**31 - 1


def packed(value: Any) -> Node:
    kind = records.kind_of(value)
    if kind in records.RESULTS or kind in records.INPUTS:
        return _object(value, kind)
    if value is None:
        return None
    if isinstance(value, pd.DataFrame):
        return _frame(value)
    if isinstance(value, pd.Series):
        return _vector(value.to_numpy()) | {"names": _texts(value.index)}
    if isinstance(value, np.ndarray):
        shape = {"dim": value.shape} if value.ndim > 1 else {}
        return _vector(value.ravel(order="F")) | shape
    if isinstance(value, bytes):
        return {"type": "raw", "bytes": base64.b64encode(value).decode()}
    if isinstance(value, _Matrix):
        labels = [_texts(value.table.index), _texts(value.table.columns)]
        return {**(packed(value.table.to_numpy(dtype=float)) or {}), "dimnames": labels}
    if dataclasses.is_dataclass(value):
        return packed(vars(value))
    if hasattr(value, "_asdict"):
        return packed(value._asdict())
    if isinstance(value, Mapping):
        return _list(list(value.values())) | {"names": _texts(value)}
    if isinstance(value, list | tuple):
        return _vector(value)
    if isinstance(value, str | numbers.Real | np.bool_):
        return _vector([value])
    raise TypeError(f"R has nothing that stands for a {type(value).__name__}.")


@dataclasses.dataclass(frozen=True)
class _Matrix:
    table: pd.DataFrame


def _object(value: Any, kind: str) -> Node:
    is_result = kind in records.RESULTS
    text = value.summary() if is_result else repr(value)
    if kind == "study":
        text = "\n  ".join([text, *value.rates, *value.stages])
    return {
        "type": "object",
        "class": [f"ipm_{kind}", "ipm_result" if is_result else "ipm_input"],
        "fields": packed(_result_fields(value, kind) if is_result else _input_fields(value, kind)),
        "text": text,
        "record": records.record_text(value),
    }


def _result_fields(result: Any, kind: str) -> dict[str, Any]:
    """Its public fields, properties and tables, under their Python names."""
    properties = inspect.getmembers_static(type(result), lambda each: isinstance(each, property))
    names = [field.name for field in dataclasses.fields(result)] + [name for name, _ in properties]
    fields = {name: getattr(result, name) for name in names if not name.startswith("_")}
    for name in _TABLES:
        if inspect.ismethod(make := getattr(result, name, None)):
            fields[name] = make()
    if kind == "fit" and len(result.thresholds):
        fields["threshold_profile"] = result.threshold_profile()
    if kind in ("posterior", "bootstrap"):
        fields["covariance"] = fields["draws"].cov()
    if kind in ("gof", "bootstrap", "deviance_test"):
        fields["failures"] = pd.Series(result.failures, dtype=object)
    fields |= {name: _Matrix(fields[name]) for name in _MATRICES if name in fields}
    notices = [dataclasses.astuple(notice) for notice in result.warnings]
    fields["warnings"] = pd.DataFrame(notices, columns=["code", "message", "parameters"])
    return fields


def _input_fields(value: Any, kind: str) -> dict[str, Any]:
    if kind == "study":
        return {key: getattr(value, key) for key in KEYS}
    if kind == "data_set":
        return {"kind": value.kind, **vars(value)}
    # A column that could not be read is held as the message that says why.
    readable = {name: each for name, each in value._columns.items() if not isinstance(each, str)}
    return {
        "source": value.source,
        "table": pd.DataFrame(readable).sort_index().rename_axis("year"),
    }


def _frame(table: pd.DataFrame) -> Node:
    """Named levels of the index become the first columns."""
    levels = [name for name in table.index.names if name and name not in list(table.columns)]
    columns = [table.index.get_level_values(name) for name in levels]  # type: ignore[arg-type]
    return {
        "type": "frame",
        "rows": len(table),
        "names": [*levels, *map(_column_name, table.columns)],
        "values": [_column(each) for each in (*columns, *(each for _, each in table.items()))],
    }


def _column_name(label: Any) -> str:
    """Labels in several parts are written as R's samplers write them: phi[female,1990]."""
    if not isinstance(label, tuple):
        return str(label)
    # A count's own value is among its labels, but is no part of its name.
    parts = [part for part in label[1:] if part != "" and not isinstance(part, float)]
    rest = [str(part).replace(", ", ",") for part in parts]
    return f"{label[0]}[{','.join(rest)}]" if rest else str(label[0])


def _column(column: Any) -> dict[str, Any]:
    if column.dtype.kind == "M":
        return _vector([None if pd.isna(each) else each.isoformat() for each in column])
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = _texts(column.dtype.categories)
        return {"type": "factor", "values": _texts(column), "levels": levels}
    if column.dtype.kind in "iuf" and not isinstance(column.dtype, np.dtype):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return _numbers(values, is_whole=column.dtype.kind != "f")
    return _vector(column.to_numpy())


def _vector(values: Any) -> dict[str, Any]:
    """An atomic vector if the values are all of one plain type, and otherwise a list."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
        return _numbers(values, is_whole=values.dtype.kind != "f")
    if isinstance(values, np.ndarray) and values.dtype.kind == "b":
        return {"type": "logical", "values": values.tolist()}
    entries = [None if _is_missing(each) else each for each in values]
    known = [each for each in entries if each is not None]
    if not known and isinstance(values, list | tuple) and float in map(type, values):
        return _numbers(entries, is_whole=False)
    if all(isinstance(each, str) for each in known):
        return {"type": "character", "values": entries}
    if all(isinstance(each, bool | np.bool_) for each in known):
        return {"type": "logical", "values": [e if e is None else bool(e) for e in entries]}
    if all(isinstance(each, numbers.Real) for each in known):
        return _numbers(entries, is_whole=all(isinstance(e, numbers.Integral) for e in known))
    if all(isinstance(each, str | numbers.Real) for each in known):
        return {"type": "character", "values": _texts(entries)}
    return _list(entries)


def _numbers(values: Any, is_whole: bool) -> dict[str, Any]:
    """As their bytes, which keeps every digit and infinity."""
    doubles = np.asarray(values, dtype="<f8")
    fits = is_whole and not (np.abs(doubles) > _R_INTEGER_MAX).any()
    encoded = base64.b64encode(doubles.tobytes()).decode()
    return {"type": "integer" if fits else "double", "bytes": encoded}


def _list(values: Sequence[Any]) -> dict[str, Any]:
    return {"type": "list", "values": [packed(each) for each in values]}


def _texts(values: Any) -> list[str | None]:
    return [None if _is_missing(each) else str(each) for each in values]


def _is_missing(value: Any) -> bool:
    return value is None or value is pd.NA or (isinstance(value, float) and np.isnan(value))
