"""How the exact fit changes with the stride of its lattice."""

from collections.abc import Mapping, Sequence

import pandas as pd

from ipmstan.blocks.block import Block
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError
from ipmstan.inference.fitting import fit_study
from ipmstan.study.study import Study

MAX_STRIDES = 100


def fit_by_stride(
    study: Study,
    strides: Sequence[float | Mapping[str, float]],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    engine: str | Engine = "embedded",
) -> pd.DataFrame:
    """Fit the exact likelihood at each stride: a number for all stages, or numbers by stage.

    A row for each, after one for the automatic lattice, gives the states a year, the seconds,
    the log-likelihood, its error, and each coefficient's estimate and standard error.
    """
    if not study.counts:
        raise InputError(f"{study.source}: a study without counts has no lattice.")
    if not isinstance(strides, list | tuple | range) or not 0 < len(strides) <= MAX_STRIDES:
        raise InputError(f"strides: give a list of 1 to {MAX_STRIDES}, as in [10, 20, 40].")
    automatic = fit_study(study, "exact", engine=engine)
    held = study.replace(fixed=automatic._estimates.block.study.fixed)
    stages = Block(held).population.stages
    rows = []
    for stride in [None, *strides]:
        fit, label = automatic, "automatic"
        if stride is not None:
            by_stage = stride if isinstance(stride, Mapping) else dict.fromkeys(stages, stride)
            fit = fit_study(held, "exact", engine=engine, strides=by_stage, bounds=bounds)
            named = ", ".join(f"{stage} {step:g}" for stage, step in by_stage.items())
            label = named if isinstance(stride, Mapping) else f"{stride:g}"
        assert fit.lattice is not None
        free = fit.coefficients.query("status != 'fixed'")
        rows.append(
            {
                "stride": label,
                "states": fit.lattice.n_states,
                "seconds": fit.seconds,
                "converged": fit.converged,
                "loglik": fit.loglik,
                "error": fit.lattice.error,
                **free["estimate"].to_dict(),
                **free["se"].add_prefix("se(").add_suffix(")").to_dict(),
            }
        )
    return pd.DataFrame(rows).set_index("stride")
