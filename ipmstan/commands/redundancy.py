"""Give a model's rank, and name the coefficients that are confounded."""

import argparse
import time

from ipmstan.commands import _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    _shared.add_engine(parser)
    _shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    fit = read_study(arguments.study).fit(arguments.method, engine=_shared.engine_from(arguments))
    _shared.show(fit.redundancy(), arguments, began)
    return 0
