"""Sample the posterior of a study."""

import argparse
import time

from ipmstan.commands import NOT_CONVERGED, _shared

_PLOTS = ("counts", "rates", "trace", "posterior")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for add in (_shared.add_study, _shared.add_method, _shared.add_engine, _shared.add_seed):
        add(parser)
    _shared.add_json(parser)
    for flag, purpose in (
        ("--chains", "default: 4"),
        ("--draws", "for each chain (default: 1000)"),
        ("--warmup", "iterations for each chain (default: 250)"),
    ):
        parser.add_argument(flag, type=_shared.whole_number(1), metavar="N", help=purpose)
    parser.add_argument(
        "--route",
        choices=("importance", "direct"),
        help="to the exact posterior (default: the quicker one that is valid)",
    )
    parser.add_argument("--target-acceptance", type=float, metavar="SHARE", help="default: 0.8")
    parser.add_argument(
        "--progress", action=argparse.BooleanOptionalAction, help="default: on a terminal"
    )
    parser.add_argument("--save", metavar="FILE", help="write the whole posterior to a JSON file")
    for plot in _PLOTS:
        parser.add_argument(f"--plot-{plot}", metavar="FILE", help="as .png, .pdf or .svg")


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.inference.sampling import sample
    from ipmstan.study.study_file import read_study

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    plots = {name: path for name, path in given.items() if name.startswith("plot_")}
    _shared.check_writable(arguments.save)
    _shared.check_plots(*plots.values())
    began = time.perf_counter()
    options = ("chains", "draws", "warmup", "seed", "route", "target_acceptance", "progress")
    posterior = sample(
        read_study(arguments.study),
        arguments.method,
        engine=_shared.engine_from(arguments),
        **{name: given[name] for name in options if name in given},
    )
    _shared.show(posterior, arguments, began)
    if arguments.save:
        posterior.save(arguments.save)
    for name, path in plots.items():
        from ipmstan.report.figures import write_figure

        write_figure(getattr(posterior, name)(), path)
    if posterior.converged:
        return 0
    _shared.tell(posterior.warnings[:1])
    return NOT_CONVERGED
