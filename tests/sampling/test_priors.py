import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.cli import main
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.mcmc.target import Target
from ipmstan.study.priors import parse_prior

YOUNG = [21, 17, 30, 12, 25, 19]
REFERENCES = {
    "Normal(-1, 2)": stats.norm(-1, 2),
    "student_t(3, 1, 0.5)": stats.t(3, 1, 0.5),
    "Cauchy(0, 2)": stats.cauchy(0, 2),
    "Logistic(1, 2)": stats.logistic(1, 2),
    "Uniform(0.2, 3)": stats.uniform(0.2, 2.8),
    "HalfNormal(2)": stats.halfnorm(0, 2),
    "HalfCauchy(2)": stats.halfcauchy(0, 2),
    "HalfStudentT(4, 2)": stats.t(4, 0, 2),
    "Exponential(4)": stats.expon(0, 0.25),
    "Gamma(3, 2)": stats.gamma(3, 0, 0.5),
    "InverseGamma(3, 2)": stats.invgamma(3, 0, 2),
    "LogNormal(0.3, 0.7)": stats.lognorm(0.7, 0, np.exp(0.3)),
    "Beta(2, 5)": stats.beta(2, 5),
}


@pytest.mark.parametrize("name", ["f.Intercept", "initial.N"])
@pytest.mark.parametrize("text", REFERENCES)
def test_stan_adds_the_prior_and_its_jacobian_to_the_likelihood(one_stage, text, name):
    fixed = {"phi.Intercept": 0, "f.Intercept": -0.7, "initial.N": 3}
    del fixed[name]
    block = Block(one_stage([3, 4, 2], priors={name: text}, fixed=fixed))
    priors, vectors = Priors(block), np.linspace(-1.5, 1.2, 6)[:, None]
    sampled = priors.sampled
    posterior = Target(block, priors).surface().gradients(vectors)[0]
    plain = EmbeddedEngine().load("kalman", block.data)
    likelihood = plain.gradients(sampled.points(vectors)[:, 0])[0]
    slope = (sampled.values(vectors + 1e-5) - sampled.values(vectors - 1e-5)) / 2e-5
    prior = REFERENCES[text].logpdf(sampled.values(vectors)) + np.log(slope)
    assert np.ptp(posterior - likelihood - prior[:, 0]) < 1e-7
    assert sampled.unbounded(sampled.values(vectors)) == pytest.approx(vectors)


@settings(max_examples=8)
@given(st.sampled_from([1e-4, 1.0, 1e3]), st.floats(-2000, 2000))
def test_default_priors_ignore_the_units_and_origin_of_a_covariate(nests, unit, origin):
    rain = np.array([0.3, -1.2, 0.8, 2.0, -0.5, 0.1])

    def rates(values):
        covariates = pd.DataFrame({"year": 2000 + np.arange(6), "rain": values})
        study = nests(YOUNG, "log(f) ~ rain", covariates=covariates)
        return np.log(study.sample_prior(draws=50, seed=1).draws("rates").to_numpy())

    assert rates((rain + origin) * unit) == pytest.approx(rates(rain), abs=1e-6)


def test_a_centred_prior_is_the_same_in_stan_and_in_python(nests):
    block = Block(nests(YOUNG, "log(f) ~ year"))
    priors = Priors(block)
    vectors = priors.at_shares(np.random.default_rng(1).uniform(0.3, 0.7, (5, 2)))
    added = Target(block, priors).surface().gradients(vectors)[0]
    added -= EmbeddedEngine().load("kalman", block.data).gradients(vectors)[0]
    level, slope = vectors @ [1, 2002.5], vectors[:, 1]
    assert added == pytest.approx(-0.5 * ((level / 2.5) ** 2 + (slope / 1.46) ** 2), abs=1e-6)


def test_a_name_without_levels_stands_for_all_of_them(nests):
    given = {"f.year[2002]": "Normal(1, 1)", "f.year": "Normal(0, 0.3)"}
    table = nests(YOUNG, "log(f) ~ factor(year)", priors=given).sample_prior(seed=1).table
    assert table["prior"].tolist()[:3] == ["Normal(0, 2.5)", "Normal(0, 0.3)", "Normal(1, 1)"]
    assert table.loc["f.year[2002]", ["lower", "upper"]].tolist() == pytest.approx(
        [-0.96, 2.96], abs=0.25
    )


def test_prior_draws_simulate_counts_and_studies(one_stage):
    priors = {"initial.N": "Uniform(99, 101)", "f.Intercept": "Normal(-0.693, 0.001)"}
    study = one_stage([90, 95, 99], priors=priors, fixed={"phi.Intercept": 0})
    drawn = study.sample_prior(seed=1)
    assert drawn.counts()["median"].tolist() == pytest.approx([100] * 3, abs=3)
    assert drawn.draws("counts").iloc[:, 0].std() == pytest.approx(200**0.5, rel=0.1)
    assert drawn.simulate(2).counts[0].table.counts.tolist() != [90, 95, 99]
    assert drawn.to_dict()["draws"] == 1000
    assert "Uniform(99, 101)" in repr(drawn)
    assert len(drawn.plot().axes) == 3


@given(st.text("NormalUnif(), .0123-e_", max_size=20))
def test_any_text_is_a_prior_or_is_refused(text):
    try:
        assert parse_prior(text).scale > 0
    except ipmstan.InputError as error:
        message = str(error)
        assert "Valid priors" in message


@pytest.mark.parametrize("command", ["sample", "export"])
@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ('"f.intercept" = "Normal(0, 1)"', "Valid names: f.Intercept, f.sd."),
        ('"f.z[2001]" = "Normal(0, 1)"', "standard normal"),
        ('"f.sd" = "Gauss(0, 1)"', "Valid priors: Normal(mean, sd), StudentT"),
        ('"f.sd" = "Normal(0, -1)"', "must be above zero"),
        ('"f.sd" = "Normal(0)"', "plain numbers"),
        ('"f.sd" = "Uniform(2, 1)"', "lower end"),
        ('"f.sd" = "Uniform(-2, -1)"', "has no weight"),
        ('"f.sd" = 3', "use fixed"),
    ],
)
def test_a_bad_prior_exits_with_2(tmp_path, capsys, command, entry, expected):
    (tmp_path / "nests.csv").write_text("year,broods,young\n2000,10,21\n2001,10,17\n")
    (tmp_path / "study.toml").write_text(
        f'rates = ["log(f) ~ (1 | year)"]\npriors = {{ {entry} }}\n'
        '[[productivity]]\nfile = "nests.csv"\nrate = "f"\n'
    )
    folder = [str(tmp_path / "out")] * (command == "export")
    assert main([command, str(tmp_path / "study.toml"), *folder]) == 2
    assert expected in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
