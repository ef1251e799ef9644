"""A study's life cycle as boxes and labelled arrows, before any layout."""

from dataclasses import dataclass

from ipmstan.data.datasets import Closed, Recaptures, Recoveries
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.polynomial import Polynomial, Product, Symbol
from ipmstan.study.specification import Specification, parsed


@dataclass(frozen=True)
class Arrow:
    kind: str  # survival, births, immigrants, growth or capture
    source: int | None  # None from outside the population
    target: int
    label: str


@dataclass(frozen=True)
class Graph:
    caption: str
    boxes: tuple[str, ...]
    arrows: tuple[Arrow, ...]
    counted: frozenset[str] = frozenset()


def life_graphs(study: Specification) -> list[Graph]:
    """The stages as written. Without stages, what each data set of marked animals follows."""
    population = parsed(study).population
    counted = frozenset[str]().union(*parsed(study).counted.values())
    if isinstance(population, LifeCycle):
        return [
            Graph("From one census to the next.", population.stages, _flows(population), counted)
        ]
    if isinstance(population, Growth):
        caption = "One population, growing with density dependence and process error."
        return [Graph(caption, population.stages, (_growth(population),), counted)]
    followed: dict[tuple[str, ...], list[str]] = {}
    marked: list[Recoveries | Recaptures] = [*study.recoveries, *study.recaptures]
    for data_set in marked:
        followed.setdefault(data_set.survival, []).append(data_set.name)
    return [*(_ageing(*each) for each in followed.items()), *map(_trapping, study.closed)]


def _product(expression: Polynomial) -> str:
    """With shared rates taken out again, so that phi - leave * phi reads as it was written."""
    shared, rest = [], sorted(expression.terms, key=lambda term: (term[1] < 0, len(term[0])))
    for symbol in rest[0][0] if len(rest) > 1 else ():
        if all(symbol in product for product, _ in rest):
            shared.append(str(symbol))
            rest = [(_without(product, symbol), weight) for product, weight in rest]
    text = str(Polynomial(tuple(rest)))
    text = " * ".join([*shared, f"({text})"]) if shared else text
    return text.replace(" * ", " \N{MULTIPLICATION SIGN} ")


def _without(product: Product, symbol: Symbol) -> Product:
    at = product.index(symbol)
    return product[:at] + product[at + 1 :]


def _flows(cycle: LifeCycle) -> tuple[Arrow, ...]:
    between = [
        Arrow(kind, source, target, _product(rate))
        for kind, matrix in (("survival", cycle.survival), ("births", cycle.births))
        for target, row in enumerate(matrix)
        for source, rate in enumerate(row)
        if rate
    ]
    from_outside = [
        Arrow("immigrants", None, target, _product(rate))
        for target, rate in enumerate(cycle.immigrants)
        if rate
    ]
    return (*between, *from_outside)


def _growth(growth: Growth) -> Arrow:
    theta = [growth.theta] if growth.model == "ThetaLogistic" else []
    arguments = ", ".join(map(_product, [growth.r, growth.capacity, *theta, growth.sigma]))
    return Arrow("growth", 0, 0, f"{growth.model} ({arguments})")


def _ageing(survival: tuple[str, ...], names: list[str]) -> Graph:
    last = len(survival) - 1
    boxes = [f"year {at + 1}" for at in range(last)] + ["later years" if last else "alive"]
    arrows = [Arrow("survival", at, min(at + 1, last), rate) for at, rate in enumerate(survival)]
    by_age = ", by year since marking" if last else ""
    caption = f"The marked animals of {', '.join(names)}{by_age}."
    return Graph(caption, tuple(boxes), tuple(arrows))


def _trapping(closed: Closed) -> Graph:
    arrows = (
        Arrow("capture", 0, 1, " or ".join(closed.capture)),
        Arrow("capture", 1, 1, " or ".join(closed.recapture or closed.capture)),
    )
    caption = f"The closed population of {closed.name}: no animal is born, dies or moves."
    return Graph(caption, ("not yet caught", "marked"), arrows)
