"""Sums of products of rates. Multiplied out, two ways to write one quantity compare equal."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from ipmstan.errors import InputError

MAX_TERMS = 256
MAX_DEGREE = 16


class Symbol(NamedTuple):
    """A rate at the levels that its formula uses, or a stage."""

    name: str
    levels: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.name + (f"[{', '.join(self.levels)}]" if self.levels else "")


Product = tuple[Symbol, ...]


@dataclass(frozen=True)
class Polynomial:
    terms: tuple[tuple[Product, float], ...] = field(default=())

    @staticmethod
    def of(terms: Iterable[tuple[Product, float]]) -> "Polynomial":
        weights: dict[Product, float] = {}
        for product, weight in terms:
            key = tuple(sorted(product))
            weights[key] = weights.get(key, 0.0) + weight
        if len(weights) > MAX_TERMS or any(len(key) > MAX_DEGREE for key in weights):
            raise InputError(
                f"multiplied out, this passes the limit of {MAX_TERMS} terms"
                f" of {MAX_DEGREE} rates each."
            )
        if not all(abs(weight) < 1e100 for weight in weights.values()):
            raise InputError("its numbers are too large.")
        # Rounding lets 0.1 + 0.2 and 0.3 compare equal.
        rounded = ((key, float(f"{weight:.15g}")) for key, weight in sorted(weights.items()))
        return Polynomial(tuple((key, weight) for key, weight in rounded if weight))

    @staticmethod
    def number(value: float) -> "Polynomial":
        return Polynomial.of([((), value)])

    @staticmethod
    def symbol(symbol: Symbol) -> "Polynomial":
        return Polynomial((((symbol,), 1.0),))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial.of(self.terms + other.terms) if self and other else self or other

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return Polynomial.of((a + b, v * w) for a, v in self.terms for b, w in other.terms)

    def __str__(self) -> str:
        parts = [
            " * ".join(([] if weight == 1 and product else [f"{weight:g}"]) + [*map(str, product)])
            for product, weight in self.terms
        ]
        return " + ".join(parts).replace("+ -1 * ", "- ").replace("+ -", "- ") or "0"

    @property
    def symbols(self) -> set[Symbol]:
        return {symbol for product, _ in self.terms for symbol in product}

    @property
    def constant(self) -> float | None:
        """The value, if no rate is involved."""
        return None if self.symbols else sum(weight for _, weight in self.terms)

    @property
    def lone_symbol(self) -> Symbol | None:
        """The rate, if this is one rate and nothing else."""
        return next((s for s in self.symbols if self == Polynomial.symbol(s)), None)

    def derivative(self, symbol: Symbol) -> "Polynomial":
        return Polynomial.of(
            (product[:at] + product[at + 1 :], weight)
            for product, weight in self.terms
            for at in range(len(product))
            if product[at] == symbol
        )


ZERO = Polynomial()
ONE = Polynomial.number(1)
