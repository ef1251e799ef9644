"""Run at each release, to keep a record of every kind of R object for later releases to open."""

import contextlib
import gzip
import json
import tempfile
from pathlib import Path

import ipmstan
from ipmstan.bridge import records
from ipmstan.examples.catalogue import copy_example

target = Path(__file__).resolve().parent / "released" / f"{ipmstan.__version__}.json.gz"
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    dipper, lapwing = (ipmstan.read_study(copy_example(n, n)) for n in ("dipper", "lapwing"))
fit, counted = dipper.fit(), lapwing.fit("kalman")
few = {"replicates": 4, "seed": 1, "workers": 1}
objects = [
    *(dipper, dipper.recaptures[0], dipper.covariates, fit, fit.redundancy()),
    dipper.sample(chains=1, draws=50, seed=1),
    dipper.sample_prior(draws=10, seed=1),
    dipper.clone_data(clones=[1, 4], chains=2, draws=50, seed=1),
    dipper.simulation_study(fit, **few),
    lapwing.fit_with_remedy("plug-in", method="kalman"),
    fit.profile("phi.flood", values=[-1, 0]),
    fit.gof(draws=10, calibrate=3, seed=1, workers=1),
    *(check(**few) for check in (fit.bootstrap, fit.deviance_test, fit.capture_tests)),
    ipmstan.compare([fit]),
    counted.project(years=2, covariates={"frost": 0, "count_time": 1}, draws=20, seed=1),
    counted.sensitivity(draws=20, seed=1),
]
by_kind = {records.kind_of(each): records.record_text(each) for each in objects}
target.parent.mkdir(exist_ok=True)
target.write_bytes(gzip.compress(json.dumps(by_kind).encode(), mtime=0))
