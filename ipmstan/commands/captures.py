"""Test a model of marked animals: history frequencies, 3.SR to 2.CL, deviance and c-hat."""

import argparse
import time

from ipmstan.commands import _replicates, _shared

_PLOTS = {"plot": "observed against expected, and the bootstrap, as .png, .pdf or .svg"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    parser.add_argument(
        "--replicates",
        type=_shared.whole_number(0),
        default=0,
        metavar="N",
        help="bootstrap the deviance for c-hat, say 1000 times (default: no bootstrap)",
    )
    _shared.add_seed(parser)
    _replicates.add_replicate_options(parser)
    _shared.add_json(parser)
    parser.add_argument(
        "--frequencies", metavar="FILE", help="write the observed and expected histories as CSV"
    )
    _replicates.add_plots(parser, _PLOTS)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.data.spreadsheet import write_table
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    _shared.check_writable(arguments.frequencies)
    plots = _replicates.plots_asked_for(arguments, _PLOTS)
    running = _replicates.replicate_options(arguments)
    fit = read_study(arguments.study).fit(arguments.method)
    tests = fit.capture_tests(replicates=arguments.replicates, seed=arguments.seed, **running)
    _shared.show(tests, arguments, began)
    if arguments.frequencies:
        table = tests.frequencies
        # In brackets, a history stays text in a spreadsheet and keeps its leading zeros.
        write_table(table.assign(history="[" + table["history"] + "]"), arguments.frequencies)
    _replicates.write_plots(tests, plots)
    return 0
