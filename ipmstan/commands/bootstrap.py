"""Bootstrap a fit, or test its deviance by simulation."""

import argparse
import time

from ipmstan.commands import _replicates, _shared

_PLOTS = {"plot": "histograms of the replicates, as .png, .pdf or .svg"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    parser.add_argument(
        "--replicates", type=_shared.whole_number(2), default=500, metavar="N", help="default: 500"
    )
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument(
        "--kind", choices=("parametric", "nonparametric"), help="default: parametric"
    )
    purpose.add_argument(
        "--deviance-test", action="store_true", help="give the Monte Carlo deviance test instead"
    )
    _shared.add_seed(parser)
    _replicates.add_replicate_options(parser)
    _shared.add_json(parser)
    _replicates.add_plots(parser, _PLOTS)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    options = _replicates.replicate_options(arguments)
    options |= {"replicates": arguments.replicates, "seed": arguments.seed}
    plots = _replicates.plots_asked_for(arguments, _PLOTS)
    fit = read_study(arguments.study).fit(arguments.method)
    if arguments.deviance_test:
        result = fit.deviance_test(**options)
    else:
        result = fit.bootstrap(kind=arguments.kind or "parametric", **options)
    _shared.show(result, arguments, began)
    _replicates.write_plots(result, plots)
    return 0
