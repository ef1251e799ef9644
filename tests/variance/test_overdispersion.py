import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, logit, roots_jacobi

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.simulation.observations import simulate

N_YEARS, RELEASED = 5, 400


def marked(kind, first, mean, theta, sighting):
    """Five cohorts of young, whose survival after the first year is overdispersed."""
    lag = int(kind == "recaptures")
    seen = np.triu(np.random.default_rng(1).integers(1, 20, (N_YEARS, N_YEARS)))
    table = pd.DataFrame(seen, columns=[str(2000 + lag + year) for year in range(N_YEARS)])
    table.insert(0, "released" if lag else "ringed", RELEASED)
    table.insert(0, "year", 2000 + np.arange(N_YEARS))
    rates = {"survival": ["phi1", "phia"], "recapture" if lag else "reporting": "p"}
    study = ipmstan.Study(
        rates=["logit(phi1) ~ 1", "logit(phia) ~ 1", "logit(p) ~ 1"],
        overdispersed=["phia"],
        fixed={
            **{"phi1.Intercept": logit(first), "phia.Intercept": logit(mean)},
            **{"p.Intercept": logit(sighting), "phia.theta": theta},
        },
        **{kind: (ipmstan.Recaptures if lag else ipmstan.Recoveries)(table, **rates)},
    )
    return study, np.column_stack([seen, RELEASED - seen.sum(axis=1)])


def chances_by_quadrature(kind, first, mean, theta, sighting):
    """Each fate's chance for an animal with its own survival, averaged over the beta law."""
    nodes, weights = roots_jacobi(12, (1 - mean) / theta - 1, mean / theta - 1)
    chances = np.zeros((N_YEARS, N_YEARS + 1))
    for own, weight in zip((nodes + 1) / 2, weights / weights.sum(), strict=True):
        for cohort in range(N_YEARS):
            at_large = weight
            for year in range(cohort, N_YEARS):
                survival = first if year == cohort else own
                if kind == "recoveries":
                    chances[cohort, year] += at_large * (1 - survival) * sighting
                    at_large *= survival
                else:
                    chances[cohort, year] += at_large * survival * sighting
                    at_large *= survival * (1 - sighting)
    chances[:, -1] = 1 - chances.sum(axis=1)
    return chances


def simulated(study, n):
    block = Block(study)
    natural = block.coefficients.natural(np.zeros((n, 0)))
    return simulate(block, natural, np.random.default_rng(2))


@pytest.mark.parametrize("kind", ["recoveries", "recaptures"])
@settings(max_examples=10)
@given(rates=st.tuples(*[st.floats(0.1, 0.9)] * 4))
def test_marked_likelihood_is_the_average_over_a_beta_law(kind, rates):
    study, fates = marked(kind, *rates)
    chances = chances_by_quadrature(kind, *rates)
    assert study.fit().loglik == pytest.approx(fates[fates > 0] @ np.log(chances[fates > 0]))


@pytest.mark.parametrize("kind", ["recoveries", "recaptures"])
def test_simulated_fates_follow_the_same_law(kind):
    rates, n = (0.6, 0.7, 0.4, 0.3), 2000
    expected = n * RELEASED * chances_by_quadrature(kind, *rates)
    found = simulated(marked(kind, *rates)[0], n).fates[0].sum(axis=0)
    assert (np.abs(found - expected) <= 4 * np.sqrt(expected)).all()


def process_variance(number, mean, theta, births):
    """Equation 6 of Besbeas & Morgan (2017), and Poisson births."""
    return number * mean * (1 - mean) * (1 + theta * number / (1 + theta)) + number * births


def with_theta(counted, counts, theta, sigma):
    fixed = {"phi.Intercept": 0.5, "births.Intercept": -1, "counts.sigma": sigma}
    return counted(counts, overdispersed=["phi"], fixed=fixed | {"phi.theta": theta})


@settings(max_examples=10)
@given(theta=st.floats(0, 0.5), sigma=st.floats(0, 50))
def test_kalman_filter_has_the_papers_process_variance(counted, theta, sigma):
    counts, survival, births = [500, 540, 470, 520, 610, 580], expit(0.5), np.exp(-1)
    number, variance, loglik = 500, 500, 0
    for count in counts:
        loglik += stats.norm.logpdf(count, number, np.sqrt(variance + sigma**2))
        gain = variance / (variance + sigma**2)
        number, variance = number + gain * (count - number), variance * (1 - gain)
        added = process_variance(number, survival, theta, births)
        number, variance = (survival + births) * number, (survival + births) ** 2 * variance + added
    assert with_theta(counted, counts, theta, sigma).fit("kalman").loglik == pytest.approx(loglik)


def test_simulated_population_has_that_variance(counted):
    numbers = simulated(with_theta(counted, [500, 500], 0.1, 1), 40_000).numbers[..., 0]
    surprise = numbers[:, 1] - (expit(0.5) + np.exp(-1)) * numbers[:, 0]
    variance = process_variance(numbers[:, 0], expit(0.5), 0.1, np.exp(-1))
    assert np.mean(surprise / np.sqrt(variance)) == pytest.approx(0, abs=0.02)
    assert np.mean(surprise**2 / variance) == pytest.approx(1, abs=0.03)


def test_exact_likelihood_says_that_it_does_not_take_it(counted):
    study = with_theta(counted, [500, 540, 470], 0.1, 20)
    with pytest.raises(ipmstan.InputError, match="does not take overdispersed"):
        study.fit("exact")
    fit = study.fit()
    assert fit.method == "kalman"
    assert "overdispersed" in fit.warnings[0].message


def test_heron_kalman_fits_are_reproduced(shared, heron):
    entries = json.loads((shared / "expected.json").read_text())
    entries = [each for each in entries if (each["study"], each["method"]) == ("heron", "kalman")]
    assert len(entries) == 3
    for entry in entries:
        fit = heron.replace(**entry["changes"]).fit("kalman")
        assert fit.loglik == pytest.approx(entry["loglik"], abs=entry["tolerance"])
        assert fit.n_parameters == entry["n_parameters"]
        for name, (estimate, se) in entry["coefficients"].items():
            assert fit.coefficients.loc[name, "estimate"] == pytest.approx(estimate, abs=0.05 * se)
            assert fit.coefficients.loc[name, "se"] == pytest.approx(se, rel=0.05)


def test_zero_variance_is_a_result_that_names_the_remedies(overdispersed_heron):
    fit = overdispersed_heron.fit()
    (warning,) = fit.warnings
    assert fit.converged
    assert (warning.code, warning.parameters) == ("boundary", ("counts.sigma",))
    for remedy in ("'plug-in'", "'penalty'", "'pseudo-replicates'"):
        assert remedy in warning.message
    assert fit.coefficients["se"].drop("counts.sigma").notna().all()


def test_exact_sigma_stops_at_half_an_animal(counted):
    fit = counted([100, 102, 101, 103, 104, 103, 105, 104]).fit("exact")
    assert fit.coefficients.loc["counts.sigma", "estimate"] == pytest.approx(0.5, abs=1e-3)
    assert fit.warnings[0].parameters == ("counts.sigma",)
    assert "half an animal" in fit.warnings[0].message


@pytest.mark.parametrize(("yearly", "published"), [("phia", 39.5), ("fecundity", 17.0)])
def test_models_with_a_rate_for_each_year_give_table_5(heron, yearly, published):
    sides = [rate.partition(" ~")[0] for rate in heron.rates]
    by_year = (f"({yearly})", "(reporting)")
    rates = [f"{side} ~ {'factor(year)' if side.endswith(by_year) else 1}" for side in sides]
    fit = heron.replace(rates=rates).fit()
    assert fit.converged
    assert fit.coefficients.loc["counts.sigma", "estimate"] == pytest.approx(published, abs=0.5)
