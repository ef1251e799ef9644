"""The engine that compiles the programs with CmdStan and runs them as processes."""

import os
import subprocess
from pathlib import Path

from ipmstan.engines import cmdstan_build as build
from ipmstan.engines.cmdstan_checked import CheckedModel
from ipmstan.engines.cmdstan_model import CmdStanModel
from ipmstan.engines.cmdstan_runs import environment
from ipmstan.engines.programs import program_source
from ipmstan.engines.protocol import Model, StanData
from ipmstan.errors import InputError
from ipmstan.files import PathLike

_SECONDS_TO_ANSWER = 30


class CmdStanEngine:
    """Run the programs on CmdStan.

    `executable` may be a CmdStan folder, a compiled program, or a folder of compiled programs
    named after their sources. By default, the CmdStan that cmdstanpy finds compiles each program
    once into the cache. A program compiled any other way may be out of date, so its results are
    checked against the embedded engine's.
    """

    name = "cmdstan"

    def __init__(self, executable: PathLike | None = None) -> None:
        self.executable = (
            None if executable is None else Path(os.path.expanduser(executable)).absolute()
        )

    def load(self, program: str, data: StanData) -> Model:
        """Bind the program ``stan/<program>.stan`` to a data block."""
        source = program_source(program)
        named = self.executable
        if named is None or build.cmdstan_version(named):
            cmdstan = named.resolve() if named else build.find_cmdstan()
            return CmdStanModel(build.compiled(program, source, cmdstan), source, data)

        executable = _compiled_program(named, program, source)
        _require_cmdstan_program(executable)
        model = CmdStanModel(executable, source, data)
        if build.carries_stamp(executable, program, source):
            return model
        return CheckedModel(model, program, data)


def _compiled_program(named: Path, program: str, source: str) -> Path:
    """The file that the user means for this program."""
    if not named.exists():
        raise InputError(f"{named}: there is no such executable or folder.")
    names = [name + build.EXECUTABLE_SUFFIX for name in (build.stamp(program, source), program)]
    # A fit needs several programs, so the others are looked for beside a named one.
    folder = named if named.is_dir() else named.parent
    for name in names:
        if (folder / name).is_file():
            return folder / name
    if named.is_file():
        return named
    raise InputError(
        f"{named}: this folder is not a CmdStan, and has no compiled program named '{names[-1]}'."
    )


def _require_cmdstan_program(executable: Path) -> None:
    try:
        answer = subprocess.run(
            [executable, "info"],
            env=environment(),
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_TO_ANSWER,
            check=False,
        )
    except OSError as error:
        cause = str(error.strerror)
    except subprocess.TimeoutExpired:
        cause = "it did not answer"
    else:
        if b"stan_version_major" in answer.stdout:
            return
        cause = answer.stderr.decode(errors="replace").strip()[:300] or "it gave no Stan version"
    raise InputError(f"{executable}: this does not run as a program compiled by CmdStan: {cause}.")
