"""Three remedies for an observation variance estimated as zero (Besbeas & Morgan 2017)."""

import dataclasses
import time
from collections.abc import Sequence
from typing import Any

from ipmstan.engines import chosen_engine
from ipmstan.engines.protocol import Engine
from ipmstan.errors import InputError, suggestion
from ipmstan.inference.remedies.patient import Patient
from ipmstan.inference.remedies.penalty import penalised
from ipmstan.inference.remedies.plug_in import plugged_in
from ipmstan.inference.remedies.pseudo_replicates import pseudo_replicated
from ipmstan.inference.remedies.result import RemedyFit
from ipmstan.study.study import Study

OPTIONS_OF = {
    "plug-in": ("variance_multiple",),
    "penalty": ("alpha", "folds"),
    "pseudo-replicates": ("neighbours", "replicates", "repeats"),
}


def fit_with_remedy(
    study: Study,
    remedy: str,
    *,
    method: str | None = None,
    engine: str | Engine = "embedded",
    counts: str | Sequence[str] | None = None,
    variance_multiple: float | None = None,
    alpha: float | Sequence[float] | None = None,
    folds: int | None = None,
    neighbours: int | None = None,
    replicates: int | None = None,
    repeats: int | None = None,
    seed: int | None = None,
    progress: bool | None = None,
) -> RemedyFit:
    """Fit the study with its observation error kept away from zero, by one of three remedies.

    "plug-in" holds sigma at the standard deviation of a cubic spline's jackknife residuals.
    Its square is multiplied by `variance_multiple` (1).

    "penalty" adds `alpha` log sigma to the log-likelihood. Given several values of `alpha`, or
    none, it follows the path over them and chooses by cross-validation in `folds` (10) parts.

    "pseudo-replicates" gives each year `replicates` (1) further counts, drawn from its 3 or 5
    `neighbours` (3), and averages the fits of `repeats` (20) such draws. Only this uses `seed`.

    `counts` names the count data sets to treat. By default it is all whose sigma is estimated.
    """
    began = time.perf_counter()
    if not isinstance(remedy, str) or remedy not in OPTIONS_OF:
        raise InputError(f"There is no remedy '{remedy}'. {suggestion(str(remedy), OPTIONS_OF)}")
    offered = {
        **{"variance_multiple": variance_multiple, "alpha": alpha, "folds": folds},
        **{"neighbours": neighbours, "replicates": replicates, "repeats": repeats},
    }
    options: dict[str, Any] = {name: each for name, each in offered.items() if each is not None}
    for other, names in OPTIONS_OF.items():
        if other != remedy and (strays := [name for name in names if name in options]):
            raise InputError(f"'{strays[0]}' belongs to the remedy '{other}', not '{remedy}'.")
    patient = Patient(study, method, chosen_engine(engine), counts, progress)
    if remedy == "plug-in":
        result = plugged_in(patient, **options)
    elif remedy == "penalty":
        result = penalised(patient, **options)
    else:
        result = pseudo_replicated(patient, seed=seed, **options)
    return dataclasses.replace(result, seconds=time.perf_counter() - began)
