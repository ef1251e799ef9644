"""Prior distributions as a study writes them, such as "Normal(0, 0.1)"."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ipmstan.errors import InputError
from ipmstan.study import syntax

# In the order of stan/functions/priors.stan. A uniform density is constant, and comes last.
FAMILIES = ("norm", "t", "logistic", "lognorm", "gamma", "invgamma", "beta", "uniform")
_LARGEST = 1e30


@dataclass(frozen=True)
class Prior:
    """A distribution in SciPy's terms, cut off outside `low` to `high`."""

    family: str
    location: float = 0.0
    scale: float = 1.0
    shapes: tuple[float, ...] = ()
    low: float = -math.inf
    high: float = math.inf
    text: str = ""

    @property
    def distribution(self) -> Any:
        """Before it is cut off."""
        from scipy import stats

        return getattr(stats, self.family)(*self.shapes, loc=self.location, scale=self.scale)


# Each distribution's arguments, of which those in _SIGNED may be zero or negative.
_SIGNED = ("mean", "location", "log mean", "lower", "upper")
_FORMS: dict[str, tuple[tuple[str, ...], Callable[..., Prior]]] = {
    "Normal": (("mean", "sd"), lambda mean, sd: Prior("norm", mean, sd)),
    "StudentT": (("df", "location", "scale"), lambda df, at, scale: Prior("t", at, scale, (df,))),
    "Cauchy": (("location", "scale"), lambda at, scale: Prior("t", at, scale, (1.0,))),
    "Logistic": (("location", "scale"), lambda at, scale: Prior("logistic", at, scale)),
    "Uniform": (("lower", "upper"), lambda a, b: Prior("uniform", a, b - a, low=a, high=b)),
    "HalfNormal": (("sd",), lambda sd: Prior("norm", 0.0, sd, low=0.0)),
    "HalfStudentT": (("df", "scale"), lambda df, scale: Prior("t", 0.0, scale, (df,), low=0.0)),
    "HalfCauchy": (("scale",), lambda scale: Prior("t", 0.0, scale, (1.0,), low=0.0)),
    "Exponential": (("rate",), lambda rate: Prior("gamma", 0.0, 1 / rate, (1.0,), low=0.0)),
    "Gamma": (("shape", "rate"), lambda a, rate: Prior("gamma", 0.0, 1 / rate, (a,), low=0.0)),
    "InverseGamma": (("shape", "scale"), lambda a, b: Prior("invgamma", 0.0, b, (a,), low=0.0)),
    "LogNormal": (
        ("log mean", "log sd"),
        lambda mu, sd: Prior("lognorm", 0.0, math.exp(mu), (sd,), low=0.0),
    ),
    "Beta": (("a", "b"), lambda a, b: Prior("beta", 0.0, 1.0, (a, b), low=0.0, high=1.0)),
}
_SPELLINGS = {name.lower(): name for name in _FORMS} | {"invgamma": "InverseGamma"}


def parse_prior(text: object) -> Prior:
    """Names may be in any case and have underscores, so Stan's `student_t` will do."""
    try:
        return _parsed(text)
    except InputError as error:
        forms = ", ".join(f"{name}({', '.join(form[0])})" for name, form in _FORMS.items())
        raise InputError(f"{error} Valid priors: {forms}.") from None


def _parsed(text: object) -> Prior:
    if not isinstance(text, str):
        raise InputError("a prior is text in quotes. To hold a coefficient at a value, use fixed.")
    node = syntax.parse(text)
    if not isinstance(node, syntax.Call):
        raise InputError("write a distribution with its arguments in brackets.")
    name = _SPELLINGS.get(node.function.lower().replace("_", ""))
    if name is None:
        raise InputError(f"there is no prior '{node.function}'.")
    labels, build = _FORMS[name]
    values = [value for each in node.arguments if (value := syntax.constant(each)) is not None]
    if not len(values) == len(node.arguments) == len(labels):
        raise InputError(f"{name} takes plain numbers for {', '.join(labels)}.")
    for label, value in zip(labels, values, strict=True):
        largest = math.log(_LARGEST) if label == "log mean" else _LARGEST
        if abs(value) > largest:
            raise InputError(f"the {label} of {name} may be no larger than {largest:.3g}.")
        if label not in _SIGNED and value < 1 / _LARGEST:
            raise InputError(f"the {label} of {name} must be above zero.")
    if name == "Uniform" and values[0] >= values[1]:
        raise InputError("the lower end of Uniform must be below its upper end.")
    shown = f"{name}({', '.join(f'{value:.12g}' for value in values)})"
    return replace(build(*values), text=shown)
