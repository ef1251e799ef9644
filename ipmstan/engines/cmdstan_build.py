"""Finding CmdStan, and compiling the programs into the cache."""

import contextlib
import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from ipmstan.engines.cache import cache_folder
from ipmstan.errors import InputError

OLDEST_CMDSTAN = (2, 35)
EXECUTABLE_SUFFIX = ".exe" if sys.platform == "win32" else ""

_HOW_TO_INSTALL = (
    "Install CmdStan with `python -m cmdstanpy.install_cmdstan` (it needs make and a C++ "
    "compiler), or set CMDSTAN to its folder. The embedded engine needs neither."
)
# Its input closes when the caller is interrupted or killed. It then stops make and the compiler.
_COMPILE = """
import os, signal, sys, threading, cmdstanpy

def stop_with_caller():
    os.read(0, 1)
    if sys.platform == "win32":
        os.system(f"taskkill /F /T /PID {os.getpid()}")
    else:
        os.killpg(0, signal.SIGTERM)

threading.Thread(target=stop_with_caller, daemon=True).start()
try:
    cmdstanpy.compile_stan_file(sys.argv[1], stanc_options={"name": sys.argv[2]})
except ValueError as error:
    sys.exit(str(error))
"""


def find_cmdstan() -> Path:
    """The folder of the CmdStan that cmdstanpy finds."""
    cmdstanpy = _cmdstanpy()
    try:
        return Path(cmdstanpy.cmdstan_path()).resolve()
    except ValueError:
        named = os.environ.get("CMDSTAN")
        place = f" in {named}, the folder that CMDSTAN names" if named else ""
        raise InputError(f"No CmdStan was found{place}. {_HOW_TO_INSTALL}") from None


def cmdstan_version(folder: Path) -> tuple[int, int] | None:
    """The version of the CmdStan in a folder, or None if it holds none."""
    found = re.search(rb"CMDSTAN_VERSION := (\d+)\.(\d+)", _content(folder / "makefile"))
    return (int(found[1]), int(found[2])) if found else None


def stamp(program: str, source: str) -> str:
    """The name under which a program is compiled. It changes whenever the source does."""
    return f"{re.sub('[^A-Za-z0-9]', '_', program)}_{_digest(source.encode())}"


def carries_stamp(executable: Path, program: str, source: str) -> bool:
    """Whether this very source was compiled into the executable by `compiled`."""
    return stamp(program, source).encode() in _content(executable)


def compiled(program: str, source: str, cmdstan: Path) -> Path:
    """The program's executable in the cache, compiled first if it is not there."""
    if (cmdstan_version(cmdstan) or OLDEST_CMDSTAN) < OLDEST_CMDSTAN:
        oldest = ".".join(map(str, OLDEST_CMDSTAN))
        raise InputError(f"{cmdstan}: this CmdStan is older than {oldest}. {_HOW_TO_INSTALL}")
    toolchain = _digest(
        os.fsencode(cmdstan),
        platform.machine().encode(),
        _content(cmdstan / "makefile"),
        _content(cmdstan / "make" / "local"),
    )
    folder = cache_folder() / f"cmdstan-{toolchain}"
    executable = folder / (stamp(program, source) + EXECUTABLE_SUFFIX)
    if carries_stamp(executable, program, source):
        return executable
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _alone_in(folder):
            if not carries_stamp(executable, program, source):
                _compile(program, source, cmdstan, executable)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot keep a compiled program here: {error.strerror}. "
            "Set IPMSTAN_CACHE to a folder that you can write to."
        ) from None
    return executable


def _cmdstanpy() -> ModuleType:
    try:
        import cmdstanpy
    except ImportError:
        raise InputError(
            "The cmdstan engine needs cmdstanpy: run `python -m pip install cmdstanpy`. "
            + _HOW_TO_INSTALL
        ) from None
    return cmdstanpy


def _compile(program: str, source: str, cmdstan: Path, executable: Path) -> None:
    _cmdstanpy()
    print(f"Compiling '{program}' with CmdStan, once. This can take minutes.", file=sys.stderr)
    with tempfile.TemporaryDirectory(prefix="ipmstan-", ignore_cleanup_errors=True) as scratch:
        file = Path(scratch, "program.stan")
        file.write_text(source, encoding="utf-8")
        _run_compiler(program, file, stamp(program, source), cmdstan)
        draft = executable.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            shutil.copy(file.with_suffix(EXECUTABLE_SUFFIX), draft)
            draft.replace(executable)
        finally:
            draft.unlink(missing_ok=True)


def _run_compiler(program: str, file: Path, name: str, cmdstan: Path) -> None:
    """Compile in a process group of its own, so that make and the compiler can be stopped.

    This also keeps cmdstanpy from changing the caller's working folder while it compiles.
    """
    imports = os.pathsep.join(os.path.abspath(folder) for folder in sys.path if folder)
    log = file.with_suffix(".log")
    with (
        log.open("wb") as console,
        subprocess.Popen(
            [sys.executable, "-c", _COMPILE, file, name],
            cwd=file.parent,
            env={**os.environ, "CMDSTAN": str(cmdstan), "PYTHONPATH": imports},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=console,
            start_new_session=True,
        ) as process,
    ):
        process.wait()
    if process.returncode:
        raise InputError(
            f"{cmdstan}: CmdStan could not compile '{program}'. It needs make and a C++ compiler. "
            f"It said:\n{log.read_text(errors='replace').strip()[-2000:]}"
        )


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    """Compile one program at a time. Without locks, work is repeated but files are still whole."""
    with (folder / ".lock").open("ab") as lock:
        if sys.platform != "win32":
            import fcntl

            with contextlib.suppress(OSError):  # some network drives have no locks
                fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def _content(file: Path) -> bytes:
    try:
        return file.read_bytes()
    except OSError:
        return b""


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
