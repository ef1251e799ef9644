"""Expressions of rates, such as "fecundity * phi[first, female] / 2"."""

from collections.abc import Collection, Mapping, Sequence

from ipmstan.errors import InputError, suggestion
from ipmstan.study import syntax
from ipmstan.study.formulas import Formula
from ipmstan.study.polynomial import Polynomial, Symbol
from ipmstan.study.syntax import Call, Name, Node, Number


class Vocabulary:
    """The rates and factor levels that a study's expressions may name."""

    def __init__(
        self, formulas: Mapping[str, Formula], factors: Mapping[str, Sequence[str]]
    ) -> None:
        self._factor_of = {level: name for name, levels in factors.items() for level in levels}
        self._factors = factors
        self.factors_of_rate = {
            rate: [name for name in factors if any(v.label == name for v in formula.variables)]
            for rate, formula in formulas.items()
        }

    def read(self, text: str, group: str | None = None) -> Polynomial:
        """An expression, its rates taking the group's level unless they name another."""
        return self.polynomial(syntax.parse(text), group=group)

    def polynomial(
        self, node: Node, *, group: str | None = None, stages: Collection[str] = ()
    ) -> Polynomial:
        if isinstance(node, Number):
            return Polynomial.number(node.value)
        if isinstance(node, Name):
            if node.name in stages and not node.levels:
                return Polynomial.symbol(Symbol(node.name))
            return Polynomial.symbol(self._rate(node, group, stages))
        if isinstance(node, Call):
            raise InputError(f"an expression of rates cannot use the function {node.function}().")
        if node.operator not in "+-*/":
            raise InputError(
                f"an expression of rates cannot use '{node.operator}'. It allows + - *, brackets"
                " and division by a number."
            )
        left = self.polynomial(node.left, group=group, stages=stages)
        right = self.polynomial(node.right, group=group, stages=stages)
        if node.operator == "/":
            if not right.constant:
                raise InputError("you can divide only by a number, and not by zero.")
            return left * Polynomial.number(1 / right.constant)
        if node.operator == "*":
            return left * right
        return left + (right if node.operator == "+" else right * Polynomial.number(-1))

    def factor_of(self, level: str) -> str:
        if level not in self._factor_of:
            raise InputError(
                f"'{level}' is not a level of any of the study's factors."
                f" {suggestion(level, self._factor_of)}"
            )
        return self._factor_of[level]

    def _rate(self, node: Name, group: str | None, stages: Collection[str]) -> Symbol:
        if node.name not in self.factors_of_rate:
            kind = "rate or stage" if stages else "rate"
            known = [*self.factors_of_rate, *stages]
            raise InputError(f"there is no {kind} '{node.name}'. {suggestion(node.name, known)}")
        chosen = {self.factor_of(level): level for level in node.levels}
        if len(chosen) < len(node.levels):
            raise InputError(f"{syntax.written(node)} names two levels of one factor.")
        if group is not None:
            chosen.setdefault(self.factor_of(group), group)
        for factor in self.factors_of_rate[node.name]:
            if factor not in chosen:
                raise InputError(
                    f"'{node.name}' differs by {factor}, so name a level,"
                    f" as in {node.name}[{self._factors[factor][0]}]."
                )
        return Symbol(node.name, tuple(chosen[f] for f in self.factors_of_rate[node.name]))
