"""Productivity tables, and the rate of each of their years."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ipmstan.arrays import Ints
from ipmstan.blocks.ragged import joined, joined_indices, sizes_before
from ipmstan.blocks.values import Range, Values
from ipmstan.data.datasets import Productivity
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import explaining


@dataclass(frozen=True, eq=False)
class BroodYears:
    data_set: Productivity
    rate_at: Ints


def brood_years(study: Specification, values: Values) -> list[BroodYears]:
    tables = []
    for data_set in study.productivity:
        user = f"productivity '{data_set.name}'"
        with explaining(f"{user}, rate", data_set.rate):
            rate = parsed(study).vocabulary.read(data_set.rate)
        tables.append(BroodYears(data_set, values.at(rate, data_set.table.years, Range.SIZE, user)))
    return tables


def brood_data(tables: Sequence[BroodYears], components: Sequence[str]) -> dict[str, Any]:
    return {
        "n_brood_tables": len(tables),
        "brood_component": joined_indices(components.index(t.data_set.name) for t in tables),
        "brood_years_before": sizes_before(table.rate_at for table in tables),
        "n_brood_years": sum(len(table.rate_at) for table in tables),
        "broods": joined(table.data_set.table.broods for table in tables),
        "young": joined(table.data_set.table.young for table in tables),
        "brood_rate": joined_indices(table.rate_at for table in tables),
    }
