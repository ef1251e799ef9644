"""Refusing counts of animals that the life cycle could not have produced."""

import numpy as np

from ipmstan.blocks.block import Block
from ipmstan.blocks.values import ZERO_AT
from ipmstan.errors import InputError


def refuse_impossible_counts(block: Block) -> None:
    """A Poisson or lognormal count above zero needs some way for its stages to have animals."""
    if block.is_growth or not len(block.counts):
        return
    first, dynamics, counts = block.first_census, block.dynamics, block.counts
    at_start = (first.given_mean > 0) | (first.kind != "given")
    if first.coefficients:
        fixed = block.coefficients.fixed
        at_start = np.array([[fixed.get(name) != 0 for name in row] for row in first.names])
    feeds = (dynamics.survival_at != ZERO_AT) | (dynamics.births_at != ZERO_AT)
    occupied = dynamics.immigrants_at != ZERO_AT
    for census, series in enumerate(block.censuses.series.tolist()):
        if block.censuses.is_first[census]:
            occupied[census] = at_start[series]
        else:
            occupied[census] |= feeds[census] @ occupied[census - 1]
    is_empty = ~(occupied[counts.census] & (counts.of[counts.data_set] > 0)).any(axis=1)
    is_empty |= counts.detection_at == ZERO_AT
    for at in np.flatnonzero(is_empty & (counts.observed > 0) & (counts.errors != "normal"))[:1]:
        data_set = block.study.counts[counts.data_set[at]]
        raise InputError(
            f"{block.study.source}: counts '{data_set.name}' has {counts.observed[at]:g} in"
            f" {block.censuses.years[counts.census[at]]}, which is impossible: with this initial"
            f" state, life cycle and detection, no animals of {data_set.of} can be seen then."
        )
