"""Project a population into the future, with its risk of falling below a threshold."""

import argparse
import time
from typing import Any

from ipmstan.commands import NOT_CONVERGED, _shared
from ipmstan.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, whole = parser.add_argument, _shared.whole_number
    add("study", metavar="STUDY", help="a study file, or a saved fit or posterior (.json)")
    add("--years", type=whole(1), default=10, metavar="N", help="how far to project (default: 10)")
    add("--covariates", metavar="FILE", help="a table of future covariates, with a year column")
    for kind in ("covariate", "rate"):
        add(
            f"--{kind}",
            type=_shared.named(_value, "NAME=VALUE"),
            action="append",
            metavar="NAME=VALUE",
            help=f"a {kind}'s future value, or 'resample' to draw past years; may be repeated",
        )
    add(
        "--scenario",
        action="append",
        metavar="TEXT",
        help='such as "phia +5%%, fecundity -10%%"; may be repeated',
    )
    add(
        "--threshold",
        type=float,
        action="append",
        metavar="N",
        help="give the risk of falling below this (default: 1, extinction); may be repeated",
    )
    add("--of", metavar="STAGES", help="the sum of stages to watch (default: all)")
    add("--draws", type=whole(2), default=2000, metavar="N", help="trajectories (default: 2000)")
    add("--posterior", action="store_true", help="project from the posterior, not from a fit")
    add("--sensitivity", action="store_true", help="add the growth rate and its elasticities")
    add("--plot", metavar="FILE", help="the fan chart, as .png, .pdf or .svg")
    add("--plot-risk", metavar="FILE", help="the risk by year, likewise")
    _shared.add_method(parser)
    _shared.add_engine(parser)
    _shared.add_seed(parser)
    _shared.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ipmstan.projection.project import project
    from ipmstan.projection.sensitivity import sensitivity

    _shared.check_plots(arguments.plot, arguments.plot_risk)
    began = time.perf_counter()
    options = {
        "years": arguments.years,
        "covariates": [arguments.covariates, dict(arguments.covariate or ())],
        "rates": dict(arguments.rate or ()),
        "scenarios": arguments.scenario,
        "threshold": arguments.threshold or 1,
        "of": arguments.of,
    }
    source = _source(arguments, options)
    projection = project(source, **options, draws=arguments.draws, seed=arguments.seed)
    results = (
        [projection, sensitivity(source, seed=projection.seed)] if arguments.sensitivity else []
    )
    _shared.show(_Both(*results) if results else projection, arguments, began)
    for path, plot in (
        (arguments.plot, projection.plot),
        (arguments.plot_risk, projection.plot_risk),
    ):
        if path:
            from ipmstan.report.figures import write_figure

            write_figure(plot(), path)
    return 0 if source.converged else NOT_CONVERGED


class _Both:
    def __init__(self, projection: Any, sensitivity: Any) -> None:
        self._projection, self._sensitivity = projection, sensitivity

    def summary(self) -> str:
        return f"{self._projection.summary()}\n\n{self._sensitivity.summary()}"

    def to_dict(self) -> dict[str, Any]:
        return {**self._projection.to_dict(), "sensitivity": self._sensitivity.to_dict()}


def _source(arguments: argparse.Namespace, options: dict[str, Any]) -> Any:
    from ipmstan.blocks.block import Block
    from ipmstan.projection.project import Plan
    from ipmstan.saved.files import load
    from ipmstan.study.specification import parsed
    from ipmstan.study.study_file import read_study

    if arguments.study.lower().endswith(".json"):
        if arguments.method or arguments.posterior:
            raise InputError("--method and --posterior are for a study file, not a saved result.")
        return load(arguments.study)
    study, engine = read_study(arguments.study), _shared.engine_from(arguments)
    formulas = parsed(study).formulas.values()
    # Ask for what is missing before the fit, unless a cut has to be found first.
    if study.counts and not any(formula.threshold for formula in formulas):
        Plan(Block(study), **options).refuse_if_too_large(arguments.draws)
    if arguments.posterior or any(formula.random_year for formula in formulas):
        return study.sample(method=arguments.method, engine=engine, seed=arguments.seed)
    return study.fit(arguments.method, engine=engine)


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.strip()
