import numpy as np
import pandas as pd
import pytest

import ipmstan


@pytest.fixture(scope="session")
def one_stage():
    def make(counts, error="poisson", **keys):
        table = counts
        if isinstance(counts, list):
            table = pd.DataFrame({"year": 2000 + np.arange(len(counts)), "count": counts})
        defaults = {
            "rates": ["logit(phi) ~ 1", "log(f) ~ 1"],
            "stages": ["N ~ Binomial(N, phi) + Poisson(N * f)"],
            "counts": ipmstan.Counts(table, of="N", error=error, name="counts"),
        }
        return ipmstan.Study(**defaults | keys)

    return make


@pytest.fixture(scope="session")
def nests():
    def make(young, rate="log(f) ~ 1", broods=10, **keys):
        years = 2000 + np.arange(len(young))
        table = pd.DataFrame({"year": years, "broods": broods, "young": young})
        data_set = ipmstan.Productivity(table, rate="f", name="nests")
        return ipmstan.Study(rates=[rate], productivity=data_set, **keys)

    return make
