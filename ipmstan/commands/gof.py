"""Check how well a model fits each data set."""

import argparse
import time

from ipmstan.commands import _replicates, _shared

_PLOTS = {
    "plot": "simulated against observed discrepancies, as .png, .pdf or .svg",
    "plot_calibration": "box plots of the calibration",
    "plot_residuals": "Q-Q plots of the residuals",
    "plot_expected": "observed against expected",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _shared.add_study(parser)
    _shared.add_method(parser)
    count = _shared.whole_number(1)
    parser.add_argument("--draws", type=count, default=1000, metavar="N", help="default: 1000")
    parser.add_argument(
        "--calibrate",
        type=_shared.whole_number(0),
        default=0,
        metavar="REPLICATES",
        help="refit and check this many simulated studies",
    )
    parser.add_argument(
        "--simulate-from", metavar="STUDY", help="calibrate on data from the fit of another study"
    )
    parser.add_argument(
        "--measures", type=_names, metavar="A,B", help="default: all that apply to each data set"
    )
    parser.add_argument(
        "--pooling", type=float, default=2.0, metavar="M", help="for Pearson's measure (default: 2)"
    )
    parser.add_argument(
        "--kernel",
        type=count,
        metavar="REPLICATES",
        help="draw parameters from a kernel density of this many bootstrap estimates",
    )
    parser.add_argument(
        "--posterior", action="store_true", help="sample the posterior, for Bayesian p-values"
    )
    _shared.add_seed(parser)
    _replicates.add_replicate_options(parser)
    _shared.add_json(parser)
    _replicates.add_plots(parser, _PLOTS)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.checks.discrepancy.measures import chosen_measures
    from ipmstan.checks.replicates import chosen_seed
    from ipmstan.errors import InputError
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    options = _replicates.replicate_options(arguments)
    plots = _replicates.plots_asked_for(arguments, _PLOTS)
    chosen_measures(arguments.measures)
    if arguments.plot_calibration and not arguments.calibrate:
        raise InputError("--plot-calibration goes with --calibrate.")
    if arguments.posterior and (arguments.calibrate or arguments.kernel):
        raise InputError("--calibrate and --kernel need a fit, so they do not go with --posterior.")
    seed = arguments.seed
    if arguments.posterior or (arguments.kernel and not arguments.checkpoint):
        seed = chosen_seed(seed)  # one seed repeats both steps
    study, method = read_study(arguments.study), arguments.method
    if arguments.simulate_from:
        options["simulate_from"] = read_study(arguments.simulate_from).fit(method)
    fit = study.sample(method=method, seed=seed) if arguments.posterior else study.fit(method)
    if arguments.kernel:
        kept = arguments.checkpoint and f"{arguments.checkpoint}.kernel"
        options["kernel"] = fit.bootstrap(
            replicates=arguments.kernel, seed=seed, workers=arguments.workers, checkpoint=kept
        )
        seed = options["kernel"].seed
        options["checkpoint"] = arguments.checkpoint if arguments.calibrate else None
    result = fit.gof(
        draws=arguments.draws,
        measures=arguments.measures,
        pooling=arguments.pooling,
        calibrate=arguments.calibrate,
        seed=seed,
        **options,
    )
    _shared.show(result, arguments, began)
    _replicates.write_plots(result, plots)
    return 0


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]
