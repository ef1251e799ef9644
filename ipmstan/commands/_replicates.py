"""The arguments of every command that runs replicates."""

import argparse
from collections.abc import Iterable, Mapping
from typing import Any

from ipmstan.commands._shared import check_plots, check_writable, whole_number


def add_replicate_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers", type=whole_number(1), metavar="N", help="processes to use (default: all cores)"
    )
    parser.add_argument(
        "--checkpoint",
        metavar="FILE",
        help="keep finished replicates here; the same command then resumes where it stopped",
    )


def replicate_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keyword options for a call that runs replicates."""
    check_writable(arguments.checkpoint)
    return {"workers": arguments.workers, "checkpoint": arguments.checkpoint}


def add_plots(parser: argparse.ArgumentParser, plots: Mapping[str, str]) -> None:
    """A flag for each of a result's plotting methods, from their names and what they show."""
    for method, purpose in plots.items():
        parser.add_argument(f"--{method.replace('_', '-')}", metavar="FILE", help=purpose)


def plots_asked_for(arguments: argparse.Namespace, plots: Iterable[str]) -> dict[str, str]:
    """The file for each method, checked before a long run rather than after it."""
    files = {method: path for method in plots if (path := getattr(arguments, method))}
    check_plots(*files.values())
    return files


def write_plots(result: Any, files: Mapping[str, str]) -> None:
    for method, path in files.items():
        from ipmstan.report.figures import write_figure

        write_figure(getattr(result, method)(), path)
