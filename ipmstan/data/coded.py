"""Long columns, held as their distinct cells and a code per row, so that each cell is read once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Ints
from ipmstan.data.cells import Cell


@dataclass(frozen=True, eq=False)
class Coded(Sequence[Cell]):
    """A column of cells. Each of `distinct` is in some row, and they come in the order of rows."""

    distinct: Sequence[Cell]
    codes: Ints

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, row: Any) -> Any:
        if isinstance(row, slice):
            return [self.distinct[code] for code in self.codes[row].tolist()]
        return self.distinct[self.codes[row]]

    def __iter__(self) -> Iterator[Cell]:
        return map(self.distinct.__getitem__, self.codes.tolist())


def coded(column: Sequence[Cell]) -> Coded:
    if isinstance(column, Coded):
        return column
    codes = {cell: code for code, cell in enumerate(dict.fromkeys(column))}
    return Coded(list(codes), np.fromiter(map(codes.__getitem__, column), np.int64, len(column)))


def distinct(column: Sequence[Cell]) -> Iterable[Cell]:
    return column.distinct if isinstance(column, Coded) else dict.fromkeys(column)


def take(column: Sequence[Cell], rows: Ints) -> Sequence[Cell]:
    if not isinstance(column, Coded):
        return list(map(column.__getitem__, rows.tolist()))
    import pandas as pd  # already loaded, since only pandas makes coded columns

    codes, kept = pd.factorize(column.codes[rows])
    return Coded(list(map(column.distinct.__getitem__, kept.tolist())), codes)
