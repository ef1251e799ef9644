"""The versioned record inside each R object, from which its Python object is made again.

Fits, posteriors and studies keep the records of saved files. Other results keep their fields.
Only the classes named here are ever built, so a record cannot run code.
"""

import dataclasses
import importlib
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.data import records as data_records
from ipmstan.data.datasets import DataSet
from ipmstan.errors import InputError
from ipmstan.report.plain import FORMAT_VERSION
from ipmstan.saved.files import result_from_record, result_record
from ipmstan.study.study_file import study_from_record, study_record
from ipmstan.version import __version__

# By kind, which is in saved objects and in R's class names, and so outlives any move of a class.
RESULTS = {
    "fit": "inference.fit.Fit",
    "posterior": "inference.posterior.Posterior",
    "prior": "inference.prior_predictive.PriorPredictive",
    "remedy_fit": "inference.remedies.result.RemedyFit",
    "profile": "inference.profile.result.Profile",
    "redundancy": "inference.redundancy.Redundancy",
    "gof": "checks.discrepancy.result.GoodnessOfFit",
    "bootstrap": "checks.bootstrap.Bootstrap",
    "deviance_test": "checks.deviance_test.DevianceTest",
    "capture_tests": "checks.capture_tests.CaptureTests",
    "comparison": "checks.compare.Comparison",
    "cloning": "checks.cloning.Cloning",
    "simulation_study": "checks.simulated.result.SimulationStudy",
    "projection": "projection.result.Projection",
    "sensitivity": "projection.sensitivity.Sensitivity",
}
INPUTS = {
    "study": "study.study.Study",
    "data_set": "data.datasets.DataSet",
    "covariates": "data.covariates.Covariates",
}
_CLASSES = {
    **RESULTS,
    **INPUTS,
    "notice": "errors.Notice",
    "deviance_bootstrap": "checks.capture_tests.DevianceBootstrap",
    "block": "blocks.block.Block",
}
_KIND_OF = {path.rpartition(".")[2]: kind for kind, path in _CLASSES.items()}
_SAVED = (result_record, lambda record: result_from_record(record, "The R object"))
_OWN_RECORDS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "fit": _SAVED,
    "posterior": _SAVED,
    "study": (study_record, study_from_record),
    "data_set": (data_records.dataset_record, data_records.dataset_from_record),
    "covariates": (data_records.covariates_record, data_records.covariates_from_record),
    "block": (
        lambda block: {"study": study_record(block.study), "method": block.method},
        lambda record: Block(study_from_record(record["study"]), record["method"]),
    ),
}


def kind_of(value: Any) -> str | None:
    if isinstance(value, DataSet):
        return "data_set"
    ours = type(value).__module__.startswith("ipmstan.")
    return _KIND_OF.get(type(value).__name__) if ours else None


def class_of(kind: str) -> Any:
    module, _, name = _CLASSES[kind].rpartition(".")
    return getattr(importlib.import_module(f"ipmstan.{module}"), name)


def record_text(value: Any) -> str:
    record = {"ipmstan": __version__, "format_version": FORMAT_VERSION, "value": _stored(value)}
    return json.dumps(record, separators=(",", ":"))


def from_record_text(text: str) -> Any:
    try:
        record = json.loads(text)
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"This R object was made by ipmstan {record['ipmstan']}."
                f" Upgrade the Python package to use it: this is {__version__}."
            )
        return _restored(record["value"])
    except InputError:
        raise
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"The record inside this R object is damaged ({cause}).") from None


def _stored(value: Any) -> Any:
    """Scalars and lists stand for themselves, and all else is a table with a `kind`."""
    if kind := kind_of(value):
        if kind in _OWN_RECORDS:
            return {"kind": kind, "record": _OWN_RECORDS[kind][0](value)}
        names = [field.name for field in dataclasses.fields(value) if field.init]
        return {"kind": kind, "fields": {name: _stored(getattr(value, name)) for name in names}}
    if isinstance(value, pd.DataFrame):
        return {
            "kind": "table",
            "index": _stored_labels(value.index),
            "names": _stored_labels(value.columns),
            "columns": [_stored_column(column) for _, column in value.items()],
        }
    if isinstance(value, np.ndarray):
        return {"kind": "array", "shape": value.shape, **_stored_column(value.ravel())}
    if isinstance(value, Mapping):
        return {"kind": "mapping", "pairs": [_stored(list(pair)) for pair in value.items()]}
    if isinstance(value, tuple):
        return {"kind": "tuple", "values": _stored(list(value))}
    if isinstance(value, list):
        return [_stored(each) for each in value]
    if value is pd.NA:
        return None
    return value.item() if isinstance(value, np.generic) else value


def _stored_column(column: Any) -> dict[str, Any]:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf"
    values = column.tolist()
    return {"dtype": str(column.dtype), "values": values if is_plain else _stored(values)}


def _stored_labels(labels: "pd.Index[Any]") -> list[dict[str, Any]]:
    levels = map(labels.get_level_values, range(labels.nlevels))
    return [{"name": level.name, **_stored_column(level)} for level in levels]


def _restored(stored: Any) -> Any:
    if isinstance(stored, list):
        return [_restored(each) for each in stored]
    if not isinstance(stored, dict):
        return stored
    match stored["kind"]:
        case "table":
            index = _restored_labels(stored["index"])
            columns = dict(enumerate(map(_restored_column, stored["columns"])))
            table = pd.DataFrame(columns, index=pd.RangeIndex(len(index)))
            return table.set_axis(index).set_axis(_restored_labels(stored["names"]), axis=1)
        case "array":
            return np.array(stored["values"], dtype=stored["dtype"]).reshape(stored["shape"])
        case "mapping":
            return dict(_restored(stored["pairs"]))
        case "tuple":
            return tuple(_restored(stored["values"]))
        case kind if kind in _OWN_RECORDS:
            return _OWN_RECORDS[kind][1](stored["record"])
        case kind:
            fields = {name: _restored(each) for name, each in stored["fields"].items()}
            return class_of(kind)(**fields)


def _restored_column(stored: Mapping[str, Any]) -> "pd.Series[Any]":
    # Before pandas 3, asking for "str" would turn what is missing into text.
    dtype = None if stored["dtype"] == "str" and stored["values"] else stored["dtype"]
    return pd.Series(_restored(stored["values"]), dtype=dtype, name=stored.get("name"))


def _restored_labels(levels: list[dict[str, Any]]) -> "pd.Index[Any]":
    columns = [_restored_column(level) for level in levels]
    return pd.Index(columns[0]) if len(columns) == 1 else pd.MultiIndex.from_arrays(columns)
