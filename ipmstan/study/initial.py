"""What a study says about the population at its first census."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ipmstan.errors import InputError, suggestion
from ipmstan.study import syntax
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.syntax import Call, explaining

KINDS = ("poisson", "point", "vague")
MAX_POPULATION = 1e12


@dataclass(frozen=True)
class Initial:
    kind: str  # one of KINDS, or "given"
    # (stage as written, series) to mean and variance, on the log scale for a growth model.
    given: Mapping[tuple[str, str], tuple[float, float]] = field(default_factory=dict)


def parse_initial(
    initial: object, population: LifeCycle | Growth, series: Sequence[str]
) -> Initial:
    if isinstance(initial, str):
        if initial not in KINDS:
            raise InputError(f"there is no start '{initial}'. {suggestion(initial, KINDS)}")
        if isinstance(population, Growth):
            if initial == "vague":
                raise InputError(
                    "a growth model has no stable stage distribution. Give a wide"
                    f' distribution, as in {{ {population.stage} = "LogNormal(6, 2)" }}.'
                )
            return Initial("point")
        return Initial(initial)
    if not isinstance(initial, Mapping):
        raise InputError(f"give one of {', '.join(KINDS)}, or a distribution for each stage.")
    keys = {
        (stage, name): [f"{stage}[{name}]", stage] if name else [stage]
        for stage in population.stages
        for name in series
    }
    valid = [key for choices in keys.values() for key in reversed(choices)]
    moments = {}
    for key, text in initial.items():
        if key not in valid:
            raise InputError(f"there is no stage '{key}'. {suggestion(str(key), valid)}")
        with explaining(key, text):
            moments[key] = _moments(text, isinstance(population, Growth))
    given = {}
    for place, choices in keys.items():
        if not (found := [moments[key] for key in choices if key in moments]):
            raise InputError(f"the stage '{choices[0]}' has no distribution.")
        given[place] = found[0]
    return Initial("given", given)


def _moments(text: object, growth: bool) -> tuple[float, float]:
    node = syntax.parse(str(text))
    function, arguments = (
        (node.function, node.arguments) if isinstance(node, Call) else ("", [node])
    )
    match growth, function, [syntax.constant(argument) for argument in arguments]:
        case False, "Poisson", [float(mean)] if 0 <= mean <= MAX_POPULATION:
            return mean, mean
        case True, "LogNormal", [float(mu), float(sd)] if abs(mu) < 50 and 0 <= sd < 20:
            return mu, sd**2
        case True, "", [float(known)] if 0 < known <= MAX_POPULATION:
            return math.log(known), 0.0
    raise InputError(
        "write LogNormal(mu, sd) on the log scale, or a known number above zero."
        if growth
        else f'write a distribution such as "Poisson(50)", with a mean up to {MAX_POPULATION:g}.'
    )
