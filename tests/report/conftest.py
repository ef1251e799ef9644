import pandas as pd
import pytest

import ipmstan

MARKUP = "<script>alert(1)</script><img src=x onerror=alert(2)>\"'&$x^$ {{ 7*7 }} 鳥"


def study_of(stages, rates, of):
    counts = pd.DataFrame({"year": range(2001, 2007), "count": [50, 54, 49, 58, 61, 57]})
    return ipmstan.Study(
        stages=stages,
        rates=[f"logit({rate}) ~ 1" for rate in rates],
        counts=ipmstan.Counts(counts, of=of),
    )


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def life_cycles():
    breeders = " + ".join(f"age{age}" for age in range(4, 11))
    ages = [
        f"age1 ~ Poisson(({breeders}) * fecundity * phi1)",
        *(f"age{age} ~ Binomial(age{age - 1}, phi)" for age in range(2, 10)),
        "age10 ~ Binomial(age9 + age10, phi)",
    ]
    sites = [
        "young_north ~ Poisson(north * fecundity)",
        "north ~ Binomial(young_north + north, phi * (1 - leave)) + Binomial(south, phi * back)",
        "young_south ~ Poisson(south * fecundity)",
        "south ~ Binomial(young_south + south, phi * (1 - back))"
        " + Binomial(young_north + north, phi * leave) + Poisson(arrivals)",
    ]
    return {
        "ages": study_of(ages, ["fecundity", "phi1", "phi"], breeders),
        "sites": study_of(
            sites, ["fecundity", "phi", "leave", "back", "arrivals"], "north + south"
        ),
        **{name: ipmstan.example(name) for name in ("owl", "heron", "growth", "dipper", "rabbits")},
    }


@pytest.fixture(scope="session")
def lapwing_fit():
    return ipmstan.example("lapwing").fit("kalman")


@pytest.fixture(scope="session")
def lapwing_page(lapwing_fit):
    return lapwing_fit.report(draws=100, seed=7)


@pytest.fixture(scope="session")
def marked_up_fit():
    """Markup in the title, a data set's name, the series, a covariate's labels and a warning."""
    years = range(2001, 2013)
    counts = pd.DataFrame(
        [
            (year, size + 7 * (year * 5 % 4), series)
            for series, size in ((MARKUP, 80), ("other", 120))
            for year in years
        ],
        columns=["year", "count", "series"],
    )
    labels = pd.DataFrame({"year": years, "weather": ["+mild", MARKUP] * 6})
    return ipmstan.Study(
        title=MARKUP,
        rates=["logit(phi) ~ 1", "log(arrivals) ~ weather"],
        stages=["N ~ Binomial(N, phi) + Poisson(arrivals)"],
        covariates=labels,
        counts=ipmstan.Counts(counts, of="N", error="poisson", name=MARKUP),
        fixed={"phi.Intercept": 0.0},
    ).fit("kalman")
