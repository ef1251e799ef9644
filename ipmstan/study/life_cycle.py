"""A life cycle as matrices of rate expressions, and the merging of its stages."""

from collections.abc import Sequence
from dataclasses import dataclass

from ipmstan.study.polynomial import ZERO, Polynomial

Row = tuple[Polynomial, ...]


@dataclass(frozen=True)
class LifeCycle:
    """Matrices have a row for next year's stage and a column for this year's."""

    members: tuple[tuple[str, ...], ...]  # the stages, as written, that each stage stands for
    survival: tuple[Row, ...]
    births: tuple[Row, ...]
    immigrants: Row

    @property
    def stages(self) -> tuple[str, ...]:
        return tuple("+".join(names) for names in self.members)

    def total_survival(self, source: int) -> Polynomial:
        return sum((row[source] for row in self.survival), ZERO)

    def merged(self, counted: Sequence[frozenset[str]]) -> "LifeCycle":
        """Join the stages that neither the equations nor the counts tell apart."""
        groups: dict[object, list[int]] = {}
        for stage, names in enumerate(self.members):
            fate = tuple(row[stage] for row in self.survival + self.births)
            groups.setdefault((fate, tuple(names[0] in of for of in counted)), []).append(stage)
        if len(groups) == len(self.members):
            return self
        parts = list(groups.values())

        def joined(matrix: tuple[Row, ...]) -> tuple[Row, ...]:
            return tuple(
                tuple(sum((matrix[to][sources[0]] for to in part), ZERO) for sources in parts)
                for part in parts
            )

        return LifeCycle(
            tuple(tuple(name for stage in part for name in self.members[stage]) for part in parts),
            joined(self.survival),
            joined(self.births),
            tuple(sum((self.immigrants[stage] for stage in part), ZERO) for part in parts),
        ).merged(counted)


@dataclass(frozen=True)
class Growth:
    """One continuous population with density dependence and lognormal process error."""

    stage: str
    model: str  # ThetaLogistic, Ricker or Gompertz
    r: Polynomial
    capacity: Polynomial
    theta: Polynomial
    sigma: Polynomial

    @property
    def members(self) -> tuple[tuple[str, ...], ...]:
        return ((self.stage,),)

    @property
    def stages(self) -> tuple[str, ...]:
        return (self.stage,)

    def merged(self, counted: Sequence[frozenset[str]]) -> "Growth":
        return self
