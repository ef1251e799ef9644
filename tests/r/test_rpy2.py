"""rpy2 and reticulate have crashed in one process, so each runs here in a process of its own."""

import importlib.util
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs a command in a folder of its own, with the R package installed."""
    if not (shutil.which("R") and importlib.util.find_spec("rpy2")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("R or rpy2 is not installed")
    library = tmp_path_factory.mktemp("library")
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    settings = os.environ | {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}

    def run(*command):
        done = subprocess.run(
            command, cwd=library, env=settings, capture_output=True, text=True, timeout=300
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    run(
        "R",
        "CMD",
        "INSTALL",
        "--no-docs",
        "--no-byte-compile",
        "-l",
        library,
        HERE.parents[1] / "R",
    )
    return run


def test_python_hands_r_the_objects_that_r_makes_itself(run):
    assert run(sys.executable, HERE / "through_rpy2.py").endswith("finished\n")
    assert run("Rscript", HERE / "through_reticulate.R").endswith("finished\n")


def test_a_broken_rpy2_is_explained(tmp_path):
    (tmp_path / "rpy2.py").write_text("raise OSError('undefined symbol')")
    code = "import ipmstan.r; ipmstan.r.read_rds('rpy2.py')"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, timeout=100
    )
    last_line = done.stderr.splitlines()[-1]
    assert last_line.startswith("ImportError: rpy2 could not be loaded (undefined symbol)")
    assert "R 4.2" in last_line
    assert "rpy2==3.6.5 rpy2-rinterface==3.6.4 rpy2-robjects==3.6.3" in last_line
