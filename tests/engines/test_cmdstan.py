import dataclasses
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from ipmstan.engines import cmdstan_build as build
from ipmstan.engines import programs
from ipmstan.engines.cache import cache_folder
from ipmstan.engines.cmdstan import CmdStanEngine
from ipmstan.engines.cmdstan_quantities import declared_shapes
from ipmstan.engines.protocol import SamplerSettings
from ipmstan.errors import ConvergenceError, InputError

SOURCE = """
data {
  int<lower=0> n;
  int<lower=0> k;
  vector[n] centre;
  matrix[n, n] precision;
  matrix[2, k] table;
  array[k, 2] int labels;
  real level;
}
parameters {
  vector[n] point;
}
model {
  target += normal_lpdf(level | 0, 1);
  if (n > 0) {
    if (point[1] > 50) reject("too large");
    if (point[1] == -60) target += centre[n + 1];
    target += -0.5 * dot_product(point - centre, precision * (point - centre));
  }
}
generated quantities {
  real total = sum(point) + level;
  vector[n] copy = point;
  matrix[2, k] scaled = table * total;
  array[3, 2] vector[k] layers;
  for (i in 1:3) {
    for (j in 1:2) {
      real shift = 100 * i + 10 * j;
      for (m in 1:k) layers[i, j, m] = shift + labels[m, 2];
    }
  }
  if (n > 0) {
    if (point[1] > 50) reject("too large");
    if (point[1] == -60) total = centre[n + 1];
  }
}
"""
COVARIANCE = np.array([[4.0, 1.8], [1.8, 1.0]])
DATA = {
    "n": 2,
    "k": np.int64(3),
    "centre": np.array([1 / 3, -2.0]),
    "precision": np.linalg.inv(COVARIANCE),
    "table": np.arange(6.0).reshape(2, 3),
    "labels": np.arange(6).reshape(3, 2),
    "level": 0.1,
}
EMPTY = DATA | {
    "n": 0,
    "k": 0,
    "centre": np.empty(0),
    "precision": np.empty((0, 0)),
    "table": np.empty((2, 0)),
    "labels": np.empty((0, 2), dtype=int),
}
POINTS = np.array([[0.1, 0.2], [0.3, 0.4], [-1.5, 2.5]])
SETTINGS = SamplerSettings(POINTS, COVARIANCE, warmup=203, draws=1001, seed=5)
on_posix = pytest.mark.skipif(os.name != "posix", reason="uses POSIX signals")


def expected_gradients(points):
    gradients = (DATA["centre"] - points) @ DATA["precision"]
    quadratic = ((points - DATA["centre"]) * gradients).sum(axis=1) / 2
    return stats.norm.logpdf(DATA["level"]) + quadratic, gradients


def assert_right(model, points=POINTS):
    for found, expected in zip(model.gradients(points), expected_gradients(points), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-13, atol=1e-12)


def running(text):
    """The live processes whose command line holds this text."""
    listing = subprocess.run(["ps", "-Aww", "-o", "args="], capture_output=True, text=True)
    return [line for line in listing.stdout.splitlines() if str(text) in line]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture(scope="module", autouse=True)
def sources(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stan")
    # The embedded engine, which checks the variants, refuses the bad index as it compiles.
    reworded = SOURCE.replace("centre[n + 1]", "centre[n]")
    variants = {
        "toy": SOURCE,
        "toy_reworded": reworded,
        "toy_new_density": reworded.replace("-0.5", "-0.5001"),
        "toy_new_quantity": reworded.replace("100 * i", "101 * i"),
        "toy_new_data": reworded.replace("level", "height"),
        "toy_broken": SOURCE.replace("vector[n] point;", "vector[n] point"),
    }
    for name, source in variants.items():
        (folder / f"{name}.stan").write_text(source)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(programs, "STAN_FOLDER", folder)
        patch.setenv("IPMSTAN_CACHE", str(tmp_path_factory.mktemp("a caché")))
        yield folder


@pytest.fixture(scope="module")
def cmdstan():
    try:
        return build.find_cmdstan()
    except InputError:
        pytest.skip("no CmdStan was found")


@pytest.fixture(scope="module")
def model(cmdstan):
    """The first use comes from several threads at once, as in a parallel simulation."""
    with ThreadPoolExecutor(3) as pool:
        models = list(pool.map(lambda _: CmdStanEngine().load("toy", DATA), range(3)))
    assert len({model.executable for model in models}) == 1
    return models[0]


@pytest.fixture
def own_copy(model, tmp_path):
    return Path(shutil.copy(model.executable, tmp_path / f"model{build.EXECUTABLE_SUFFIX}"))


def script(sources, body):
    """Start Python on `body`, with `load(name)` to give a model of the toy data."""
    (sources / "data.pickle").write_bytes(pickle.dumps((DATA, SETTINGS)))
    setup = f"""
import dataclasses, pathlib, pickle, signal
from ipmstan.engines import cmdstan, programs
signal.signal(signal.SIGINT, signal.default_int_handler)
programs.STAN_FOLDER = pathlib.Path({str(sources)!r})
data, settings = pickle.loads((programs.STAN_FOLDER / "data.pickle").read_bytes())
"""
    return subprocess.Popen([sys.executable, "-c", setup + body], stderr=subprocess.PIPE, text=True)


@settings(max_examples=15)
@given(arrays(float, st.tuples(st.integers(0, 40), st.just(2)), elements=st.floats(-49, 49)))
def test_points_cross_to_cmdstan_and_back_at_full_precision(model, points):
    assert_right(model, points)
    np.testing.assert_array_equal(model.quantities(points)["copy"], points)


@pytest.mark.parametrize("bad", [60.0, np.nan, np.inf])
@pytest.mark.parametrize(("count", "rows"), [(300, [0, 3, 4, 200]), (9, [8]), (2, [0, 1])])
def test_an_undefined_point_does_not_lose_the_others(model, bad, count, rows):
    points = np.random.default_rng(1).normal(size=(count, 2))
    values, gradients = expected_gradients(points)
    totals = points.sum(axis=1) + DATA["level"]
    points[rows, 0], values[rows], gradients[rows], totals[rows] = bad, -np.inf, 0, np.nan

    found_values, found_gradients = model.gradients(points)
    np.testing.assert_allclose(found_values, values, rtol=1e-12)
    np.testing.assert_allclose(found_gradients, gradients, atol=1e-12)
    np.testing.assert_allclose(model.quantities(points)["total"], totals, atol=1e-12)


def test_a_fault_in_the_program_is_an_error_and_not_an_undefined_density(model):
    for evaluate in (model.gradients, model.quantities):
        with pytest.raises(InputError, match="out of range"):
            evaluate(np.array([[0.0, 0], [-60, 0]]))


def test_an_overflowing_density_is_undefined(model):
    values, gradients = model.gradients(np.array([[0, 1e200]]))
    assert values.tolist() == [-np.inf]
    assert not gradients.any()


def test_quantities_have_their_declared_shapes(model):
    quantities = model.quantities(POINTS)
    totals = POINTS.sum(axis=1) + DATA["level"]
    layers = np.add.outer(np.add.outer([100, 200, 300], [10, 20]), DATA["labels"][:, 1])
    assert list(quantities) == ["total", "copy", "scaled", "layers"]
    np.testing.assert_allclose(quantities["total"], totals)
    np.testing.assert_allclose(quantities["scaled"], np.multiply.outer(totals, DATA["table"]))
    np.testing.assert_array_equal(quantities["layers"], [layers] * 3)


def test_no_parameters_and_empty_data(model):
    empty = CmdStanEngine().load("toy", EMPTY)
    values, gradients = empty.gradients(np.empty((2, 0)))
    np.testing.assert_allclose(values, [stats.norm.logpdf(0.1)] * 2, rtol=1e-15)
    assert gradients.shape == (2, 0)
    quantities = empty.quantities(np.empty((2, 0)))
    assert quantities["total"].tolist() == [0.1, 0.1]
    shapes = [quantity.shape for quantity in quantities.values()]
    assert shapes == [(2,), (2, 0), (2, 2, 0), (2, 3, 2, 0)]
    chains = empty.sample(dataclasses.replace(SETTINGS, starts=np.empty((2, 0))), lambda _: None)
    assert chains.points.shape == (2, 1001, 0)
    assert (chains.log_density == values[0]).all()


@pytest.mark.parametrize("level", [np.nan, np.inf])
def test_no_parameters_and_no_density(model, level):
    undefined = CmdStanEngine().load("toy", EMPTY | {"level": level})
    assert undefined.gradients(np.empty((1, 0)))[0].tolist() == [-np.inf]


@pytest.mark.parametrize(("data", "size"), [(DATA, 2), (EMPTY, 0)])
def test_refused_data_is_an_error_and_not_an_undefined_density(model, data, size):
    with pytest.raises(InputError, match="variable name=table"):
        CmdStanEngine().load("toy", data | {"k": 5}).gradients(np.zeros((1, size)))


def test_points_of_the_wrong_length_are_an_error(model):
    for size in (0, 1, 3):
        with pytest.raises(InputError, match="CmdStan stopped"):
            model.gradients(np.zeros((1, size)))


def test_sampling_finds_a_known_posterior(model):
    steps = []
    chains = model.sample(SETTINGS, steps.append)
    draws = chains.points.reshape(-1, 2)
    assert chains.points.shape == (3, 1001, 2)
    assert sum(steps) == 3 * 1204
    assert len(steps) > 100
    np.testing.assert_allclose(draws.mean(axis=0), DATA["centre"], atol=0.15)
    np.testing.assert_allclose(np.cov(draws.T), COVARIANCE, rtol=0.15)
    np.testing.assert_allclose(chains.log_density.ravel(), expected_gradients(draws)[0], rtol=1e-12)
    assert not chains.divergent.any()
    assert (chains.energy >= -chains.log_density).all()
    assert chains.tree_depth.min() >= 1


def test_the_seed_fixes_the_draws_and_chains_differ(model):
    def draws(seed):
        same_start = SamplerSettings(np.zeros((9, 2)), COVARIANCE, warmup=30, draws=10, seed=seed)
        return model.sample(same_start, lambda _: None).points

    first = draws(2**40 + 1)
    np.testing.assert_array_equal(first, draws(2**40 + 1))
    assert not np.array_equal(first, draws(2))
    assert len(np.unique(first[:, -1, 0])) == 9


def test_the_sampler_takes_its_starts_metric_and_depth(model):
    timid = SamplerSettings(POINTS, COVARIANCE * 1e-12, warmup=0, draws=5, seed=1, max_depth=2)
    chains = model.sample(timid, lambda _: None)
    np.testing.assert_allclose(chains.points[:, -1], POINTS, atol=1e-3)
    assert chains.tree_depth.max() == 2


def test_a_start_without_density_stops_the_run(model):
    starts = np.array([[0.0, 0.0], [60.0, 0.0]])
    with pytest.raises(ConvergenceError, match=r"Chain 2 stopped.*too large"):
        model.sample(dataclasses.replace(SETTINGS, starts=starts), lambda _: None)


@on_posix
def test_ctrl_c_stops_every_chain(sources, own_copy):
    body = f"""
model = cmdstan.CmdStanEngine(pathlib.Path({str(own_copy.parent)!r}, "model")).load("toy", data)
model.sample(dataclasses.replace(settings, warmup=10**9), lambda done: None)
"""
    with script(sources, body) as python:
        wait_until(lambda: len(running(f"{own_copy} id=")) == 3)
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=60)[1]
    assert not running(own_copy)


@on_posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_the_compiler_stops_with_its_caller(sources, cmdstan, tmp_path, monkeypatch, name):
    monkeypatch.setenv("IPMSTAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    scratch = tmp_path / "ipmstan-"
    with script(sources, "cmdstan.CmdStanEngine().load('toy', data)") as python:
        wait_until(lambda: any("program.o" in line for line in running(scratch)))
        python.send_signal(getattr(signal, name))
        python.communicate(timeout=60)
    time.sleep(0.5)
    assert not running(scratch)
    assert [file.name for file in tmp_path.glob("cache/*/*")] == [".lock"]


def test_the_cache_is_used_again_also_by_a_named_cmdstan(model, cmdstan, monkeypatch, capsys):
    assert model.executable.is_relative_to(cache_folder())
    assert CmdStanEngine().load("toy", DATA).executable == model.executable
    monkeypatch.setenv("CMDSTAN", "nowhere")
    engine = pickle.loads(pickle.dumps(CmdStanEngine(cmdstan)))
    assert engine.load("toy", DATA).executable == model.executable
    assert "Compiling" not in capsys.readouterr().err


def test_a_failed_compilation_gives_the_compilers_words(cmdstan):
    with pytest.raises(InputError, match=r"(?s)could not compile 'toy_broken'.*Syntax error"):
        CmdStanEngine().load("toy_broken", DATA)


def test_a_named_program_or_folder_needs_no_cmdstanpy(model, own_copy, monkeypatch):
    monkeypatch.setitem(sys.modules, "cmdstanpy", None)
    shutil.copy(own_copy, own_copy.with_stem("toy"))
    for named in (own_copy, own_copy.parent, model.executable.parent):
        assert_right(CmdStanEngine(named).load("toy", DATA))


def test_other_programs_are_found_beside_a_named_one(own_copy):
    beside = own_copy.rename(own_copy.with_stem("toy"))
    named = beside.with_stem("another")
    named.touch()
    assert CmdStanEngine(named).load("toy", DATA).executable == beside


def test_an_executable_of_unknown_origin_is_used_if_it_agrees(model, own_copy):
    checked = CmdStanEngine(own_copy).load("toy_reworded", DATA)
    assert_right(checked)
    assert checked.gradients(np.array([[60.0, 0]]))[0].tolist() == [-np.inf]
    assert checked.quantities(POINTS)["layers"].shape == (3, 3, 2, 3)
    assert checked.sample(SETTINGS, lambda _: None).points.shape == (3, 1001, 2)


def test_a_stale_executable_is_refused(own_copy):
    engine = CmdStanEngine(own_copy)
    with pytest.raises(InputError, match="log density differs"):
        engine.load("toy_new_density", DATA).gradients(POINTS)
    with pytest.raises(InputError, match="'layers' differs"):
        engine.load("toy_new_quantity", DATA).quantities(POINTS)
    renamed = {name.replace("level", "height"): value for name, value in DATA.items()}
    with pytest.raises(InputError, match=r"not the program 'toy_new_data'.*level"):
        engine.load("toy_new_data", renamed).gradients(POINTS)


def test_a_stale_executable_that_agrees_at_the_start_is_refused(own_copy):
    at_the_mode = dataclasses.replace(SETTINGS, starts=DATA["centre"][None])
    with pytest.raises(InputError, match="log density differs"):
        CmdStanEngine(own_copy).load("toy_new_density", DATA).sample(at_the_mode, lambda _: None)


def test_things_that_are_not_compiled_programs_are_refused(sources, tmp_path):
    for named, cause in [
        (tmp_path / "missing", "no such executable"),
        (tmp_path, "no compiled program named 'toy"),
        (sources / "toy.stan", "does not run as a program compiled by CmdStan"),
        (sys.executable, "does not run as a program compiled by CmdStan"),
    ]:
        with pytest.raises(InputError, match=cause):
            CmdStanEngine(named).load("toy", DATA)


def test_a_missing_installation_says_how_to_install(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(tmp_path))
    with pytest.raises(InputError, match="install_cmdstan"):
        CmdStanEngine().load("toy", DATA)
    monkeypatch.setitem(sys.modules, "cmdstanpy", None)
    with pytest.raises(InputError, match="pip install cmdstanpy"):
        CmdStanEngine().load("toy", DATA)


def test_an_unusable_cache_says_what_to_set(cmdstan, sources, monkeypatch):
    monkeypatch.setenv("IPMSTAN_CACHE", str(sources / "toy.stan"))
    with pytest.raises(InputError, match="Set IPMSTAN_CACHE"):
        CmdStanEngine().load("toy", DATA)


def test_declared_shapes_are_read_past_comments_and_local_variables():
    source = """model { real hidden; }  // generated quantities { real no; }
    generated quantities {
      array[n, max(a, b)] matrix<lower=0>[2, sizes[1]] first;  /* int no; */
      { vector[3] local; real_part = 1; }
      int second = size({1, 2});
    }"""
    assert declared_shapes(source, {"n": 4}) == {"first": (4, 0, 2, 0), "second": ()}
