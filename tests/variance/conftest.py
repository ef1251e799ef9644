import numpy as np
import pandas as pd
import pytest

import ipmstan


@pytest.fixture(scope="session")
def heron(shared):
    return ipmstan.read_study(shared / "heron" / "study.toml")


@pytest.fixture(scope="session")
def overdispersed_heron(heron):
    return heron.replace(overdispersed=["phia"])


@pytest.fixture(scope="session")
def counted():
    """Makes a study of one stage from its counts, from the year 2000 on."""

    def study(counts, *, error="normal", years=None, **keys):
        years = 2000 + np.arange(len(counts)) if years is None else years
        table = pd.DataFrame({"year": years, "count": counts})
        defaults = {
            "rates": ["logit(phi) ~ 1", "log(births) ~ 1"],
            "stages": ["adult ~ Binomial(adult, phi) + Poisson(adult * births)"],
            "initial": {"adult": f"Poisson({counts[0]})"},
            "fixed": {"phi.Intercept": 0.5},
            "counts": ipmstan.Counts(table, of="adult", error=error, name="counts"),
        }
        return ipmstan.Study(**defaults | keys)

    return study
