"""Where a table comes from, and the user's choices about how to read it."""

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import TYPE_CHECKING, Any, TypeAlias

from ipmstan.data import cells
from ipmstan.errors import InputError
from ipmstan.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

Data: TypeAlias = "PathLike | pd.DataFrame"


@dataclass(frozen=True)
class Origin:
    """A path, a data frame or an array, with the reading keys of a study file."""

    data: Any
    kind: str
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: str | None = None
    name: str | None = None

    @classmethod
    def checked(
        cls,
        data: Any,
        kind: str,
        sheet: Any = None,
        columns: Any = None,
        encoding: Any = None,
        decimal: Any = None,
        name: Any = None,
    ) -> "Origin":
        if type(data).__module__.startswith("rpy2."):
            from ipmstan.r import from_r

            data = from_r(data)
        plain = cls(data, kind)
        if isinstance(sheet, int) and not isinstance(sheet, bool):
            sheet = str(sheet)
        for key, value in (("sheet", sheet), ("encoding", encoding), ("name", name)):
            if value is not None and not (isinstance(value, str) and value.strip()):
                raise plain.error(f"'{key}' must be a name in quotes, not {shown(value)}.")
        if decimal is not None and not (isinstance(decimal, str) and decimal in (".", ",")):
            raise plain.error(f'\'decimal\' must be "." or ",", not {shown(decimal)}.')
        columns = {} if columns is None else columns
        if not isinstance(columns, Mapping) or not all(
            isinstance(text, str) and cells.key(text) for pair in columns.items() for text in pair
        ):
            raise plain.error(
                "'columns' must map our column names to yours, "
                f'as in {{ year = "Season" }}, not {shown(columns)}.'
            )
        return cls(data, kind, sheet, dict(columns), encoding, decimal, name)

    @property
    def is_file(self) -> bool:
        return isinstance(self.data, str | os.PathLike)

    @property
    def is_frame(self) -> bool:
        pandas = sys.modules.get("pandas")  # whoever made a data frame has imported it
        return pandas is not None and isinstance(self.data, pandas.DataFrame)

    @property
    def source(self) -> str:
        """What messages call the data."""
        return os.fspath(self.data) if self.is_file else f"the {self.name or self.kind} table"

    @property
    def data_set_name(self) -> str:
        return self.name or (PurePath(self.data).stem if self.is_file else self.kind)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.source}: {cause}")


def shown(value: object) -> str:
    """A key's value for a message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
