"""The register of every expression of rates that a study needs, year by year."""

import enum
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.errors import InputError
from ipmstan.study.formulas import Formula
from ipmstan.study.polynomial import ONE, ZERO, Polynomial, Symbol

Cell = tuple[Symbol, int]  # a rate, at its levels, in a year
ZERO_AT, ONE_AT = 0, 1


class Range(enum.Enum):
    PROBABILITY = (0.0, 1.0, "between 0 and 1")
    SIZE = (0.0, np.inf, "zero or more")
    ANY = (-np.inf, np.inf, "a number")


class Values:
    """Hands out an index for each expression and year; Stan's `value` has the same order."""

    def __init__(self, formulas: Mapping[str, Formula]) -> None:
        self._formulas = formulas
        self.entries: list[tuple[Polynomial, int]] = [(ZERO, 0), (ONE, 0)]
        self._index: dict[Polynomial, dict[int, int]] = {ZERO: {0: ZERO_AT}, ONE: {0: ONE_AT}}
        self.users: dict[Cell, str] = {}  # who first needed each cell
        # Only the values that their links do not already keep in range.
        self.at_risk: dict[tuple[int, Range], str] = {}

    def at(self, expression: Polynomial, years: Iterable[int], allowed: Range, user: str) -> Ints:
        constant, symbols = expression.constant, sorted(expression.symbols)
        low, high, words = allowed.value
        if constant is not None and not low <= constant <= high + 1e-12:
            raise InputError(f"{user}: {constant:g} must be {words}.")
        known = self._index.setdefault(expression, {})
        indices = []
        for year in years:
            key = int(year) if symbols else 0
            if key not in known:
                known[key] = len(self.entries)
                self.entries.append((expression, key))
                for symbol in symbols:
                    self.users.setdefault((symbol, key), user)
            indices.append(known[key])
        if symbols and not self._stays_in(expression, allowed):
            for index in indices:
                self.at_risk.setdefault((index, allowed), user)
        return np.array(indices, dtype=np.int64)

    def _stays_in(self, expression: Polynomial, allowed: Range) -> bool:
        links = {self._formulas[symbol.name].link for symbol in expression.symbols}
        weights = [weight for _, weight in expression.terms]
        if allowed is Range.PROBABILITY:
            return links == {"logit"} and min(weights) > 0 and sum(weights) <= 1
        return allowed is Range.ANY or ("identity" not in links and min(weights) > 0)


class Expressions:
    """The registered values as arrays of factors and weights."""

    def __init__(self, values: Values, row_of: Mapping[Cell, int]) -> None:
        self._values = values
        distinct = {id(expression): expression for expression, _ in values.entries}.values()
        n_terms = max(len(expression.terms) for expression in distinct)
        degree = max(1, *(len(product) for each in distinct for product, _ in each.terms))
        # Factor 0 is the number 1; the rates follow.
        self._factors = np.zeros((degree, n_terms, len(values.entries)), dtype=np.int64)
        self._weights = np.zeros((n_terms, len(values.entries)))
        for index, (expression, year) in enumerate(values.entries):
            for term, (product, weight) in enumerate(expression.terms):
                self._weights[term, index] = weight
                for position, symbol in enumerate(product):
                    self._factors[position, term, index] = row_of[symbol, year] + 1

    def evaluate(self, rates: Floats, at: Ints | None = None) -> Floats:
        """The values, or those at some indices, from rates along the last axis."""
        wanted = np.arange(self._weights.shape[1]) if at is None else at.ravel()
        padded = np.concatenate([np.ones((*rates.shape[:-1], 1)), rates], axis=-1)
        products = self._weights[:, wanted]
        for factor in self._factors:
            products = products * padded[..., factor[:, wanted]]
        return products.sum(axis=-2).reshape(
            *rates.shape[:-1], *(wanted if at is None else at).shape
        )

    def out_of_range(self, rates: Floats) -> Floats:
        """How far each value at risk lies outside its range, along the last axis."""
        at = np.array([index for index, _ in self._values.at_risk], dtype=np.int64)
        limits = np.array([allowed.value[:2] for _, allowed in self._values.at_risk]).reshape(-1, 2)
        value = self.evaluate(rates, at)
        return np.maximum(limits[:, 0] - value, value - limits[:, 1])

    def rates_in(self, at: Ints) -> set[str]:
        return {symbol.name for expression in self._at(at) for symbol in expression.symbols}

    def lone_rates(self, at: Ints) -> set[str]:
        """The rates that make up a whole value by themselves, at any of these indices."""
        return {symbol.name for each in self._at(at) if (symbol := each.lone_symbol)}

    def rates_near_limits(self, rates: Floats, margin: float) -> list[str]:
        at = np.array([index for index, _ in self._values.at_risk], dtype=np.int64)
        excess = self.out_of_range(rates)
        # A covariate of zero can hold a value exactly at its limit, which does no harm.
        return sorted(self.rates_in(at[(excess > -margin) & (excess != 0)]))

    def _at(self, at: Ints) -> list[Polynomial]:
        expressions = (self._values.entries[index][0] for index in np.unique(at).tolist())
        return list({id(each): each for each in expressions}.values())

    def worst_breach(self, rates: Floats, margin: float = -1e-12) -> str | None:
        """In words, the value furthest outside its range or within `margin` of its edge."""
        excess = self.out_of_range(rates)
        if not (excess > -margin).any():
            return None
        (index, allowed), user = list(self._values.at_risk.items())[int(excess.argmax())]
        expression, year = self._values.entries[index]
        value = self.evaluate(rates, np.array([index]))[0]
        return f"{user}: {expression} must be {allowed.value[2]}, and is {value:.4g} in {year}"

    def limit_passed(self, rates: Floats) -> str | None:
        """In words, the limit that some value has just gone past."""
        excess = self.out_of_range(rates)
        if not (excess > 1e-9).any():
            return None
        index, _ = list(self._values.at_risk)[int(excess.argmax())]
        expression, year = self._values.entries[index]
        limit = abs(round(self.evaluate(rates, np.array([index]))[0]))
        return f"{expression} is {limit}" + (f" in {year}" if (excess > 1e-9).sum() == 1 else "")

    def stan_data(self) -> dict[str, Any]:
        at_risk = self._values.at_risk
        sizes = [ZERO_AT, *(index for index, _ in at_risk)]
        chances = [ZERO_AT, *(index for index, allowed in at_risk if allowed is Range.PROBABILITY)]
        degree, n_terms, n_values = self._factors.shape
        return {
            "n_values": n_values,
            "n_terms": n_terms,
            "degree": degree,
            "term_factor": self._factors.reshape(degree, -1) + 1,
            "term_weight": self._weights.ravel(),
            "n_probabilities": len(chances),
            "probability_at": np.array(chances) + 1,
            "n_sizes": len(sizes),
            "size_at": np.array(sizes) + 1,
        }
