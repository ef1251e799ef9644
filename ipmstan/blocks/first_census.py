"""The population at the first census of each series."""

from typing import Any

import numpy as np

from ipmstan.blocks.coefficients import NONE, Coefficient, Coefficients
from ipmstan.blocks.counts import Censuses, CountList
from ipmstan.blocks.values import ONE_AT, ZERO_AT, Range, Values
from ipmstan.errors import InputError
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.specification import Specification, parsed

_STAN_KINDS = ("poisson", "point", "vague", "given")


class FirstCensus:
    """Arrays start with the series, and go on by merged stage unless they say "written"."""

    def __init__(
        self,
        study: Specification,
        population: LifeCycle | Growth,
        censuses: Censuses,
        counts: CountList,
        values: Values,
    ) -> None:
        initial, written = parsed(study).initial, parsed(study).population or population
        series = censuses.series_names
        self.kind = initial.kind
        self.merging = np.array(
            [[stage in names for stage in written.stages] for names in population.members], float
        )
        self.names = [
            [
                f"initial.{stage}" + (f"[{name}]" if len(series) > 1 else "")
                for stage in population.stages
            ]
            for name in series
        ]
        self.coefficients: list[Coefficient] = []
        if self.kind in ("poisson", "point"):
            self.coefficients = [Coefficient(n, "initial", 0.0) for row in self.names for n in row]
        given = np.array(
            [
                [initial.given.get((stage, name), (0, 0)) for stage in written.stages]
                for name in series
            ],
            dtype=float,
        ).reshape(len(series), len(written.stages), 2)
        self.given_mean, self.given_variance = np.moveaxis(given, 2, 0) @ self.merging.T

        n_written = len(written.stages)
        self.written_matrix_at = np.full((len(series), n_written, n_written), ZERO_AT)
        self.written_counted = np.zeros((len(series), n_written))
        self.first_count = np.zeros(len(series))
        self.first_detection_at = np.full(len(series), ONE_AT)
        if self.kind == "vague" and isinstance(written, LifeCycle):
            for at, census in enumerate(censuses.firsts):
                self._register_vague(at, int(censuses.years[census]), written, values)
                first = np.flatnonzero(counts.census == census)
                first = first[counts.data_set[first] == counts.data_set[first[0]]]
                self.written_counted[at] = counts.of[counts.data_set[first[0]]] @ self.merging
                self.first_count[at] = counts.observed[first].mean()
                self.first_detection_at[at] = counts.detection_at[first[0]]
            if (self.first_count <= 0).any():
                raise InputError('initial: "vague" is scaled to the first count, which is zero.')

    def _register_vague(self, series: int, year: int, cycle: LifeCycle, values: Values) -> None:
        for to, source in np.ndindex(self.written_matrix_at.shape[1:]):
            flow = cycle.survival[to][source] + cycle.births[to][source]
            at = values.at(flow, [year], Range.SIZE, "the vague start")
            self.written_matrix_at[series, to, source] = at[0]

    def stan_data(self, coefficients: Coefficients) -> dict[str, Any]:
        names = [each.name for each in self.coefficients] or [NONE] * self.given_mean.size
        n_series, n_written = self.written_counted.shape
        return {
            "initial_kind": _STAN_KINDS.index(self.kind) + 1,
            "initial_coefficient": coefficients.stan_index(names),
            "given_mean": self.given_mean.T,
            "given_variance": self.given_variance.T,
            "n_written": n_written,
            "merging": self.merging,
            "first_matrix_at": self.written_matrix_at.swapaxes(1, 2).reshape(n_series, n_written**2)
            + 1,
            "first_count_of": self.written_counted,
            "first_count": self.first_count,
            "first_detection_at": self.first_detection_at + 1,
        }
