"""The arguments of every command that runs replicates."""

import argparse
from typing import Any

from ipmstan.commands._shared import check_writable, whole_number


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
