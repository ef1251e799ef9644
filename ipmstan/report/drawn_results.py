"""What the results that are made from random draws have in common."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ipmstan.errors import Notice
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record


@dataclass(frozen=True, eq=False, repr=False)
class DrawnResult(NotebookDisplay):
    table: pd.DataFrame
    method: str
    engine: str
    seed: int
    seconds: float
    warnings: tuple[Notice, ...]

    def summary(self) -> str:
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Everything in the result, in plain JSON types."""
        record: dict[str, Any] = {"format_version": FORMAT_VERSION}
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if not field.name.startswith("_"):
                is_table = isinstance(value, pd.DataFrame)
                record[field.name] = table_record(value) if is_table else value
        return dict(plain(record | {"warnings": list(map(dataclasses.asdict, self.warnings))}))

    def __repr__(self) -> str:
        return self.summary()
