"""Saving results to JSON files, and loading them."""

import importlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ipmstan.errors import InputError
from ipmstan.files import PathLike, write_whole
from ipmstan.report.plain import FORMAT_VERSION
from ipmstan.version import __version__

MAX_BYTES = 2_000_000_000
# Each kind of result has a module here with `to_record` and `from_record`.
_MODULES = {"fit": "ipmstan.saved.fits", "posterior": "ipmstan.saved.posteriors"}


def result_record(result: Any) -> dict[str, Any]:
    kind = type(result).__name__.lower()
    record = importlib.import_module(_MODULES[kind]).to_record(result)
    return {"ipmstan": __version__, "kind": kind, **record}


def result_from_record(record: Any, source: str) -> Any:
    if not isinstance(record, Mapping) or "ipmstan" not in record:
        raise InputError(f"{source}: this is not a result saved by ipmstan.")
    version = record.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{source}: this was saved by ipmstan {record['ipmstan']}, in format {version}."
            f" Upgrade ipmstan to open it: {__version__} reads up to format {FORMAT_VERSION}."
        )
    try:
        return importlib.import_module(_MODULES[record["kind"]]).from_record(record)
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"{source}: the saved result is damaged ({cause}).") from None


def save(result: Any, path: PathLike) -> None:
    write_whole(path, json.dumps(result_record(result), allow_nan=False, separators=(",", ":")))


def load(path: PathLike) -> Any:
    """Open a result that was written by its `save` method."""
    try:
        if Path(path).stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: a saved result may have up to {MAX_BYTES:,} bytes.")
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    try:
        record = json.loads(content)
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: this is not a result saved by ipmstan, or it is cut short."
        ) from None
    return result_from_record(record, str(path))
