"""Fit a study by maximum likelihood."""

import argparse
import time

from ipmstan.commands import NOT_CONVERGED, _shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    _shared.add_engine(parser)
    _shared.add_json(parser)
    parser.add_argument("--save", metavar="FILE", help="write the whole fit to a JSON file")
    parser.add_argument("--plot-counts", metavar="FILE", help="as .png, .pdf or .svg")
    parser.add_argument("--plot-rates", metavar="FILE", help="as .png, .pdf or .svg")
    expert = parser.add_argument_group("for experts; each may be repeated")
    for flag, convert, form, purpose in (
        ("--start", float, "COEFFICIENT=VALUE", "a starting value"),
        ("--stride", float, "STAGE=N", "the lattice's stride"),
        ("--bounds", _bounds, "STAGE=LOW:HIGH", "the lattice's bounds"),
    ):
        kind = _shared.named(convert, form)
        expert.add_argument(flag, type=kind, action="append", metavar=form, help=purpose)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.inference.fitting import fit_study
    from ipmstan.study.study_file import read_study

    _shared.check_writable(arguments.save, arguments.plot_counts, arguments.plot_rates)
    began = time.perf_counter()
    fit = fit_study(
        read_study(arguments.study),
        arguments.method,
        engine=_shared.engine_from(arguments),
        start=dict(arguments.start or ()),
        strides=dict(arguments.stride or ()),
        bounds=dict(arguments.bounds or ()),
    )
    _shared.show(fit, arguments, began)
    if arguments.save:
        fit.save(arguments.save)
    for path, plot in (
        (arguments.plot_counts, fit.plot_counts),
        (arguments.plot_rates, fit.plot_rates),
    ):
        if path:
            from ipmstan.report.figures import write_figure

            write_figure(plot(), path)
    if not fit.converged:
        _shared.tell(fit.warnings[:1])
    return 0 if fit.converged else NOT_CONVERGED


def _bounds(text: str) -> tuple[float, float]:
    lower, upper = text.split(":")
    return float(lower), float(upper)
