"""The lapwing, owl and growth studies in JAGS, with their latent states sampled."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from .rscript import PEERS, run_script


@dataclass(frozen=True, eq=False)
class JagsRun:
    """The time runs from reading the files to the last draw, without starting R."""

    seconds: float
    coefficients: pd.DataFrame  # mean, sd, ess_bulk and rhat, by name

    @property
    def least_ess(self) -> float:
        """The smallest bulk effective sample size of any coefficient."""
        return float(self.coefficients["ess_bulk"].min())


def sample(
    studies: Path,
    study: Literal["lapwing", "owl", "growth"],
    iterations: int,
    *,
    warmup: int = 1000,
    chains: int = 4,
    cores: int | None = None,
    seed: int = 1,
) -> JagsRun:
    """Adapt each chain for `warmup` iterations, then keep `iterations` draws of it."""
    settings = (chains, cores or os.cpu_count() or 1, warmup, iterations, seed)
    with tempfile.TemporaryDirectory() as results:
        run_script("jags.R", studies / study, PEERS / f"jags_{study}.bug", *settings, results)
        names = Path(results, "names").read_text().splitlines()
        draws = np.fromfile(Path(results, "draws")).reshape(chains, iterations, len(names))
        seconds = float(Path(results, "seconds").read_text())
    summary = {
        "mean": draws.mean(axis=(0, 1)),
        "sd": draws.std(axis=(0, 1), ddof=1),
        "ess_bulk": array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk"),
        "rhat": array_stats.rhat(draws, chain_axis=0, draw_axis=1),
    }
    return JagsRun(seconds, pd.DataFrame(summary, index=names))
