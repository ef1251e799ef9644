"""The optional bridge from Python to R. It needs rpy2, and the R package ipmstan.

Results reach R as the objects that the R package itself makes. R calls back into this process to
plot or check them, so reticulate is never loaded beside rpy2.
"""

import base64
import functools
import json
import os
import re
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ipmstan import bridge
from ipmstan.bridge import from_r as unpacking
from ipmstan.bridge import to_r as packing
from ipmstan.errors import InputError
from ipmstan.files import PathLike, write_whole

__all__ = ["from_r", "read_rds", "to_r", "write_rds"]

_FOR_OLD_R = "pip install rpy2==3.6.5 rpy2-rinterface==3.6.4 rpy2-robjects==3.6.3"
_KEPT: list[Any] = []


def to_r(value: Any) -> Any:
    """A result, a study or a pandas table as an R object, to hand to rpy2."""
    try:
        text = json.dumps(packing.packed(value))
    except TypeError as error:
        raise InputError(str(error)) from None
    return _call("from_text", text)


def from_r(value: Any) -> Any:
    """An R data frame or matrix as data for a study, or an R result or study as the Python one.

    A data frame, or a matrix with column names, becomes a DataFrame; any other matrix, an array.
    """
    if not isinstance(value, _rpy2().rinterface.Sexp):
        raise InputError(f"from_r takes an R object from rpy2, not a {type(value).__name__}.")
    return unpacking.unpacked(json.loads(_call("to_text", value)[0]))


def write_rds(value: Any, path: PathLike) -> None:
    """Write a result or a study to a file that R opens with readRDS."""
    write_whole(path, base64.b64decode(_call("rds_base64", to_r(value))[0]))


def read_rds(path: PathLike) -> Any:
    """Open a result, a study, a data frame or a matrix that R wrote with saveRDS."""
    if not Path(path).is_file():
        raise InputError(f"{path}: there is no such file.")
    try:
        return from_r(_call("readRDS", str(Path(path).resolve())))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _call(name: str, argument: Any) -> Any:
    """The argument goes to R as a value, never as code."""
    rpy2 = _rpy2()
    rinterface = rpy2.rinterface
    value = rinterface.StrSexpVector([argument]) if isinstance(argument, str) else argument
    outcome = _package()["attempt"](
        rinterface.StrSexpVector([name]), rinterface.ListSexpVector([value])
    )
    if "error" in tuple(outcome.names):
        raise InputError(outcome[0][0])
    # The plain converter, so that the caller's own rules cannot turn the object into another.
    with rpy2.robjects.default_converter.context() as converter:
        return converter.rpy2py(outcome[0])


@functools.cache
def _rpy2() -> Any:
    try:
        import rpy2.rinterface
        import rpy2.robjects
    except Exception as error:
        raise ImportError(f"rpy2 could not be loaded ({error}). {_advice()}") from error
    return rpy2


def _advice() -> str:
    try:
        said = subprocess.run(["R", "--version"], capture_output=True, text=True, timeout=30).stdout
    except (OSError, subprocess.TimeoutExpired):
        said = ""
    version = re.search(r"version (\d+\.\d+)", said)
    found = f"This is R {version[1]}." if version else "R is not on the PATH; install it first."
    return (
        f"{found} Use 'pip install rpy2', except on R 4.2, where rpy2 3.6.9 fails to load."
        f" There these versions work: {_FOR_OLD_R}"
    )


@functools.cache
def _package() -> Any:
    """The R package's namespace, with this process as its Python."""
    rinterface = _rpy2().rinterface
    base, name = rinterface.baseenv, rinterface.StrSexpVector(["ipmstan"])
    if not base["requireNamespace"](name, quietly=True)[0]:
        raise ImportError(
            "R cannot load its package ipmstan. In a copy of the project, run: R CMD INSTALL R"
        )
    namespace = base["asNamespace"](name)
    if namespace["protocol"][0] != bridge.PROTOCOL:
        raise ImportError(
            "The R package ipmstan does not match the Python one. Install both from one release."
        )
    if "LD_LIBRARY_PATH" in os.environ:  # rpy2 has put R's here, for our workers to inherit
        os.environ["LD_LIBRARY_PATH"] = namespace["mend_library_path"]()[0]

    def as_text_function(function: Any) -> Callable[[str], str]:
        return lambda text: str(function(rinterface.StrSexpVector([text]))[0])

    def answer(request: Any, live: Any) -> Any:
        reply = bridge.answer(request[0], [as_text_function(each) for each in live])
        return rinterface.StrSexpVector([reply])

    # R holds only a pointer to this, so it must be kept alive here.
    _KEPT.append(rinterface.rternalize(answer))
    namespace["use_host"](_KEPT[-1])
    return namespace
