"""Simulated studies of life cycles unlike the published ones, with their true coefficients."""

import numpy as np
import pandas as pd
from scipy.special import logit

import ipmstan

FIRST_YEAR = 1990


def years(n):
    return np.arange(FIRST_YEAR, FIRST_YEAR + n)


def counts(n, **keys):
    return ipmstan.Counts(pd.DataFrame({"year": years(n), "count": 1}), **keys)


def m_array(n, marked, kind="ringed"):
    columns = years(n) + (kind == "released")
    return pd.DataFrame({"year": years(n), kind: marked, **{str(year): 0 for year in columns}})


def recoveries(n, ringed, **keys):
    return ipmstan.Recoveries(m_array(n, ringed), **keys)


def recaptures(n, released, **keys):
    return ipmstan.Recaptures(m_array(n - 1, released, "released"), **keys)


def productivity(n, broods, **keys):
    return ipmstan.Productivity(
        pd.DataFrame({"year": years(n), "broods": broods, "young": 0}), **keys
    )


def juveniles_and_adults(size=300, n=15, error="normal"):
    study = ipmstan.Study(
        rates=["logit(sj) ~ 1", "logit(sa) ~ rain", "logit(found) ~ 1", "log(f) ~ 1"],
        stages=[
            "juvenile ~ Poisson(adult * f)",
            "adult ~ Binomial(juvenile, sj) + Binomial(adult, sa)",
        ],
        covariates=pd.DataFrame({"year": years(n), "rain": 800 + 100 * np.sin(np.arange(n))}),
        counts=[
            counts(n, of="adult", error=error),
            counts(n, of="juvenile", error=error, name="young"),
        ],
        recoveries=recoveries(n, 600, survival=["sj", "sa"], reporting="found"),
    )
    truth = {
        "sj.Intercept": logit(0.4),
        "sa.Intercept": logit(0.7) - 1.6,
        "sa.rain": 0.002,
        "found.Intercept": logit(0.2),
        "f.Intercept": np.log(0.75),
        "initial.juvenile": 0.75 * size,
        "initial.adult": size,
    }
    if error != "poisson":
        truth |= dict.fromkeys(
            ["counts.sigma", "young.sigma"], 0.1 * (size if error == "normal" else 1)
        )
    return study, truth


def two_sites(east=150, west=100, moving=0.1, n=12):
    study = ipmstan.Study(
        rates=["logit(s) ~ 1", "logit(move) ~ 1", "logit(p) ~ 1", "log(f) ~ site"],
        factors={"site": ["e", "w"]},
        stages=[
            "east ~ Binomial(east, s * (1 - move)) + Binomial(west, s * move)"
            " + Poisson(east * f[e])",
            "west ~ Binomial(west, s * (1 - move)) + Binomial(east, s * move)"
            " + Poisson(west * f[w])",
        ],
        counts=[counts(n, of=site, error="poisson", name=site) for site in ("east", "west")],
        recaptures=recaptures(n, 80, survival="s", recapture="p"),
        productivity=[
            productivity(n, 30, rate=f"f[{site}]", name=f"nests_{site}") for site in "ew"
        ],
    )
    return study, {
        "s.Intercept": logit(0.6),
        "move.Intercept": logit(moving),
        "p.Intercept": 0.0,
        "f.Intercept": np.log(0.42),
        "f.site[w]": -0.4,
        "initial.east": east,
        "initial.west": west,
    }


def one_stage(size=40, n=20, fecundity=0.3, immigrants=4.0, error="poisson"):
    arrivals = " + Poisson(arrivals)" * bool(immigrants)
    study = ipmstan.Study(
        rates=[
            "logit(s) ~ 1",
            "logit(p) ~ 1",
            "log(f) ~ 1",
            *["log(arrivals) ~ 1"] * bool(immigrants),
        ],
        stages=[f"N ~ Binomial(N, s) + Poisson(N * f){arrivals}"],
        counts=counts(n, of="N", error=error),
        recaptures=recaptures(n, 30, survival="s", recapture="p"),
        productivity=productivity(n, 20, rate="f"),
    )
    truth = {"s.Intercept": logit(0.6), "p.Intercept": 0.3, "f.Intercept": np.log(fecundity)}
    truth |= {"initial.N": size} | (
        {"arrivals.Intercept": np.log(immigrants)} if immigrants else {}
    )
    return study, truth | ({"counts.sigma": 0.15 * size} if error == "normal" else {})
