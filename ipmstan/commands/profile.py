"""Profile the likelihood in one or two coefficients."""

import argparse
import time

from ipmstan.commands import _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    parser.add_argument("coefficient", metavar="COEFFICIENT", help="such as counts.sigma")
    parser.add_argument("second", metavar="SECOND", nargs="?", help="another, for contours")
    _shared.add_method(parser)
    _shared.add_engine(parser)
    _shared.add_json(parser)
    form = "COEFFICIENT=A,B,C"
    parser.add_argument(
        "--values",
        type=_shared.named(lambda text: [float(each) for each in text.split(",")], form),
        action="append",
        metavar=form,
        help="values to hold a coefficient at (default: chosen to span its interval)",
    )
    parser.add_argument(
        "--points", type=_shared.whole_number(3), metavar="N", help="along each side of the grid"
    )
    parser.add_argument("--plot", metavar="FILE", help="as .png, .pdf or .svg")


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.study.study_file import read_study

    _shared.check_plots(arguments.plot)
    began, engine = time.perf_counter(), _shared.engine_from(arguments)
    fit = read_study(arguments.study).fit(arguments.method, engine=engine)
    options = {"values": dict(arguments.values or ()), "points": arguments.points}
    profile = fit.profile(arguments.coefficient, arguments.second, engine=engine, **options)
    _shared.show(profile, arguments, began)
    if arguments.plot:
        from ipmstan.report.figures import write_figure

        write_figure(profile.plot(), arguments.plot)
    return 0
