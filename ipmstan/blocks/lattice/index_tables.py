"""The index arrays that let Stan rearrange a table of states without looping over it."""

from typing import Any

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.lattice.factorisation import Factorisation
from ipmstan.blocks.lattice.windows import Windows
from ipmstan.blocks.ragged import joined_indices, sizes_before


def shear(
    factorisation: Factorisation, n_points: Ints, skipped: Ints, n_sums: Ints
) -> dict[str, Any]:
    sums = factorisation.mix @ _states(factorisation, n_points) - skipped[:, None]
    n_states = sums.shape[1]
    kept = np.flatnonzero(((sums >= 0) & (sums < n_sums[:, None])).all(axis=0))
    order = np.full(int(n_sums.prod()), n_states)
    order[np.ravel_multi_index(tuple(sums[:, kept]), tuple(n_sums), order="F")] = kept
    if np.array_equal(order, np.arange(n_states)):
        order = order[:0]
    return {"n_sheared": len(order), "shear": order + 1}


def laws(factorisation: Factorisation, n_points: Ints, n_sums: Ints) -> dict[str, Any]:
    rows = [
        np.tile(np.arange(n_points[stage]), n_from)
        for stage, n_from in zip(factorisation.simple, n_sums[factorisation.kept], strict=True)
    ]
    return {
        "law_cells_before": sizes_before(rows),
        "n_law_cells": sum(map(len, rows)),
        "row_of_cell": joined_indices(rows),
    }


def counts(block: Block) -> dict[str, Any]:
    errors = np.array(block.data["count_error"])
    return {
        "errors_before": [int((errors <= kind).sum()) for kind in range(4)],
        "count_by_error": np.argsort(errors, kind="stable") + 1,
        "count_census": block.counts.census[block.kept_counts] + 1,
        "stages_in_count": block.data["count_of"].T,
    }


def positions(factorisation: Factorisation, n_sums: Ints, feeds_general: Flags) -> dict[str, Any]:
    """Columns of the sheared table share a factor if they differ only in sums that do not count."""
    if not factorisation.general:
        position, column = np.zeros((len(n_sums), 0)), np.zeros(0, dtype=np.int64)
    else:
        places = _grid(n_sums[1:])
        first, column = _distinct(places[feeds_general], places.shape[1])
        centred = (places[:, first] - (n_sums[1:, None] - 1) / 2) * feeds_general[:, None]
        position = np.vstack([centred, np.ones(len(first))])
        if feeds_general.all():
            position, column = position[:, column], column[:0]
    return {
        "n_positions": position.shape[1],
        "position": position,
        "n_tiled": len(column),
        "position_of_column": column + 1,
    }


def levels(factorisation: Factorisation, windows: Windows, counted: Floats) -> dict[str, Any]:
    """States share a count's density if they agree in the counted stages of each stride."""
    states = _states(factorisation, windows.n_points)
    same_stride = (windows.stride[:, :, None] == windows.stride[:, None, :]).all(axis=0)
    sums = np.unique((counted[:, None, :] * same_stride).reshape(-1, len(states)), axis=0)
    first, level = _distinct(sums.astype(np.int64) @ states, states.shape[1])
    return {
        "n_levels": len(first),
        "level_position": states[:, first].T,
        "level_of_state": level + 1,
    }


def _grid(sides: Any) -> Ints:
    """Every place in a table, as a column, with the first axis changing fastest."""
    return np.indices(tuple(sides)[::-1]).reshape(len(sides), int(np.prod(sides)))[::-1]


def _states(factorisation: Factorisation, n_points: Ints) -> Ints:
    axes = factorisation.stage_of_axis
    return _grid(n_points[axes])[np.argsort(axes)]


def _distinct(rows: Ints, n: int) -> tuple[Ints, Ints]:
    """The first of each distinct column, and which of those each column is."""
    first, label = np.zeros(1, dtype=np.int64), np.zeros(n, dtype=np.int64)
    for row in rows:
        _, first, label = np.unique(
            label * (row.max() + 1) + row, return_index=True, return_inverse=True
        )
    return first, label
