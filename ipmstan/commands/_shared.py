"""Arguments and output that several commands share."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ipmstan.errors import InputError, Notice
from ipmstan.files import plot_type

if TYPE_CHECKING:
    from ipmstan.engines.protocol import Engine

_Value = TypeVar("_Value")


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY", help="a study file")


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=("kalman", "exact"),
        help="the likelihood of the counts (default: exact where it applies)",
    )


def add_engine(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--engine", choices=("embedded", "cmdstan"), default="embedded")
    parser.add_argument(
        "--executable",
        metavar="PATH",
        help="for the cmdstan engine: a CmdStan folder, or programs already compiled",
    )


def engine_from(arguments: argparse.Namespace) -> "str | Engine":
    if arguments.executable is None:
        return str(arguments.engine)
    if arguments.engine != "cmdstan":
        raise InputError("--executable goes with --engine cmdstan.")
    from ipmstan.engines.cmdstan import CmdStanEngine

    return CmdStanEngine(arguments.executable)


def add_bounds(parser: argparse._ActionsContainer) -> None:
    def bounds(text: str) -> tuple[float, float]:
        lower, upper = text.split(":")
        return float(lower), float(upper)

    form = "STAGE=LOW:HIGH"
    parser.add_argument(
        "--bounds",
        type=named(bounds, form),
        action="append",
        metavar=form,
        help="the lattice's bounds",
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number(0), metavar="N", help="for a repeatable result")


def whole_number(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) >= least):
            raise argparse.ArgumentTypeError(f"'{text}' is not a whole number from {least} up")
        return int(text)

    return convert


def named(convert: Callable[[str], _Value], form: str) -> Callable[[str], tuple[str, _Value]]:
    """The type of an argument such as adult=20."""

    def split(text: str) -> tuple[str, _Value]:
        name, equals, value = text.rpartition("=")
        try:
            if equals:
                return name.strip(), convert(value)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"'{text}' is not of the form {form}")

    return split


def check_writable(*paths: str | None) -> None:
    """Refuse before the work, not after it."""
    for path in filter(None, paths):
        if Path(path).suffix.lower() == ".toml":
            raise InputError(f"{path}: that is a name for a study file. Choose another.")
        if Path(path).is_dir() or not Path(path).absolute().parent.is_dir():
            raise InputError(f"{path}: cannot write there. Name a file in a folder that exists.")


def check_plots(*paths: str | None) -> None:
    check_writable(*paths)
    for path in filter(None, paths):
        plot_type(path)


def show(result: Any, arguments: argparse.Namespace, began: float) -> None:
    """Print a result that has `summary` and `to_dict`. `began` is from time.perf_counter."""
    if not arguments.json:
        print(result.summary())
        return
    record = result.to_dict()
    print(json.dumps(record | {"seconds": time.perf_counter() - began}, indent=2, allow_nan=False))


def tell(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"ipmstan: {notice.message}", file=sys.stderr)
