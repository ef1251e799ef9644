"""Counts that lie absurdly far from their predictions, as mistyped ones do."""

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block

_WILD = 8.0


def can_be_wild(block: Block) -> bool:
    """An estimated sigma grows to take in any count."""
    return not set(block.counts.sigma_names) <= set(block.coefficients.free_names)


def wild_count(block: Block, residuals: Floats) -> str | None:
    """In words, the first wild count. It drags the next predictions, so those look wild too."""
    counts, distances = block.counts, np.nan_to_num(np.abs(residuals))
    for at in np.flatnonzero(distances > max(_WILD, distances.max() / 2))[:1]:
        return (
            f"the count of {counts.observed[at]:g} in {block.censuses.years[counts.census[at]]} in"
            f" '{block.study.counts[counts.data_set[at]].name}' is {distances[at]:.0f} standard"
            " deviations from its prediction. Check it and its detection, or allow more error."
        )
    return None
