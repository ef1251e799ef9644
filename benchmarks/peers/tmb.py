"""The lapwing study by Laplace approximation in TMB."""

import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ipmstan.engines.cache import cache_folder

from .rscript import PEERS, run_script


@dataclass(frozen=True, eq=False)
class TmbFit:
    """Each time runs from reading the files to standard errors, without compiling or starting R."""

    seconds: tuple[float, ...]
    loglik: float
    coefficients: pd.DataFrame  # estimate and se, by name


def fit_lapwing(studies: Path, repeats: int = 5) -> TmbFit:
    """Fit the study `repeats` times. The first call compiles the template into the cache."""
    source = (PEERS / "tmb_lapwing.cpp").read_bytes()
    template = cache_folder() / f"tmb-{hashlib.sha256(source).hexdigest()[:16]}" / "tmb_lapwing.cpp"
    template.parent.mkdir(parents=True, exist_ok=True)
    template.write_bytes(source)
    with tempfile.TemporaryDirectory() as results:
        run_script("tmb_lapwing.R", studies / "lapwing", template, repeats, results)
        runs = pd.read_csv(Path(results, "runs.csv"))
        coefficients = pd.read_csv(Path(results, "coefficients.csv"), index_col="name")
    return TmbFit(tuple(runs["seconds"]), float(runs["loglik"].iloc[-1]), coefficients)
