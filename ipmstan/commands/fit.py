"""Fit a study by maximum likelihood."""

import argparse
import time
from typing import Any

from ipmstan.commands import NOT_CONVERGED, _shared
from ipmstan.errors import InputError

_PLOTS = ("counts", "rates", "thresholds", "remedy")
_REMEDY_OPTIONS = (
    *("counts", "variance_multiple", "alpha", "folds"),
    *("neighbours", "replicates", "repeats", "seed"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    _shared.add_engine(parser)
    _shared.add_json(parser)
    parser.add_argument("--save", metavar="FILE", help="write the whole fit to a JSON file")
    for subject in _PLOTS:
        parser.add_argument(f"--plot-{subject}", metavar="FILE", help="as .png, .pdf or .svg")
    _add_remedy(parser.add_argument_group("for an observation variance estimated as zero"))
    expert = parser.add_argument_group("for experts; each may be repeated")
    for flag, convert, form, purpose in (
        ("--start", float, "COEFFICIENT=VALUE", "a starting value"),
        ("--stride", float, "STAGE=N", "the lattice's stride"),
    ):
        kind = _shared.named(convert, form)
        expert.add_argument(flag, type=kind, action="append", metavar=form, help=purpose)
    _shared.add_bounds(expert)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.study.study_file import read_study

    plots = {subject: path for subject in _PLOTS if (path := getattr(arguments, f"plot_{subject}"))}
    _shared.check_writable(arguments.save)
    _shared.check_plots(*plots.values())
    _check_flags(arguments)
    began = time.perf_counter()
    study, engine = read_study(arguments.study), _shared.engine_from(arguments)
    if "thresholds" in plots:
        from ipmstan.inference.thresholds import free_cuts

        if not free_cuts(study):
            raise InputError(f"--plot-thresholds: {study.source} has no cut to search for.")
    if arguments.remedy:
        options = {name: getattr(arguments, name) for name in _REMEDY_OPTIONS}
        result = study.fit_with_remedy(
            arguments.remedy, method=arguments.method, engine=engine, **options
        )
        fit = result.fit
    else:
        result = fit = study.fit(
            arguments.method,
            engine=engine,
            start=dict(arguments.start or ()),
            strides=dict(arguments.stride or ()),
            bounds=dict(arguments.bounds or ()),
        )
    _shared.show(result, arguments, began)
    if arguments.save:
        fit.save(arguments.save)
    for subject, path in plots.items():
        from ipmstan.report.figures import write_figure

        plot = result.plot if subject == "remedy" else getattr(fit, f"plot_{subject}")
        write_figure(plot(), path)
    if not fit.converged:
        _shared.tell(fit.warnings[:1])
    return 0 if fit.converged else NOT_CONVERGED


def _add_remedy(group: Any) -> None:
    group.add_argument("--remedy", choices=("plug-in", "penalty", "pseudo-replicates"))
    group.add_argument(
        "--counts", action="append", metavar="NAME", help="counts to treat (default: all)"
    )
    group.add_argument(
        "--variance-multiple", type=float, metavar="X", help="plug-in: of the spline's (default: 1)"
    )
    group.add_argument(
        "--alpha",
        type=float,
        action="append",
        metavar="X",
        help="penalty: its weight; repeat it, or leave it out, to cross-validate",
    )
    for flag, least, purpose in (
        ("--folds", 2, "penalty: parts to cross-validate in (default: 10)"),
        ("--neighbours", 3, "pseudo-replicates: 3 (default) or 5 counts to draw from"),
        ("--replicates", 1, "pseudo-replicates: how many each year gets (default: 1)"),
        ("--repeats", 1, "pseudo-replicates: fits to average (default: 20)"),
    ):
        group.add_argument(flag, type=_shared.whole_number(least), metavar="N", help=purpose)
    _shared.add_seed(group)


def _check_flags(arguments: argparse.Namespace) -> None:
    without = ("start", "stride", "bounds", "plot_thresholds")
    for name in without if arguments.remedy else (*_REMEDY_OPTIONS, "plot_remedy"):
        if getattr(arguments, name) is not None:
            verb = "does not go" if arguments.remedy else "goes"
            raise InputError(f"--{name.replace('_', '-')} {verb} with --remedy.")
