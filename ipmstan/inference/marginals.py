"""The exact distribution of each stage, from the probabilities of the states."""

import itertools
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats


@dataclass(frozen=True, eq=False)
class Marginals:
    """Given all the counts. The lists run by stage, and hold arrays of census by value."""

    values: list[Floats]
    chances: list[Floats]
    mean: Floats  # by census and stage
    covariance: Floats


def marginals_of(tables: Floats, values: list[Floats], stage_of_axis: list[int]) -> Marginals:
    """`tables` has a row of states for each census, with the first axis changing fastest."""
    n, slowest_first = len(values), stage_of_axis[::-1]
    tables = tables.reshape(-1, *(values[stage].shape[1] for stage in slowest_first))
    tables = tables.transpose(0, *np.argsort(slowest_first) + 1)

    def of_stages(*stages: int) -> Floats:
        return tables.sum(axis=tuple(1 + other for other in range(n) if other not in stages))

    chances = [of_stages(stage) for stage in range(n)]
    mean = np.stack([(c * v).sum(axis=1) for c, v in zip(chances, values, strict=True)], axis=1)
    offsets = [each - mean[:, stage, None] for stage, each in enumerate(values)]
    covariance = np.empty((len(mean), n, n))
    for stage in range(n):
        covariance[:, stage, stage] = (chances[stage] * offsets[stage] ** 2).sum(axis=1)
    for a, b in itertools.combinations(range(n), 2):
        shared = np.einsum("cab,ca,cb->c", of_stages(a, b), offsets[a], offsets[b])
        covariance[:, a, b] = covariance[:, b, a] = shared
    return Marginals(values, [np.maximum(each, 0) for each in chances], mean, covariance)
