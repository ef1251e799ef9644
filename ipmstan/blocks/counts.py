"""The censuses of a study, and all its counts in their order."""

from typing import Any

import numpy as np

from ipmstan.arrays import Flags
from ipmstan.blocks.coefficients import NONE, Coefficient, Coefficients
from ipmstan.blocks.values import ONE_AT, Range, Values
from ipmstan.data.changes import ERRORS
from ipmstan.errors import InputError
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import explaining

MAX_CENSUSES = 20_000
# With less error than half an animal, the density of a whole-number count has no maximum.
LEAST_ERROR = 0.5


class Censuses:
    """Every year from each series' first count to its last, one series after another."""

    def __init__(self, study: Specification) -> None:
        spans: dict[str, tuple[int, int]] = {}
        for counts in study.counts:
            for name, year in zip(counts.table.series, counts.table.years.tolist(), strict=True):
                first, last = spans.get(name, (year, year))
                spans[name] = min(first, year), max(last, year)
        self.series_names = sorted(spans)
        lengths = [spans[name][1] - spans[name][0] + 1 for name in self.series_names]
        if sum(lengths) > MAX_CENSUSES:
            raise InputError(f"the counts span more than the limit of {MAX_CENSUSES:,} years.")
        self.series = np.repeat(np.arange(len(spans)), lengths)
        self.firsts = np.cumsum([0, *lengths], dtype=np.int64)[:-1]
        starts = np.array([spans[name][0] for name in self.series_names], dtype=np.int64)
        self.years = (starts - self.firsts)[self.series] + np.arange(len(self.series))
        self.is_first = np.isin(np.arange(len(self.years)), self.firsts)
        self._offsets = dict(zip(self.series_names, self.firsts - starts, strict=True))

    def __len__(self) -> int:
        return len(self.years)

    def index(self, series: str, year: int) -> int:
        return int(self._offsets[series] + year)


class CountList:
    """An entry per count, in order of census and then of data set."""

    def __init__(
        self,
        study: Specification,
        population: LifeCycle | Growth,
        censuses: Censuses,
        values: Values,
        whole_animals: bool,
    ) -> None:
        self.sigmas: list[Coefficient] = []
        entries = []
        self.of = np.zeros((len(study.counts), len(population.stages)))  # by data set
        for number, counts in enumerate(study.counts):
            table, user = counts.table, f"counts '{counts.name}'"
            counted = parsed(study).counted[counts.name]
            self.of[number] = [names[0] in counted for names in population.members]
            detection_at = np.full(len(table.years), ONE_AT)
            if counts.detection is not None:
                with explaining(f"{user}, detection", counts.detection):
                    detection = parsed(study).vocabulary.read(counts.detection)
                detection_at = values.at(detection, table.years, Range.SIZE, user)
            if counts.error != "poisson":
                least = LEAST_ERROR if whole_animals and counts.detection is None else 0.0
                if counts.error == "lognormal":
                    least /= max(float(np.median(table.counts)), 10.0)
                self.sigmas.append(Coefficient(f"{counts.name}.sigma", "sigma", least))
            entries += [
                (
                    censuses.index(table.series[row], table.years[row]),
                    number,
                    row,
                    detection_at[row],
                )
                for row in range(len(table.years))
            ]
        columns = np.array(sorted(entries), dtype=np.int64).reshape(-1, 4).T
        self.census, self.data_set, self.row, self.detection_at = columns
        tables = [counts.table.counts for counts in study.counts]
        self.observed = np.array([tables[d][r] for d, r in columns[1:3].T.tolist()], dtype=float)
        self.errors = np.array([counts.error for counts in study.counts], str)[self.data_set]
        names = [NONE if c.error == "poisson" else f"{c.name}.sigma" for c in study.counts]
        self.sigma_names = np.array(names, dtype=object)[self.data_set]
        self._n_censuses = len(censuses)

    def __len__(self) -> int:
        return len(self.census)

    def stan_data(self, coefficients: Coefficients, kept: Flags) -> dict[str, Any]:
        return {
            "n_counts": int(kept.sum()),
            "counts_before": np.searchsorted(self.census[kept], np.arange(self._n_censuses + 1)),
            "observed_count": self.observed[kept],
            "count_of": self.of[self.data_set[kept]],
            "count_error": [ERRORS.index(error) + 1 for error in self.errors[kept]],
            "count_sigma": coefficients.stan_index(self.sigma_names[kept].tolist()),
            "count_detection_at": self.detection_at[kept] + 1,
        }
