"""What each example is simulated from: its true coefficients and its field effort.

A design gives every data file before any animal is seen, with the covariates and numbers marked.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats, Ints

Files = dict[str, pd.DataFrame | str]


@dataclass(frozen=True)
class Design:
    seed: int
    truth: Mapping[str, float]
    files: Callable[[np.random.Generator], Files]


def _lapwing(generator: np.random.Generator) -> Files:
    years, future = np.arange(1985, 2021), np.arange(2020, 2050)
    ringed = generator.poisson(np.linspace(1500, 4500, len(years) - 1))
    trend = np.linspace(-1, 1, len(years) - 1)
    covariates = {
        "frost": _frost(generator, len(trend)),
        "ring_time": trend,
        "count_time": np.concatenate([[np.nan] * 2, np.linspace(-1, 1, len(trend) - 2)]),
    }
    return {
        "covariates.csv": _yearly(years[:-1], **covariates),
        "future.csv": _yearly(future, frost=_frost(generator, len(future)), count_time=1.0),
        "counts.csv": _yearly(years[2:], count=1000),
        "recoveries.csv": _unseen(years[:-1], "ringed", ringed, years[:-1]),
    }


def _heron(generator: np.random.Generator) -> Files:
    years, ringing, future = np.arange(1950, 2021), np.arange(1978, 2020), np.arange(2020, 2050)
    trend = np.interp(years[:-1], ringing[[0, -1]], [-1, 1], left=np.nan)
    ringed = generator.poisson(generator.uniform(200, 800, len(ringing)))
    return {
        "covariates.csv": _yearly(years[:-1], frost=_frost(generator, len(trend)), ring_time=trend),
        "future.csv": _yearly(future, frost=_frost(generator, len(future))),
        "counts.csv": _yearly(years, count=4200),
        "recoveries.csv": _unseen(ringing, "ringed", ringed, ringing),
    }


def _owl(generator: np.random.Generator) -> Files:
    years = np.arange(1995, 2021)
    time, vole = (years - years.mean()) / years.std(), generator.binomial(1, 0.35, len(years))
    files: Files = {
        "covariates.csv": _yearly(years, vole=vole, time=time),
        "counts.csv": _yearly(years, count=15),
        "productivity.csv": _yearly(years, broods=4 + generator.poisson(8, len(years)), young=1),
    }
    for sex in ("female", "male"):
        for age, mean in (("young", 26), ("adult", 22)):
            released = generator.poisson(mean, len(years) - 1)
            files[f"{sex}_{age}.csv"] = _unseen(years[:-1], "released", released, years[1:])
    return files


def _growth(generator: np.random.Generator) -> Files:
    years = np.arange(1981, 2021)
    return {
        "covariates.csv": _yearly(years, effort=generator.normal(size=len(years))),
        "counts.csv": _yearly(years, count=1),
    }


def _dipper(generator: np.random.Generator) -> Files:
    years = np.arange(2011, 2018)
    lines = [
        f"{'0' * first}1{'0' * (len(years) - first - 1)} {males} {females};\n"
        for first, (males, females) in enumerate(generator.poisson(24, (len(years), 2)))
    ]
    flood = np.isin(years, (2013, 2014)).astype(int)
    return {"covariates.csv": _yearly(years, flood=flood), "dipper.inp": "".join(lines)}


def _rabbits(generator: np.random.Generator) -> Files:
    return {"rabbits.inp": f"{'1' * 12} 1;\n"}


def _frost(generator: np.random.Generator, n_years: int) -> Floats:
    """Days of frost, less their usual number."""
    return np.round(generator.gamma(2, 5.5, n_years)) - 11


def _yearly(years: Ints, **columns: object) -> pd.DataFrame:
    return pd.DataFrame({"year": years, **columns}).round(3)


def _unseen(cohorts: Ints, heading: str, marked: Ints, years: Ints) -> pd.DataFrame:
    return _yearly(cohorts, **{heading: marked}, **dict.fromkeys(map(str, years), 0))


def _line(rate: str, intercept: float, **slopes: float) -> dict[str, float]:
    return {f"{rate}.{term}": value for term, value in {"Intercept": intercept, **slopes}.items()}


DESIGNS = {
    "lapwing": Design(
        seed=1,
        truth=_line("phi1", 0.5, frost=-0.025)
        | _line("phia", 1.5, frost=-0.03)
        | _line("reporting", -4.5, ring_time=-0.6)
        | _line("fecundity", -1.05, count_time=-0.35)
        | {"counts.sigma": 150, "initial.yearling": 400, "initial.adult": 1200},
        files=_lapwing,
    ),
    "heron": Design(
        seed=1,
        truth=_line("phi1", -0.2, frost=-0.02)
        | _line("phi2", 0.4, frost=-0.02)
        | _line("phi3", 0.9, frost=-0.02)
        | _line("phia", 1.35, frost=-0.015)
        | _line("reporting", -2.0, ring_time=-0.8)
        | _line("fecundity", -0.2)
        | {"counts.sigma": 300},
        files=_heron,
    ),
    "owl": Design(
        seed=3,
        truth=_line("phi", -2.3, time=0.1, **{"age[older]": 2.7, "sex[male]": 0.3})
        | _line("p", 0.2, **{"sex[male]": -0.3})
        | {f"p.year[{year}]": 0.5 * float(np.sin(year)) for year in range(1997, 2021)}
        | _line("fecundity", 0.7, vole=0.35)
        | _line("immigration", -1.25)
        | {"initial.yearling+adult": 15},
        files=_owl,
    ),
    "growth": Design(
        seed=1,
        truth=_line("r", float(np.log(0.1)))
        | _line("K", float(np.log(1000)))
        | _line("sigma", float(np.log(0.1)))
        | _line("p", -2, effort=2),
        files=_growth,
    ),
    "dipper": Design(seed=1, truth=_line("phi", 0.45, flood=-0.6) | _line("p", 2), files=_dipper),
    "rabbits": Design(seed=1, truth=_line("p", -2.1) | {"rabbits.N": 120}, files=_rabbits),
}
