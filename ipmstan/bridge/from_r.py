"""Python values from the JSON nodes that R/R/pack.R writes."""

import base64
import functools
import inspect
import json
import math
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from ipmstan.bridge import records, to_r
from ipmstan.errors import InputError


def unpacked(node: Any, live: Sequence[Any] = ()) -> Any:
    """R has no scalars, so a vector of one unnamed value is taken for one."""
    if node is None:
        return None
    match node["type"]:
        case "object":
            return records.from_record_text(node["record"])
        case "frame":
            return _frame(node)
        case "matrix":
            return np.asarray(_column(node["cells"])).reshape(node["dim"], order="F")
        case "python":
            return live[node["index"]]
        case "function":
            return _r_function(live[node["index"]], node["arguments"], node["code"])
        case "list":
            values = [unpacked(each, live) for each in node["values"]]
        case _:
            values = [_scalar(each) for each in _column(node).tolist()]
    if (names := node.get("names")) is not None:
        return _by_name(names, values)
    return values[0] if len(values) == 1 and node["type"] != "list" else values


def _scalar(value: Any) -> Any:
    """NA must not pass for None, which would ask for the default. R writes 4 as a double."""
    if value is None:
        return math.nan
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= 2**53
    return int(value) if is_whole else value


def _by_name(names: list[str | None], values: list[Any]) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for name, value in zip(names, values, strict=True):
        if not (name or isinstance(value, str)):
            raise InputError("Give a name to every entry of a list or vector, or to none.")
        if (name or value) in named:
            raise InputError(f"The name '{name or value}' is given twice.")
        named[name or value] = value
    return named


def _column(node: Any) -> Any:
    if "bytes" in node:
        doubles = np.frombuffer(base64.b64decode(node["bytes"]), dtype="<f8")
        # R's NA is a signalling NaN, of which NumPy would warn at each use.
        values = np.where(np.isnan(doubles), np.nan, doubles)
        is_whole = node["type"] == "integer" and not np.isnan(values).any()
        return values.astype(np.int64) if is_whole else values
    if node["type"] == "factor":
        return pd.Categorical(node["values"], categories=node["levels"])
    is_boolean = node["type"] == "logical" and None not in node["values"]
    return np.array(node["values"], dtype=bool if is_boolean else object)


def _frame(node: Any) -> pd.DataFrame:
    columns = dict(enumerate(map(_column, node["values"])))
    frame = pd.DataFrame(columns, index=pd.RangeIndex(node["rows"])).set_axis(node["names"], axis=1)
    return frame.set_axis(node["row_names"]) if node.get("row_names") else frame


def _r_function(run: Callable[[str], str], arguments: list[str], code: str) -> Any:
    """A user's measure or method. Its code is bound to it for a checkpoint to know it by."""
    function: Any = functools.partial(_Callback(run), code)
    function.__name__ = "own"
    wanted = [name for name in ("cells", "seed") if name in arguments]
    function.__signature__ = inspect.Signature(
        [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in wanted]
    )
    return function


class _Callback:
    """`run` takes an R function's arguments as text, and replies as text."""

    def __init__(self, run: Callable[[str], str]) -> None:
        self._run = run

    def __call__(self, _code: str, *values: Any, **named: Any) -> Any:
        nodes = [to_r.packed(each) for each in (*values, *named.values())]
        request = {"type": "list", "values": nodes, "names": [""] * len(values) + list(named)}
        reply = json.loads(self._run(json.dumps(request)))
        if "error" in reply:
            raise InputError(reply["error"])
        return unpacked(reply["value"])

    def __reduce__(self) -> NoReturn:
        raise TypeError("an R function runs only in R's own process")
