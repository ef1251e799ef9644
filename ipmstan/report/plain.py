"""Results in plain JSON types."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

FORMAT_VERSION = 1


def plain(value: Any) -> Any:
    """Lists, dicts, text and finite numbers. What does not exist becomes None."""
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def table_record(table: pd.DataFrame) -> dict[str, Any]:
    """A table as lists by column, with its named index as the first of them."""
    flat = table.reset_index() if table.index.name else table
    return {
        "index": table.index.name,
        "columns": {str(name): plain(flat[name].tolist()) for name in flat},
        "numeric": [str(name) for name in flat if flat[name].dtype.kind == "f"],
    }


def table_from_record(record: Mapping[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(record["columns"]).astype(dict.fromkeys(record["numeric"], float))
    return table.set_index(record["index"]) if record["index"] else table
