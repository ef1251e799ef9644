"""Simulate the examples' data files again from their seeds: python -m ipmstan.examples.remake"""

import shutil
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.data.datasets import Recaptures, Recoveries
from ipmstan.data.marray_tables import marray_frame
from ipmstan.examples.catalogue import NAMES, STUDIES
from ipmstan.examples.designs import DESIGNS, Files
from ipmstan.files import write_whole
from ipmstan.simulation.studies import block_at, seeded
from ipmstan.study.study import Study
from ipmstan.study.study_file import read_study

_Tally = Counter[tuple[str, str | None]]  # the animals with each history, in each group


def data_files(name: str, seed: int | None = None) -> dict[str, str]:
    """The text of each of an example's data files, from its own seed or from another."""
    design = DESIGNS[name]
    seed = design.seed if seed is None else seed
    generator = seeded(seed)
    files = design.files(generator)
    with tempfile.TemporaryDirectory() as folder:
        for file, content in _texts(files).items():
            write_whole(Path(folder, file), content)
        study = read_study(shutil.copy(STUDIES / name / "study.toml", folder))
    files |= _observed(study.simulate(design.truth, seed=int(generator.integers(2**32))))
    block, natural = block_at(study, design.truth, generator)
    values = block.values(block.coefficients.points(natural))
    for data_set in study.recaptures:
        if data_set.histories is not None:
            del files[f"{data_set.name}.csv"]
            files[f"{data_set.name}.inp"] = _inp(_followed(block, data_set, values, generator))
    return _texts(files)


def _observed(study: Study) -> Files:
    files: Files = {}
    for counts in study.counts:
        whole = np.round(counts.table.counts).astype(int)
        files[f"{counts.name}.csv"] = pd.DataFrame({"year": counts.table.years, "count": whole})
    for nests in study.productivity:
        table = nests.table
        columns = {"year": table.years, "broods": table.broods.astype(int), "young": table.young}
        files[f"{nests.name}.csv"] = pd.DataFrame(columns)
    marked: tuple[Recoveries | Recaptures, ...] = (*study.recoveries, *study.recaptures)
    for each in marked:
        files[f"{each.name}.csv"] = marray_frame(each.arrays, isinstance(each, Recoveries))
    for closed in study.closed:
        seen = zip(closed.histories.caught.tolist(), closed.histories.animals.tolist(), strict=True)
        tally: _Tally = Counter({("".join(map(str, caught)), None): n for caught, n in seen})
        files[f"{closed.name}.inp"] = _inp(tally)
    return files


def _followed(
    block: Block, data_set: Recaptures, values: np.ndarray, generator: np.random.Generator
) -> _Tally:
    """Whole histories, which a simulated m-array does not give. There are no age classes."""
    marked = data_set.histories
    assert marked is not None
    grids = {grid.array.group: grid for grid in block.arrays if grid.data_set is data_set}
    tally: _Tally = Counter()
    for history, animals, group in zip(marked.caught, marked.animals, marked.groups, strict=True):
        first, grid = int(history.argmax()), grids[group]
        caught, alive = np.tile(history, (animals, 1)), np.ones(animals, dtype=bool)
        for occasion in range(first + 1, len(history)):
            cell = first, marked.years[occasion] - grid.years[0]
            alive &= generator.random(animals) < values[grid.survival_at[cell]]
            caught[:, occasion] = alive & (
                generator.random(animals) < values[grid.sighting_at[cell]]
            )
        tally.update(("".join(map(str, row)), group) for row in caught.tolist())
    return tally


def _inp(tally: _Tally) -> str:
    groups = list(dict.fromkeys(group for _, group in tally))
    named = "" if groups == [None] else f" Groups: {', '.join(map(str, groups))}."
    lines = [
        f"{history} {' '.join(str(tally[history, group]) for group in groups)};\n"
        for history in sorted({history for history, _ in tally}, reverse=True)
    ]
    return f"/* Simulated capture histories.{named} */\n{''.join(lines)}"


def _texts(files: Files) -> dict[str, str]:
    return {
        name: each if isinstance(each, str) else each.to_csv(index=False, lineterminator="\n")
        for name, each in files.items()
    }


if __name__ == "__main__":
    for example in NAMES:
        for file_name, text in data_files(example).items():
            write_whole(STUDIES / example / file_name, text)
