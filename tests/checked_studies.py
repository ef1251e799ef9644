"""Small simulated studies for the checks of fit, with every kind of data set among them."""

import numpy as np
import pandas as pd

import ipmstan

YEARS = np.arange(2001, 2016)
TRUTH = {"phi.Intercept": 0.4, "f.Intercept": -0.9, "counts.sigma": 25, "initial.adult": 400}


def counts(error="normal", name="counts", series=("",), replicates=1, **keys):
    rows = [(y, s, r, 400) for s in series for y in YEARS if y != 2006 for r in range(replicates)]
    table = pd.DataFrame(rows, columns=["year", "series", "replicate", "count"])
    table = table if any(series) else table.drop(columns="series")
    return ipmstan.Counts(table, of="adult", error=error, name=name, **keys)


def broods(rate="f"):
    table = pd.DataFrame({"year": YEARS, "broods": 60, "young": 24})
    return ipmstan.Productivity(table, rate=rate, name="nests")


def m_array(total, lag):
    cohorts = YEARS[:6]
    return pd.DataFrame({"year": cohorts, total: 300} | {str(y + lag): 0 for y in cohorts})


def small_study(seed, **changes):
    """Counts and productivity, simulated at TRUTH."""
    keys = {
        "rates": ["logit(phi) ~ 1", "log(f) ~ 1"],
        "stages": ["adult ~ Binomial(adult, phi) + Poisson(adult * f)"],
        "counts": [counts()],
        "productivity": [broods()],
    }
    return ipmstan.Study(**keys | changes).simulate(TRUTH, seed=seed)


def study_of_everything(seed):
    histories = pd.DataFrame({"ch": ["10010", "01100", "00011"]})
    summary = pd.DataFrame({"coefficient": ["d.Intercept"], "estimate": [0.5], "se": [0.1]})
    study = ipmstan.Study(
        rates=[f"logit({rate}) ~ 1" for rate in ("phi", "p", "r", "d", "c")] + ["log(f) ~ 1"],
        stages=["adult ~ Binomial(adult, phi) + Poisson(adult * f)"],
        overdispersed=["phi"],
        counts=[
            counts("normal", series=("east", "west"), replicates=2),
            counts("lognormal", "index", series=("east",)),
            counts("poisson", "survey", series=("west",), detection="d"),
        ],
        productivity=[broods()],
        recoveries=[
            ipmstan.Recoveries(m_array("ringed", 0), survival="phi", reporting="r", name="rings")
        ],
        recaptures=[
            ipmstan.Recaptures(m_array("released", 1), survival="phi", recapture="p", name="nets")
        ],
        closed=[ipmstan.Closed(histories, capture="c", name="traps")],
        summaries=[ipmstan.Summary(summary, name="trial")],
    )
    truth = {name: value for name, value in TRUTH.items() if name != "initial.adult"} | {
        **{"p.Intercept": 0, "r.Intercept": -1, "d.Intercept": 0.5, "c.Intercept": -1},
        **{"index.sigma": 0.1, "phi.theta": 0.01, "traps.N": 150},
        **{"initial.adult[east]": 400, "initial.adult[west]": 300},
    }
    return study.simulate(truth, seed=seed)
