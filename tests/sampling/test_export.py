import json
import os
import subprocess

import numpy as np
import pytest
import stanli
from scipy import optimize

import ipmstan
from ipmstan.blocks.block import Block
from ipmstan.blocks.priors import Priors
from ipmstan.engines.cmdstan import CmdStanEngine
from ipmstan.engines.cmdstan_build import find_cmdstan
from ipmstan.engines.embedded import EmbeddedEngine
from ipmstan.inference.exact import ExactLikelihood
from ipmstan.inference.mcmc.target import Target

COUNTS = [14, 19, 12, 17]


@pytest.fixture(scope="module")
def cmdstan():
    try:
        return find_cmdstan()
    except ipmstan.InputError:
        pytest.skip("no CmdStan was found")


@pytest.fixture(scope="module")
def exported(one_stage, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    study = one_stage(COUNTS, fixed={"phi.Intercept": 0}, priors={"f.Intercept": "Uniform(-3, 1)"})
    study.export(folder)
    return study, folder


def model_of(folder, data):
    mir = stanli.stan_to_mir((folder / "model.stan").read_text())
    return stanli.Model(mir=mir, data=(folder / data).read_text())


def test_the_export_without_priors_peaks_at_the_maximum_likelihood(exported):
    study, folder = exported
    start = np.array(json.loads((folder / "init.json").read_text())["point"])
    model = model_of(folder, "data.json")
    best = optimize.minimize(
        lambda at: [-each for each in model.log_prob_grad(at)], start, jac=True
    )
    assert -best.fun == pytest.approx(study.fit().loglik, abs=1e-4)
    assert "with_priors" in (folder / "README.txt").read_text()


def test_draws_of_the_export_are_read_back(exported, tmp_path):
    study, folder = exported
    run = model_of(folder, "data-priors.json").sample(chains=2, warmup=100, samples=300, refresh=0)
    names = ["point.1", "point.2", "estimate_of.1", "estimate_of.2", "estimate_of.3"]
    heading = "# method = sample\n# num_samples = 300\n" + ",".join(
        [*stanli.SAMPLER_COLUMNS, *names]
    )
    for chain, rows in enumerate(np.concatenate([run.sampler_stats, run.draws()], axis=2)):
        np.savetxt(tmp_path / f"draws_{chain}.csv", rows, "%.6g", ",", header=heading, comments="")
    read = ipmstan.read_cmdstan(folder, tmp_path / "draws_*.csv", seed=1)
    own = study.sample(seed=1, draws=200).coefficients.dropna()
    assert (np.abs(read.coefficients.dropna()["mean"] - own["mean"]) < 0.25 * own["sd"]).all()
    assert read.to_dict()["lattice_error"] < 0.01
    assert read.abundance()["mean"].tolist() == pytest.approx(COUNTS, abs=4)

    file = tmp_path / "draws_0.csv"
    text = file.read_text()
    for damaged, complaint in (
        (text[: len(text) // 2], "cut short"),
        (text.replace("point.2", "other.2"), "not what the export"),
        (text.replace("= sample", "= optimize"), "not what the export"),
        ("year,count\n", "not the output"),
    ):
        file.write_text(damaged)
        with pytest.raises(ipmstan.InputError, match=complaint):
            ipmstan.read_cmdstan(folder, file)


def test_an_export_keeps_other_peoples_files(nests, tmp_path):
    (tmp_path / "model.stan").write_text("mine")
    with pytest.raises(ipmstan.InputError, match="already"):
        nests([21, 17]).export(tmp_path)
    assert (tmp_path / "model.stan").read_text() == "mine"


def test_the_commands_of_an_export_run_on_cmdstan(cmdstan, one_stage, tmp_path):
    study = one_stage([140, 190, 120, 170, 150], fixed={"phi.Intercept": 0})
    lines = study.export(tmp_path, "kalman").splitlines()
    for command in (line for line in lines if line.startswith(("  make", "  ./model"))):
        variables = os.environ | {"CMDSTAN": str(cmdstan)}
        subprocess.run(command, shell=True, cwd=tmp_path, env=variables, check=True)
    fit = ipmstan.read_cmdstan(tmp_path, "optimum.csv")
    assert fit.loglik == pytest.approx(study.fit("kalman").loglik, abs=1e-6)
    assert not fit.warnings
    read = ipmstan.read_cmdstan(tmp_path, "draws_*.csv").coefficients.dropna()
    own = study.sample("kalman", seed=1).coefficients.dropna()
    assert (np.abs(read["mean"] - own["mean"]) < 0.15 * own["sd"]).all()


@pytest.mark.parametrize("method", ["kalman", "exact"])
@pytest.mark.parametrize("name", ["lapwing", "heron", "owl"])
def test_both_engines_give_the_same_density_and_fit(cmdstan, shared, name, method):
    study = ipmstan.read_study(shared / name / "study.toml")
    if method == "exact":
        study = study.replace(initial="poisson", overdispersed=())
    fits = [study.fit(method, engine=engine) for engine in ("embedded", "cmdstan")]
    assert fits[1].loglik == pytest.approx(fits[0].loglik, abs=1e-6)
    table = fits[0].coefficients.dropna()
    gaps = fits[1].coefficients["estimate"][table.index] - table["estimate"]
    assert (np.abs(gaps) < 0.01 * table["se"]).all()

    block, point = Block(study, method), fits[0]._estimates.optimum.point[None]
    lattice = ExactLikelihood(block, EmbeddedEngine()).plan(point) if method == "exact" else None
    target = Target(block, Priors(block), lattice)
    vector = target.priors.sampled.unbounded(
        block.coefficients.natural(point)[:, block.coefficients.free_at]
    )
    for data, at in ((target.likelihood_data, point), (target.data(), vector)):
        embedded, compiled = (
            engine.load(target.program, data).gradients(at)[0]
            for engine in (EmbeddedEngine(), CmdStanEngine())
        )
        assert compiled == pytest.approx(embedded, abs=1e-8)


@pytest.mark.parametrize("method", ["kalman", "exact"])
def test_both_engines_give_the_same_posterior(cmdstan, one_stage, method):
    rates = ["logit(phi) ~ 1", "log(f) ~ (1 | year)"]
    study = one_stage([30, 36, 28, 33], rates=rates, priors={"phi.Intercept": "Uniform(-1, 1)"})
    own, other = (study.sample(method, engine=each, seed=1) for each in ("embedded", "cmdstan"))
    assert other.engine == "cmdstan"
    gaps = np.abs(own.coefficients["mean"] - other.coefficients["mean"])
    assert (gaps < 0.2 * own.coefficients["sd"]).all()
