"""Compare models of the same data by AIC, with likelihood-ratio tests and averaged rates."""

import argparse
import time
from pathlib import Path
from typing import Any

from ipmstan.commands import NOT_CONVERGED, _replicates, _shared
from ipmstan.errors import InputError

_PLOTS = {
    "plot": "the models' weights, as .png, .pdf or .svg",
    "plot_rates": "the model-averaged rates",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "models", nargs="+", metavar="MODEL", help="a study file, or a fit saved as .json"
    )
    parser.add_argument(
        "--vary",
        type=_shared.named(str, "RATE=FORMULA"),
        action="append",
        metavar="RATE=FORMULA",
        help="with one study: a formula to try, such as phi=frost. Repeat it to make a grid",
    )
    _shared.add_method(parser)
    _shared.add_engine(parser)
    parser.add_argument(
        "--criterion", choices=("aic", "aicc"), help="default: aicc where there is a sample size"
    )
    parser.add_argument(
        "--c-hat", type=float, default=1.0, metavar="X", help="overdispersion, for QAIC or QAICc"
    )
    parser.add_argument("--sample-size", type=float, metavar="N", help="for AICc")
    _replicates.add_replicate_options(parser)
    _shared.add_json(parser)
    parser.add_argument("--table", metavar="FILE", help="write the table of models as CSV")
    parser.add_argument("--rates", metavar="FILE", help="write the model-averaged rates as CSV")
    _replicates.add_plots(parser, _PLOTS)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.checks.compare import check_comparison_options, compare
    from ipmstan.data.spreadsheet import write_table
    from ipmstan.study.study_file import read_study

    began = time.perf_counter()
    _shared.check_writable(arguments.table, arguments.rates)
    plots = _replicates.plots_asked_for(arguments, _PLOTS)
    options = {key: getattr(arguments, key) for key in ("criterion", "c_hat", "sample_size")}
    check_comparison_options(**options)
    engine, paths = _shared.engine_from(arguments), arguments.models
    if arguments.vary:
        if len(paths) > 1:
            raise InputError("--vary goes with one study file.")
        grid: dict[str, list[str]] = {}
        for rate, formula in arguments.vary:
            grid.setdefault(rate, []).append(formula)
        options |= _replicates.replicate_options(arguments)
        result = read_study(paths[0]).fit_grid(
            grid, method=arguments.method, engine=engine, **options
        )
    else:
        if len(paths) < 2:
            raise InputError("Name two or more models, or one study with --vary RATE=FORMULA.")
        if arguments.workers or arguments.checkpoint:
            raise InputError("--workers and --checkpoint go with --vary.")
        result = compare(_fits(paths, arguments.method, engine), **options)
    _shared.show(result, arguments, began)
    if arguments.table:
        write_table(result.table, arguments.table)
    if arguments.rates:
        write_table(result.rates(), arguments.rates)
    _replicates.write_plots(result, plots)
    return 0 if result.table["converged"].all() else NOT_CONVERGED


def _fits(paths: list[str], method: str | None, engine: Any) -> dict[str, Any]:
    from ipmstan.saved.files import load
    from ipmstan.study.study import Study
    from ipmstan.study.study_file import read_study

    if len({Path(path).resolve() for path in paths}) < len(paths):
        raise InputError("A model is named twice, which would double its weight.")
    stems = [Path(path).stem for path in paths]
    # Read them all first, so that a slip in the last is not found after fitting the others.
    models = {
        name: load(path) if path.lower().endswith(".json") else read_study(path)
        for name, path in zip(stems if len(set(stems)) == len(paths) else paths, paths, strict=True)
    }
    return {
        name: model.fit(method, engine=engine) if isinstance(model, Study) else model
        for name, model in models.items()
    }
