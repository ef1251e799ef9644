"""What R may ask for: the package's functions, and the public methods of its objects."""

import inspect
import io
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import ipmstan
from ipmstan.bridge import records
from ipmstan.checks.replicates import MOST_REPLICATES, chosen_seed, whole_number
from ipmstan.data import cells
from ipmstan.data.covariates import Covariates
from ipmstan.data.datasets import KINDS, DataSet
from ipmstan.data.records import covariates_from_record, covariates_record
from ipmstan.errors import InputError, suggestion
from ipmstan.examples.catalogue import copy_example
from ipmstan.study.study import Study

_DOTS_PER_INCH = 200
_R_TERMS = {
    **{rf"ipmstan\.{each.__name__}\(": f"ipm_{each.__name__.lower()}(" for each in KINDS.values()},
    r" or a pandas DataFrame, not a \w+": ", a data frame or a matrix with column names",
    r"study\.fit\(\)": "ipm_fit()",
    r"\ba dict\b": "a list",
    r"=True\b": " = TRUE",
    r"True or False": "TRUE or FALSE",
    r"not nan\b": "not NA",
}
_STUDY_KEYS = inspect.signature(Study).parameters


def carry_out(name: str, arguments: dict[str, Any]) -> Any:
    """`arguments["x"]` is the object whose method is wanted, if `name` is not a function."""
    if "covariates" in arguments:
        arguments["covariates"] = _with_factors(arguments["covariates"])
    if name in _OWN:
        function = _OWN[name]
    elif name in ipmstan.__all__:
        function = getattr(ipmstan, name)
    else:
        function = _method(arguments.pop("x", None), name)
    return _checked_call(function, arguments)


def in_r_terms(message: str) -> str:
    for pattern, words in _R_TERMS.items():
        message = re.sub(pattern, words, message)
    return message


def _checked_call(function: Callable[..., Any], arguments: Mapping[str, Any]) -> Any:
    try:
        inspect.signature(function).bind(**arguments)
    except TypeError as error:
        raise InputError(f"The call {error}.".replace("call missing", "call lacks")) from None
    return function(**arguments)


def _method(target: Any, name: str) -> Any:
    kinds = [*records.INPUTS, *records.RESULTS]
    kind = records.kind_of(target)
    if kind in kinds and not name.startswith("_") and callable(getattr(target, name, None)):
        return getattr(target, name)
    owners = [each for each in kinds if callable(getattr(records.class_of(each), name, None))]
    wanted = " or ".join(f"an ipm_{each}" for each in owners)
    raise InputError(f"'{name}' needs {wanted}" + (f", not an ipm_{kind}." if kind else "."))


def _study_keys(keys: Mapping[str, Any]) -> dict[str, Any]:
    """NULL and list() empty a key. The names of a list of data sets name them."""
    tidied = dict(keys)
    for key, entry in keys.items():
        if key in _STUDY_KEYS and (entry is None or (isinstance(entry, list) and not entry)):
            tidied[key] = _STUDY_KEYS[key].default
        elif key in ("rates", "stages") and isinstance(entry, dict):
            tidied[key] = list(entry.values())
        elif key in KINDS and isinstance(entry, dict):
            tidied[key] = [
                each.replace(name=name) if isinstance(each, DataSet) else each
                for name, each in entry.items()
            ]
    return tidied


def _covariates(data: Any, **keys: Any) -> Covariates:
    """An R factor stays categorical even if its labels are numbers."""
    covariates = Covariates(data, **keys)
    if not isinstance(data, pd.DataFrame):
        return covariates
    ours = {cells.key(theirs): name for name, theirs in (keys.get("columns") or {}).items()}
    factors = {
        cells.key(ours.get(cells.key(name), name))
        for name, dtype in data.dtypes.items()
        if isinstance(name, str) and isinstance(dtype, pd.CategoricalDtype)
    }
    record = covariates_record(covariates)
    for column in record["columns"]:
        if cells.key(column["name"]) in factors and "values" in column:
            column["values"] = list(map(cells.label, column["values"]))
    return covariates_from_record(record)


def _with_factors(covariates: Any) -> Any:
    if isinstance(covariates, list):
        return [_with_factors(each) for each in covariates]
    return _covariates(covariates) if isinstance(covariates, pd.DataFrame) else covariates


def _example(name: str, folder: str | None = None) -> Study:
    return (
        ipmstan.example(name) if folder is None else ipmstan.read_study(copy_example(name, folder))
    )


def _replace(x: Any, **changes: Any) -> Study:
    if not isinstance(x, Study):
        raise InputError("'replace' needs an ipm_study.")
    return x.replace(**_study_keys(changes))


def _simulation_study(x: Any, methods: Any = None, **options: Any) -> Any:
    """R has no tuples, so a list of a study and a method stands for the pair."""

    def paired(entry: Any) -> Any:
        return tuple(entry) if isinstance(entry, list) else entry

    if isinstance(methods, dict):
        methods = {label: paired(entry) for label, entry in methods.items()}
    elif isinstance(methods, list):
        methods = list(map(paired, methods))
    return _method(x, "simulation_study")(methods=methods, **options)


def _simulate(x: Any, nsim: int, seed: int | None, **options: Any) -> list[Study]:
    """The first study has the seed itself, and so is the one that Python's `simulate` gives."""
    nsim, seed = whole_number(nsim, "nsim", 1, MOST_REPLICATES), chosen_seed(seed)
    generator = np.random.default_rng(seed)
    seeds = [seed, *generator.integers(2**31 - 1, size=nsim - 1).tolist()]
    kind = records.kind_of(x)
    if kind not in ("posterior", "prior"):
        simulate = _method(x.fit if kind == "remedy_fit" else x, "simulate")
        return [_checked_call(simulate, options | {"seed": each}) for each in seeds]
    if kind == "prior" and options:
        return [_checked_call(x.simulate, options)]
    draws = _checked_call(lambda: x.draws(), options)
    chosen = draws.iloc[generator.integers(len(draws), size=nsim)].to_dict("records")
    held = x.study.replace(fixed=x._block.study.fixed)
    return [
        held.simulate(coefficients, seed=each).replace(fixed=x.study.fixed)
        for coefficients, each in zip(chosen, seeds, strict=True)
    ]


def _plot(x: Any, what: str | None = None, path: str | None = None, **options: Any) -> bytes | None:
    """The figure as a PNG, unless it is written to `path`."""
    from ipmstan.report.figures import write_figure

    named = [name.removeprefix("plot_") for name in dir(x) if name.startswith("plot_")]
    if what is None and not hasattr(x, "plot"):
        what = "counts" if x.study.counts else "rates"
    if what is not None and what not in named:
        raise InputError(f"This result has no plot '{what}'. {suggestion(str(what), named)}")
    figure = _checked_call(getattr(x, f"plot_{what}" if what else "plot"), options)
    if path is not None:
        write_figure(figure, path)
        return None
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=_DOTS_PER_INCH)
    return image.getvalue()


_OWN: dict[str, Callable[..., Any]] = {
    "Covariates": _covariates,
    "Study": lambda **keys: Study(**_study_keys(keys)),
    "example": _example,
    "plot": _plot,
    "replace": _replace,
    "simulate": _simulate,
    "simulation_study": _simulation_study,
}
