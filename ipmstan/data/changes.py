"""The checks on changing the keys of a data set that has already been read."""

from typing import Any

import numpy as np

from ipmstan.data import keys
from ipmstan.data.origin import Origin
from ipmstan.errors import suggestion

ERRORS = ("normal", "lognormal", "poisson")
_EXPRESSIONS = ("of", "rate", "reporting", "recapture")
_OPTIONAL_EXPRESSIONS = ("detection", "mixture")


def checked_changes(kind: str, present: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The changes in the form that the data set keeps them."""
    origin = Origin(present["source"], kind)
    checked = {}
    for key, value in changes.items():
        if key not in present:
            raise origin.error(f"there is no key '{key}' to replace. {suggestion(key, present)}")
        if key == "error":
            value = _error(origin, value, present["table"].counts)
        elif key in ("survival", "capture", "recapture") and isinstance(present[key], tuple):
            value = _rate_list(origin, key, value, present)
        elif key in _EXPRESSIONS or (key in _OPTIONAL_EXPRESSIONS and value is not None):
            value = keys.expression(origin, key, value)
        elif key == "intervals":
            raise origin.error("to change 'intervals', make the data set again.")
        checked[key] = value
    if kind == "closed":
        after = present | checked
        check_classes(origin, after["capture"], after["recapture"], after["mixture"])
    return checked


def check_classes(
    origin: Origin, capture: tuple[str, ...], recapture: tuple[str, ...], mixture: object
) -> None:
    if len(capture) > 2:
        raise origin.error("'capture' takes one rate, or two for a two-class mixture.")
    if len(recapture) not in (0, len(capture)):
        raise origin.error(f"'recapture' needs as many rates as 'capture', {len(capture)}.")
    if (mixture is None) == (len(capture) == 2):
        raise origin.error(
            "'mixture', the share of the first class, goes with two 'capture' rates: "
            "give both or neither."
        )


def _error(origin: Origin, value: Any, counts: Any) -> str:
    error = keys.choice(origin, "error", value, ERRORS)
    if error == "poisson" and ((counts != np.floor(counts)) | (counts < 0)).any():
        raise origin.error("some counts are not whole numbers, as Poisson counts must be.")
    if error == "lognormal" and (counts <= 0).any():
        raise origin.error("some counts are not positive, as lognormal counts must be.")
    return error


def _rate_list(origin: Origin, key: str, value: Any, present: dict[str, Any]) -> tuple[str, ...]:
    if key == "recapture" and value in (None, (), []):
        return ()
    rates = keys.expressions(origin, key, value)
    if key == "survival" and len(rates) != len(present[key]):
        is_by_age = any(array.age for array in present["arrays"])
        if is_by_age or present.get("histories") is not None:
            raise origin.error(
                "its animals were sorted into age classes by the number of 'survival' rates."
                " To change that number, make the data set again."
            )
    return rates
