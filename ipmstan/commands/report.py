"""Fit a study, check it, and write one HTML page about it."""

import argparse

from ipmstan.commands import NOT_CONVERGED, _shared
from ipmstan.errors import ConvergenceError, InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    count = _shared.whole_number(1)
    _shared.add_study(parser)
    parser.add_argument("-o", "--output", required=True, metavar="FILE.html", help="the page")
    _shared.add_method(parser)
    _shared.add_engine(parser)
    parser.add_argument(
        "--posterior",
        action="store_true",
        help="sample the posterior (default: only for a study with random effects)",
    )
    _shared.add_seed(parser)
    check = parser.add_argument_group("goodness of fit")
    check.add_argument("--no-gof", action="store_true", help="leave it out")
    check.add_argument("--draws", type=count, default=1000, metavar="N", help="default: 1000")
    check.add_argument(
        "--calibrate",
        type=_shared.whole_number(0),
        default=0,
        metavar="REPLICATES",
        help="refit and check this many simulated studies",
    )
    check.add_argument("--workers", type=count, metavar="N", help="default: all cores")


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.checks.replicates import chosen_seed
    from ipmstan.files import write_whole
    from ipmstan.report.page import check_path, failure_page
    from ipmstan.study.specification import parsed
    from ipmstan.study.study_file import read_study

    check_path(arguments.output)
    study, engine = read_study(arguments.study), _shared.engine_from(arguments)
    has_effects = any(formula.random_year for formula in parsed(study).formulas.values())
    is_sampled = arguments.posterior or has_effects
    if arguments.calibrate and arguments.no_gof:
        raise InputError("--calibrate does not go with --no-gof.")
    if arguments.calibrate and is_sampled:
        cause = "a study with random effects" if has_effects else "--posterior"
        raise InputError(f"--calibrate needs a maximum-likelihood fit, so not {cause}.")
    seed = chosen_seed(arguments.seed)  # one seed repeats both steps
    try:
        if is_sampled:
            result = study.sample(arguments.method, engine=engine, seed=seed)
        else:
            result = study.fit(arguments.method, engine=engine)
    except ConvergenceError as error:
        write_whole(arguments.output, failure_page(study, error))
        raise
    result.report(
        arguments.output,
        gof=not arguments.no_gof,
        draws=arguments.draws,
        calibrate=arguments.calibrate,
        seed=seed,
        workers=arguments.workers,
    )
    _shared.tell(result.warnings)
    print(f"Wrote {arguments.output}")
    return 0 if result.converged else NOT_CONVERGED
