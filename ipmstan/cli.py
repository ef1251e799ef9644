"""The `ipmstan` command. Exit status: 0 for a result, 2 for bad input, 3 for no convergence."""

import argparse
import importlib
import io
import os
import pkgutil
import sys
from collections.abc import Sequence

from ipmstan import commands
from ipmstan.errors import ConvergenceError, InputError
from ipmstan.version import __version__

_INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, so threads in the linear algebra only get in the way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    arguments = _parser().parse_args(argv)
    try:
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except (InputError, ConvergenceError) as error:
        print(f"ipmstan: {error}", file=sys.stderr)
        return commands.BAD_INPUT if isinstance(error, InputError) else commands.NOT_CONVERGED
    except MemoryError:
        print("ipmstan: there is not enough memory for this job.", file=sys.stderr)
        return commands.BAD_INPUT
    except KeyboardInterrupt:
        print("ipmstan: interrupted.", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="ipmstan", description="Fit and check integrated population models."
    )
    parser.add_argument("--version", action="version", version=f"ipmstan {__version__}")
    choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        if not found.name.startswith("_"):
            module = importlib.import_module(f"ipmstan.commands.{found.name}")
            purpose = (module.__doc__ or "").splitlines()[0]
            command = choices.add_parser(
                found.name, help=purpose, description=purpose, allow_abbrev=False
            )
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser
