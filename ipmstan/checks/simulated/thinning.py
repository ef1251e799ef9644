"""Keeping only a share of a study's marked animals."""

import dataclasses

import numpy as np

from ipmstan.data.observations import MArray
from ipmstan.errors import InputError
from ipmstan.study.study import Study

_MOST_IN_A_COHORT = 10**9


def thinned(study: Study, share: float, generator: np.random.Generator) -> Study:
    """A random share of each cohort of each m-array. The study must hold no whole histories."""
    if share == 1:
        return study
    return study.replace(
        **{
            kind: [
                each.replace(arrays=tuple(_thin(array, share, generator) for array in each.arrays))
                for each in getattr(study, kind)
            ]
            for kind in ("recoveries", "recaptures")
        }
    )


def _thin(array: MArray, share: float, generator: np.random.Generator) -> MArray:
    if array.released.max(initial=0) >= _MOST_IN_A_COHORT:
        raise InputError(f"thin: a cohort must have fewer than {_MOST_IN_A_COHORT:,} animals.")
    # No cohort is emptied, which would change what the coefficients of its year mean.
    kept = np.maximum(np.round(share * array.released), array.released > 0).astype(np.int64)
    fates = np.column_stack([array.seen, array.released - array.seen.sum(axis=1)])
    drawn = list(map(generator.multivariate_hypergeometric, fates, kept))
    return dataclasses.replace(array, released=kept, seen=np.array(drawn)[:, :-1])
