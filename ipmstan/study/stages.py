"""Stage equations, such as "adult ~ Binomial(yearling + adult, phia)"."""

from collections.abc import Sequence

from ipmstan.errors import InputError, suggestion
from ipmstan.study import syntax
from ipmstan.study.expressions import Vocabulary
from ipmstan.study.life_cycle import Growth, LifeCycle, Row
from ipmstan.study.polynomial import ONE, ZERO, Polynomial, Symbol
from ipmstan.study.syntax import Call, Node, explaining

MAX_STAGES = 60
_GROWTH_ARGUMENTS = {
    "ThetaLogistic": ("r", "K", "theta", "sigma"),
    "Ricker": ("r", "K", "sigma"),
    "Gompertz": ("r", "K", "sigma"),
}
_TERMS = ("Binomial", "Poisson", *_GROWTH_ARGUMENTS)


def parse_stages(equations: Sequence[str], vocabulary: Vocabulary) -> LifeCycle | Growth:
    if len(equations) > MAX_STAGES:
        raise InputError(f"stages: there are more than the limit of {MAX_STAGES}.")
    right_sides: dict[str, Node] = {}
    for text in equations:
        with explaining("stages", text):
            left, right = syntax.parse_sides(text, "adult ~ Binomial(adult, phi)")
            if not (stage := syntax.plain_name(left)):
                raise InputError("the left side must be the name of a stage.")
            if stage in right_sides:
                raise InputError(f"'{stage}' has two equations. Add their terms with +.")
            if stage in vocabulary.factors_of_rate:
                raise InputError(f"'{stage}' is the name of both a stage and a rate.")
            right_sides[stage] = right
    stages = list(right_sides)
    rows = []
    for text, (stage, right) in zip(equations, right_sides.items(), strict=True):
        with explaining("stages", text):
            if isinstance(right, Call) and right.function in _GROWTH_ARGUMENTS and len(stages) == 1:
                return _growth(stage, right, vocabulary)
            rows.append(_equation(right, stages, vocabulary))
    survival, births, immigrants = zip(*rows, strict=True)
    return LifeCycle(tuple((stage,) for stage in stages), survival, births, immigrants)


def sum_of_stages(node: Node, stages: Sequence[str]) -> frozenset[str]:
    names = []
    for part in syntax.summands(node):
        if not (name := syntax.plain_name(part)):
            raise InputError(f"expected a sum of stages but found '{syntax.written(node)}'.")
        if name not in stages:
            raise InputError(f"there is no stage '{name}'. {suggestion(name, stages)}")
        if name in names:
            raise InputError(f"the stage '{name}' is in the sum twice.")
        names.append(name)
    return frozenset(names)


def _equation(
    right: Node, stages: list[str], vocabulary: Vocabulary
) -> tuple[Row, Row, Polynomial]:
    survival = dict.fromkeys(stages, ZERO)
    arrivals = ZERO
    for term in syntax.summands(right):
        if isinstance(term, syntax.Operation) and term.operator == "-":
            raise InputError(
                "animals cannot be subtracted. For a harvest, lower the rate of a Binomial,"
                " as in phi * (1 - harvest)."
            )
        if not isinstance(term, Call):
            raise InputError(
                f"'{syntax.written(term)}' is not a term. Write a sum of Binomial(stages, rate)"
                " and Poisson(mean) terms."
            )
        if term.function == "Binomial":
            if len(term.arguments) != 2:
                raise InputError("Binomial takes a sum of stages and a rate.")
            rate = vocabulary.polynomial(term.arguments[1], stages=stages)
            if any(symbol.name in stages for symbol in rate.symbols):
                raise InputError("Binomial takes a sum of stages, then a rate with no stage in it.")
            for source in sum_of_stages(term.arguments[0], stages):
                survival[source] += rate
        elif term.function == "Poisson":
            if len(term.arguments) != 1:
                raise InputError("Poisson takes one argument, its mean.")
            arrivals += vocabulary.polynomial(term.arguments[0], stages=stages)
        elif term.function in _GROWTH_ARGUMENTS:
            raise InputError(f"{term.function} must be the whole of a study's only equation.")
        else:
            raise InputError(
                f"there is no term '{term.function}'. {suggestion(term.function, _TERMS)}"
            )
    parents = [sum(symbol.name in stages for symbol in product) for product, _ in arrivals.terms]
    if max(parents, default=0) > 1:
        raise InputError("a Poisson mean cannot multiply a stage by a stage.")
    return (
        tuple(survival.values()),
        tuple(arrivals.derivative(Symbol(source)) for source in stages),
        Polynomial.of(term for term, n in zip(arrivals.terms, parents, strict=True) if n == 0),
    )


def _growth(stage: str, call: Call, vocabulary: Vocabulary) -> Growth:
    names = _GROWTH_ARGUMENTS[call.function]
    if len(call.arguments) != len(names):
        raise InputError(f"write {call.function}({', '.join(names)}).")
    given = dict(zip(names, map(vocabulary.polynomial, call.arguments), strict=True))
    for name in ("K", "sigma"):
        if (value := given[name].constant) is not None and value <= 0:
            raise InputError(f"{name} must be above zero.")
    return Growth(
        stage, call.function, given["r"], given["K"], given.get("theta", ONE), given["sigma"]
    )
