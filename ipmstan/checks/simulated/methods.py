"""The ways in which a simulation study may fit its data."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ipmstan.checks.discrepancy.calibration import with_data_of
from ipmstan.errors import InputError, suggestion
from ipmstan.inference.fitting import METHODS
from ipmstan.inference.remedies import OPTIONS_OF
from ipmstan.study.study import Study

MOST_METHODS = 50
_DEEPEST = 6
_BY_DEFAULT = "fit"
_NAMES = (_BY_DEFAULT, *METHODS, "sample", *OPTIONS_OF)


@dataclass(frozen=True, eq=False)
class Method:
    """`model` is fitted in place of the study that made the data, if it is given."""

    how: str | Callable[..., Any]
    model: Study | None = None

    def run(self, data: Study, seed: int, sampling: Mapping[str, int]) -> Any:
        study = data if self.model is None else with_data_of(self.model, data)
        if not isinstance(self.how, str):
            return self.how(study, seed=seed) if _takes_seed(self.how) else self.how(study)
        if self.how == "sample":
            return study.sample(seed=seed, progress=False, **sampling)
        if self.how in OPTIONS_OF:
            return study.fit_with_remedy(self.how, seed=seed, progress=False)
        return study.fit(None if self.how == _BY_DEFAULT else self.how)

    @property
    def description(self) -> Any:
        """What a checkpoint can know of it."""
        return _described(self.how)


def chosen_methods(methods: Any, study: Study) -> dict[str, Method]:
    """By label."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), entry) for label, entry in methods.items()]
    else:
        is_list = isinstance(methods, list | tuple) and not _is_pair(methods)
        entries = methods if is_list else [_BY_DEFAULT if methods is None else methods]
        pairs = [(_name(entry), entry) for entry in entries]
    if not 0 < len(pairs) <= MOST_METHODS:
        raise InputError(f"methods: give from 1 to {MOST_METHODS} of them.")
    if len(dict(pairs)) < len(pairs):
        raise InputError('methods: two have the same name. Label them, as in {"label": method}.')
    return {label: _method(label, entry, study) for label, entry in pairs}


def _method(label: str, entry: Any, study: Study) -> Method:
    model, how = entry if _is_pair(entry) else (None, entry)
    if isinstance(how, Study):
        model, how = how, _BY_DEFAULT
    if not callable(how) and not (isinstance(how, str) and how in _NAMES):
        raise InputError(
            f"methods: {how!r} is not a method, a Study or a function."
            f" {suggestion(str(how), _NAMES)}"
        )
    simulated = [(each.kind, each.name) for each in study.data_sets]
    for each in model.data_sets if model else ():
        if (each.kind, each.name) not in simulated:
            raise InputError(
                f"methods, '{label}': the simulated study has no {each.kind} named '{each.name}'."
            )
    return Method(how, model)


def _is_pair(entry: Any) -> bool:
    """A model and the way to fit it."""
    is_two = isinstance(entry, tuple) and len(entry) == 2
    return is_two and isinstance(entry[0], Study) and not isinstance(entry[1], Study)


def _name(entry: Any) -> str:
    if _is_pair(entry):
        return f"{_name(entry[0])}, {_name(entry[1])}"
    if isinstance(entry, Study):
        return entry.title or entry.source
    return entry if isinstance(entry, str) else getattr(entry, "__name__", type(entry).__name__)


def _takes_seed(function: Callable[..., Any]) -> bool:
    try:
        return "seed" in inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False


def _described(value: Any, depth: int = 0) -> Any:
    """A function is known by its name, its own code and the plain values that are bound to it."""
    if isinstance(value, str | int | float | None):
        return repr(value)
    if depth > _DEEPEST:
        return None
    parts: Iterable[Any] = ()
    if isinstance(value, functools.partial):
        parts = value.func, value.args, value.keywords
    elif inspect.isfunction(value):
        bound = inspect.getclosurevars(value).nonlocals
        parts = value.__code__, value.__defaults__, value.__kwdefaults__, bound
    elif inspect.iscode(value):
        parts = value.co_code.hex(), value.co_names, value.co_consts
    elif isinstance(value, Mapping | list | tuple):
        parts = value.items() if isinstance(value, Mapping) else value
    name = getattr(value, "__name__", type(value).__name__)
    return [name, *(_described(part, depth + 1) for part in parts)]
