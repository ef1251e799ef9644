"""Scenarios as users write them, such as "phia +5%, fecundity -10%"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.errors import InputError, suggestion
from ipmstan.study.polynomial import Symbol

BASELINE = "baseline"
MOST_SCENARIOS = 100
_LONGEST = 2000
_OUTER_COMMA = re.compile(r"[,;](?![^\[]*\])")
_RATE = re.compile(r"([^\W\d][\w.]*) ?(?:\[([^\[\]]*)\])?")
_CHANGE = re.compile(
    r"(.+?) ?([-+=*]|(?<= )up|(?<= )down) ?(-?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?) ?(%?)"
)

Scenarios = str | Sequence[str] | Mapping[str, str] | None


@dataclass(frozen=True, eq=False)
class Scenario:
    """Each rate is multiplied by its factor, and then gains its shift."""

    name: str
    text: str
    factors: Floats
    shifts: Floats


def parse_scenarios(scenarios: Scenarios, symbols: Sequence[Symbol]) -> list[Scenario]:
    """The baseline, and then those given."""
    given = [] if scenarios is None else [scenarios] if isinstance(scenarios, str) else scenarios
    if not isinstance(given, Mapping | list | tuple):
        raise InputError('scenarios: give texts such as "phia +5%", or such texts by name.')
    pairs = list(given.items()) if isinstance(given, Mapping) else [(each, each) for each in given]
    if len(pairs) > MOST_SCENARIOS:
        raise InputError(f"scenarios: there are more than the limit of {MOST_SCENARIOS}.")
    found = [Scenario(BASELINE, "", np.ones(len(symbols)), np.zeros(len(symbols)))]
    for name, text in pairs:
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError('scenarios: each must be a short text such as "phia +5%".')
        if str(name) in [each.name for each in found]:
            raise InputError(f"scenarios: the name '{name}' is taken.")
        found.append(_scenario(str(name), text, symbols))
    return found


def matching(text: str, symbols: Sequence[Symbol], place: str) -> list[int]:
    """Which rates a name means. One with no levels, or only some, stands for all the others."""
    if match := _RATE.fullmatch(" ".join(text.split())):
        levels = {level.strip() for level in (match[2] or "").split(",")} - {""}
        found = [
            at
            for at, symbol in enumerate(symbols)
            if symbol.name == match[1] and levels <= set(symbol.levels)
        ]
        if found:
            return found
    valid = [name for symbol in symbols for name in (symbol.name, str(symbol))]
    raise InputError(f"{place}: the stages use no rate '{text}'. {suggestion(text, valid)}")


def _scenario(name: str, text: str, symbols: Sequence[Symbol]) -> Scenario:
    factors, shifts = np.ones(len(symbols)), np.zeros(len(symbols))
    place = f'The scenario "{text}"'
    for part in _OUTER_COMMA.split(" ".join(text.replace("\N{MINUS SIGN}", "-").split())):
        match = _CHANGE.fullmatch(part.strip())
        # "phi = 80%" and "phi = -5%" could each be read in two ways.
        if not match or (match[4] and match[2] in "=*") or len(match[3]) > 30:
            raise InputError(
                f"{place}: write changes such as phia +5%, phia -0.02, phia * 1.1 or phia = 0.8,"
                " with commas between them."
            )
        rate, operator, size = match[1], match[2], float(match[3])
        size = -size if operator in ("-", "down") else size
        if operator == "=":
            factor, shift = 0.0, size
        elif operator == "*":
            factor, shift = size, 0.0
        else:
            factor, shift = (1 + size / 100, 0.0) if match[4] else (1.0, size)
        at = matching(rate, symbols, place)
        factors[at], shifts[at] = factors[at] * factor, shifts[at] * factor + shift
    return Scenario(name, text, factors, shifts)
