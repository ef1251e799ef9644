"""Tabulate the exact fit's estimates, error and time by the stride of its lattice."""

import argparse
import json
import time
from collections.abc import Callable
from typing import Any

from ipmstan.commands import _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    parser.add_argument(
        "strides",
        nargs="+",
        type=_stride,
        metavar="STRIDE",
        help="for all stages, as in 20, or by stage, as in yearling=20,adult=40",
    )
    _shared.add_bounds(parser)
    _shared.add_engine(parser)
    _shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.report.fit_summary import aligned, number
    from ipmstan.report.plain import FORMAT_VERSION, plain
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    table = read_study(arguments.study).fit_by_stride(
        arguments.strides,
        bounds=dict(arguments.bounds or ()),
        engine=_shared.engine_from(arguments),
    )
    if arguments.json:
        record = {
            "format_version": FORMAT_VERSION,
            "method": "exact",
            "engine": arguments.engine,
            "seconds": time.perf_counter() - began,
            "warnings": [],
            "table": table.reset_index().to_dict("records"),
        }
        print(json.dumps(plain(record), indent=2))
    else:
        styles: dict[Any, Callable[[Any], str]]
        styles = {"converged": str, "states": str, "loglik": "{:.4f}".format}
        rows = [[name, *map(styles.get(name, number), table[name].tolist())] for name in table]
        print("\n".join(aligned([["stride", *table.index], *rows])))
    return 0


def _stride(text: str) -> float | dict[str, float]:
    if "=" in text:
        return dict(map(_shared.named(float, "STAGE=N"), text.split(",")))
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number") from None
