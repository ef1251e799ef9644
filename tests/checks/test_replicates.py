import json
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ipmstan
from ipmstan.checks.replicates import run_replicates


def run(task, n=6, **options):
    defaults = {"seed": 3, "label": "test", "identity": {"job": 1}, "workers": 1}
    return run_replicates(task, n, **defaults | options)


def uniform(index, generator):
    return generator.random(2)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_seed_gives_the_same_answer_however_it_is_run(tmp_path):
    here, sign = os.getpid(), tmp_path / "another process has worked"

    def task(index, generator):
        if os.getpid() != here:
            sign.touch()
        while index == 0 and not sign.exists():
            time.sleep(0.02)
        return generator.random(2)

    alone = run(uniform)
    assert list(alone.results) == list(range(6))
    assert len({tuple(each) for each in alone.results.values()}) == 6
    assert run(task, workers=2) == alone
    with ThreadPoolExecutor(3) as threads:
        assert run(task, workers=None, executor=threads) == alone
    assert run(uniform, seed=4).results != alone.results


def test_a_chosen_seed_is_recorded():
    first = run(uniform, seed=None)
    assert run(uniform, seed=first.seed) == first


def test_a_small_job_starts_no_process(monkeypatch):
    import loky

    monkeypatch.setattr(loky, "ProcessPoolExecutor", lambda *_, **__: pytest.fail("started"))
    assert len(run(uniform, 50, workers=None).results) == 50


def test_failed_refits_are_counted_and_other_errors_end_the_run():
    def task(index, generator):
        if index % 3 == 0:
            raise ipmstan.ConvergenceError("No maximum.")
        return index

    found = run(task)
    assert found.failures == {0: "No maximum.", 3: "No maximum."}
    assert list(found.results) == [1, 2, 4, 5]
    assert "2 of 6" in found.warnings[0].message
    with pytest.raises(ZeroDivisionError):
        run(lambda index, generator: 1 / index)
    with ThreadPoolExecutor(1) as threads, pytest.raises(ZeroDivisionError):
        run(lambda index, generator: print(index) or 1 / index, workers=None, executor=threads)


def test_a_job_that_cannot_be_sent_runs_here_and_says_so():
    lock = threading.Lock()

    def task(index, generator):
        with lock:
            time.sleep(0.2)
        return generator.random(2)

    found = run(task, workers=2)
    assert found.results == run(uniform).results
    assert [each.code for each in found.warnings] == ["workers"]
    with ThreadPoolExecutor(1) as threads, pytest.raises(ipmstan.InputError, match="be sent"):
        run(task, workers=None, executor=threads)


def test_the_share_of_a_worker_that_dies_is_not_lost(tmp_path):
    here, sign = os.getpid(), tmp_path / "died"

    def task(index, generator):
        if os.getpid() != here:
            sign.touch()
            os._exit(1)
        while not sign.exists():
            time.sleep(0.02)
        return generator.random(2)

    found = run(task, workers=2)
    assert found.results == run(uniform).results
    assert [each.code for each in found.warnings] == ["workers"]


@settings(max_examples=25)
@given(st.floats(0, 1))
def test_a_checkpoint_cut_anywhere_resumes_to_the_same_answer(tmp_path_factory, share):
    path = tmp_path_factory.mktemp("cut") / "run.jsonl"
    whole = run(uniform, checkpoint=path)
    kept = path.read_bytes()[: round(share * path.stat().st_size)]
    path.write_bytes(kept)
    repeated = []
    assert run(lambda i, g: (repeated.append(i), uniform(i, g))[1], checkpoint=path) == whole
    assert len(repeated) == 6 - max(kept.count(b"\n") - 1, 0)
    assert run(lambda i, g: pytest.fail("repeated"), checkpoint=path) == whole


def test_a_checkpoint_keeps_its_seed_and_can_be_extended(tmp_path):
    first = run(uniform, 3, seed=None, checkpoint=tmp_path / "run")
    assert run(uniform, seed=None, checkpoint=tmp_path / "run") == run(uniform, seed=first.seed)
    assert run(uniform, 3, seed=None, checkpoint=tmp_path / "run") == first


def test_other_files_and_other_jobs_are_refused_untouched(tmp_path):
    path, counts = tmp_path / "run", tmp_path / "counts.csv"
    counts.write_text("year,count")
    run(uniform, checkpoint=path)
    before = path.read_bytes()
    for options, words in (
        ({"checkpoint": counts}, "not a checkpoint"),
        ({"checkpoint": tmp_path}, "ordinary file"),
        ({"checkpoint": tmp_path / "no" / "folder"}, "cannot open"),
        ({"checkpoint": path, "identity": {"job": 2}}, "another job"),
        ({"checkpoint": path, "seed": 4}, "seed 3"),
    ):
        with pytest.raises(ipmstan.InputError, match=words):
            run(uniform, **options)
    assert (path.read_bytes(), counts.read_text()) == (before, "year,count")
    path.write_bytes(before.replace(b'"index":2', b"#"))
    with pytest.raises(ipmstan.InputError, match="line 4"):
        run(uniform, checkpoint=path)


@pytest.mark.parametrize(
    "options",
    [{"n": 0}, {"n": 1e9}, {"workers": 0}, {"workers": 1.5}, {"seed": -1}, {"executor": "dask"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ipmstan.InputError, match=next(iter(options)).replace("n", "replicates")):
        run(uniform, **options)


def test_progress_goes_to_standard_error_when_asked_for(capsys):
    run(uniform)
    assert capsys.readouterr() == ("", "")
    run(uniform, progress=True)
    shown = capsys.readouterr()
    assert "6/6" in shown.err
    assert not shown.out


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["killed", "interrupted"])
def test_a_plain_script_that_is_stopped_leaves_no_process_and_resumes(tmp_path, ending):
    path, script = tmp_path / "run", tmp_path / "unguarded.py"
    script.write_text(
        textwrap.dedent(f"""
            import os, time
            from ipmstan.checks.replicates import run_replicates
            task = lambda i, g: (time.sleep(0.05), [g.random(), os.getpid()])[1]
            try:
                run_replicates(task, 2000, seed=3, label="test", identity={{"job": 1}}, workers=2,
                               checkpoint={str(path)!r})
            except KeyboardInterrupt:
                pass
        """)
    )

    def finished():
        lines = path.read_text().split("\n")[1:-1] if path.exists() else []
        return {each["index"]: each["result"] for each in map(json.loads, lines)}

    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with subprocess.Popen(
        [sys.executable, script],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_until(lambda: len({pid for _, pid in finished().values()}) == 2)
            with pytest.raises(ipmstan.InputError, match="another run"):
                run(uniform, checkpoint=path)
            children = psutil.Process(process.pid).children(recursive=True)
            if ending == "interrupted":
                os.killpg(process.pid, signal.SIGINT)  # as a terminal does
                assert process.communicate(timeout=60)[1] == b""
        finally:
            process.kill()
    wait_until(lambda: all(map(is_gone, children)))
    before = finished()
    resumed = run(lambda i, g: [g.random(), None], max(before) + 5, checkpoint=path).results
    assert {index: each for index, each in resumed.items() if each[1]} == before
    afresh = run(lambda i, g: g.random(), len(resumed)).results
    assert [value for value, _ in resumed.values()] == list(afresh.values())


def test_a_dask_cluster_gives_the_same_bootstrap():
    from distributed import Client, LocalCluster

    fit = ipmstan.example("dipper").fit()
    alone = fit.bootstrap(replicates=6, seed=1, workers=1)
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=2, host="127.0.0.1", scheduler_port=0,
            dashboard_address=None, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        Client(cluster) as client,
    ):  # fmt: skip
        for executor in (client, client.get_executor()):
            shared_out = fit.bootstrap(replicates=6, seed=1, executor=executor)
            np.testing.assert_array_equal(shared_out.draws, alone.draws)
        ran_in = run(lambda i, g: os.getpid(), workers=None, executor=client).results
    assert os.getpid() not in ran_in.values()
