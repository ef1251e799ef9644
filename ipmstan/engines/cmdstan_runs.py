"""Running a compiled program, and the files that go in and come out.

cmdstanpy's own calls take one point a process and report no progress, so they are not used here.
"""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.engines.protocol import StanData
from ipmstan.errors import InputError

_STAN_ERROR = 1  # the exit status after an exception, as against a crash


class CmdStanError(InputError):
    """A compiled program refused its data, or crashed."""


@dataclass(frozen=True, eq=False)
class Output:
    """What one process wrote. It has no columns if it stopped before its first point."""

    columns: list[str]
    rows: Floats
    succeeded: bool
    console: str

    def column(self, name: str) -> Floats:
        return self.rows[:, self.columns.index(name)]


@dataclass(frozen=True)
class Workspace:
    """A scratch folder, holding the data, in which a compiled program runs."""

    executable: Path
    folder: Path

    def write(self, name: str, text: str) -> str:
        (self.folder / name).write_text(text, encoding="ascii", newline="\n")
        return name

    def write_points(self, points: Floats) -> str:
        # CmdStan scrambles the rows of a JSON array of points, but reads a CSV file properly.
        header = ",".join(point_columns(points.shape[1]))
        rows = (",".join(map(repr, point)) for point in points.tolist())
        return self.write("points.csv", "\n".join([header, *rows, ""]))

    def start(
        self, arguments: Sequence[str], output: str, refresh: int = 0
    ) -> subprocess.Popen[str]:
        """Start a process. The caller must `stop` it."""
        (self.folder / output).unlink(missing_ok=True)
        files = ["data", "file=data.json", "output", f"file={output}"]
        try:
            return subprocess.Popen(
                [str(self.executable), *arguments, *files, "sig_figs=17", f"refresh={refresh}"],
                cwd=self.folder,
                env=environment(),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                errors="replace",
            )
        except OSError as error:
            raise CmdStanError(f"{self.executable}: cannot run it: {error.strerror}.") from None

    def run(self, *arguments: str) -> Output:
        process = self.start(arguments, "output.csv")
        try:
            console, _ = process.communicate()
        finally:
            stop(process)
        return self.read("output.csv", process.returncode, console)

    def read(self, output: str, status: int, console: str) -> Output:
        """The output of a finished process."""
        file = self.folder / output
        if status not in (0, _STAN_ERROR) or not file.exists():
            raise self.failure(f"{console}\nIts exit status was {status}.")
        text = file.read_text(encoding="ascii", errors="replace")
        if text and not text.endswith("\n"):
            raise self.failure(f"{file} is cut short. Is the disk full?")
        lines = [line for line in text.splitlines() if line and not line.startswith("#")]
        columns = lines[0].split(",") if lines else []
        rows = np.empty((0, len(columns)))
        if len(lines) > 1:
            rows = np.loadtxt(lines[1:], delimiter=",", ndmin=2)
        return Output(columns, rows, status == 0, console)

    def failure(self, console: str) -> CmdStanError:
        return CmdStanError(f"{self.executable}: CmdStan stopped: {last_words(console)}")


@contextlib.contextmanager
def workspace(executable: Path, data_json: str) -> Iterator[Workspace]:
    with tempfile.TemporaryDirectory(prefix="ipmstan-", ignore_cleanup_errors=True) as folder:
        space = Workspace(executable, Path(folder))
        space.write("data.json", data_json)
        yield space


def stop(process: subprocess.Popen[str]) -> None:
    """End a process if it is still running, and wait until it has gone."""
    process.kill()
    process.wait()


def stan_json(data: StanData) -> str:
    arrays = {name: np.asarray(value) for name, value in data.items()}
    return json.dumps(
        {name: (a.astype(int) if a.dtype == bool else a).tolist() for name, a in arrays.items()}
    )


def point_columns(size: int) -> list[str]:
    return [f"point.{index + 1}" for index in range(size)]


def last_words(console: str) -> str:
    """The end of what CmdStan printed, without the list of settings that it starts with."""
    lines = console.rpartition("num_threads = ")[2].splitlines()[console.count("num_threads = ") :]
    return " ".join(" ".join(lines[-8:]).split())[-1000:]


def environment() -> dict[str, str]:
    variables = dict(os.environ)
    variables.pop("STAN_NUM_THREADS", None)
    if sys.platform == "win32":
        # Windows finds Stan's threading library only on the PATH. cmdstanpy sets CMDSTAN.
        bundled = Path(variables.get("CMDSTAN", ""), "stan", "lib", "stan_math", "lib", "tbb")
        library = variables.get("STAN_TBB", str(bundled))
        variables["PATH"] = os.pathsep.join([library, variables.get("PATH", "")])
    return variables
