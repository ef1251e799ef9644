"""Study files, and the plain records that stand for a study inside a saved result."""

import contextlib
import inspect
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ipmstan.data import records
from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import KINDS
from ipmstan.data.text import read_text
from ipmstan.errors import InputError, suggestion
from ipmstan.files import PathLike
from ipmstan.study.specification import KEYS
from ipmstan.study.study import Study

MAX_BYTES = 2_000_000

_Table = TypeVar("_Table")


def read_study(path: PathLike) -> Study:
    """Read a study file, and the data files that it names."""
    if _is_saved_result(path):
        raise InputError(f"{path}: this is a saved result. Give the study file that it came from.")
    # Text pasted from a page or a word processor brings no-break spaces.
    text = read_text(path, max_bytes=MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply.") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML: {error}.{_toml_hint(text)}") from None
    return study_from_document(document, Path(path))


def study_from_document(document: Mapping[str, Any], path: Path) -> Study:
    """The study that the parsed contents of the file at `path` describe."""
    arguments = dict(document)
    for key, entry in document.items():
        if key not in KEYS:
            raise InputError(f"{path}: unknown key '{key}'. {suggestion(key, KEYS)}")
        if key in KINDS:
            tables = entry if isinstance(entry, list) else [entry]
            arguments[key] = [
                _read_table(KINDS[key], table, path, f"[[{key}]] number {number}")
                for number, table in enumerate(tables, start=1)
            ]
        elif key == "covariates":
            table = {"file": entry} if isinstance(entry, str) else entry
            arguments[key] = _read_table(Covariates, table, path, key)
    return Study(**arguments, source=str(path))


def study_record(study: Study) -> dict[str, Any]:
    """The study and all its data, in plain JSON types."""
    record = study._arguments()
    for kind in KINDS:
        record[kind] = [records.dataset_record(data_set) for data_set in record[kind]]
    if study.covariates:
        record["covariates"] = records.covariates_record(study.covariates)
    return record


def study_from_record(record: Mapping[str, Any]) -> Study:
    arguments = dict(record)
    for kind in KINDS:
        arguments[kind] = [records.dataset_from_record(entry) for entry in record[kind]]
    if record["covariates"]:
        arguments["covariates"] = records.covariates_from_record(record["covariates"])
    return Study(**arguments)


def _read_table(reader: Callable[..., _Table], table: object, path: Path, place: str) -> _Table:
    if not isinstance(table, dict) or not isinstance(table.get("file", ""), str):
        raise InputError(f'{path}: {place}: expected a table with file = "...".')
    _, *keywords = inspect.signature(reader).parameters.values()
    valid = ["file", *(keyword.name for keyword in keywords)]
    for key in table:
        if key not in valid:
            hint = suggestion(key, valid)
            if key in KEYS:
                hint = "It is a key of the whole study, so move it above the first [table]."
            raise InputError(f"{path}: {place}: unknown key '{key}'. {hint}")
    for key in ["file", *(each.name for each in keywords if each.default is each.empty)]:
        if key not in table:
            raise InputError(f"{path}: {place}: the key '{key}' is missing.")
    # A study written on Windows should open anywhere.
    file = path.parent / table["file"].replace("\\", "/")
    return reader(file, **{key: entry for key, entry in table.items() if key != "file"})


def _is_saved_result(path: PathLike) -> bool:
    with contextlib.suppress(OSError, ValueError):
        if Path(path).is_file():
            with open(path, "rb") as file:
                return file.read(10) == b'{"ipmstan"'
    return False


def _toml_hint(text: str) -> str:
    if "\N{LEFT DOUBLE QUOTATION MARK}" in text or "\N{RIGHT DOUBLE QUOTATION MARK}" in text:
        return ' Use straight quotes ("), not the curly ones of a word processor.'
    return " Write paths with /, not \\, and save the file as UTF-8." if "\\" in text else ""
