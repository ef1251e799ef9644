"""A life cycle or growth model as arrays, at any values of its rates."""

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.values import Expressions, Range, Values
from ipmstan.study.life_cycle import Growth, LifeCycle
from ipmstan.study.polynomial import Polynomial, Symbol
from ipmstan.study.specification import parsed


def symbols_in(population: LifeCycle | Growth) -> list[Symbol]:
    """The rates, at their levels, that carry a population from one year to the next."""
    return sorted({s for part in _parts(population) for each in part.flat for s in each.symbols})


class Flows:
    """Rates lie along the last axis, in the order of `symbols`."""

    def __init__(self, block: Block, population: LifeCycle | Growth) -> None:
        self.symbols = symbols_in(population)
        self._formulas, self._parts = parsed(block.study).formulas, _parts(population)
        self._compiled = [self._compile(part) for part in self._parts]

    def at(self, rates: Floats) -> list[Floats]:
        """Survival, births and immigrants; or for a growth model one array of its arguments."""
        return [expressions.evaluate(rates, at) for expressions, at in self._compiled]

    def slope(self, symbol: Symbol, rates: Floats) -> Floats:
        """How a life cycle's projection matrix changes with one rate."""
        derivative = np.frompyfunc(lambda each: each.derivative(symbol), 1, 1)
        expressions, at = self._compile(derivative(self._parts[0] + self._parts[1]))
        return expressions.evaluate(rates, at)

    def _compile(self, part: np.ndarray) -> tuple[Expressions, np.ndarray]:
        values = Values(self._formulas)
        at = np.array([values.at(each, [0], Range.ANY, "")[0] for each in part.flat])
        row_of = {(symbol, 0): row for row, symbol in enumerate(self.symbols)}
        return Expressions(values, row_of), at.reshape(part.shape)


def _parts(population: LifeCycle | Growth) -> list[np.ndarray]:
    if isinstance(population, Growth):
        arguments = population.r, population.capacity, population.theta, population.sigma
        return [np.array(arguments, dtype=Polynomial)]
    matrices = population.survival, population.births, population.immigrants
    return [np.array(each, dtype=Polynomial) for each in matrices]
