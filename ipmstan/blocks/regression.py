"""One rate's regression: its coefficients, and its design matrix for any years and levels."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.values import Cell
from ipmstan.errors import InputError
from ipmstan.study.formulas import TIME_NAMES, Formula, Term, Variable
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import Name, Node, Number, Operation

MAX_COEFFICIENTS = 2000
# The start of the label of a replicate that was made from neighbouring years.
PSEUDO_REPLICATE = "pseudo-replicate "
_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}

# The variables that multiply to make a column, each with its level if it is a factor.
Column = tuple[tuple[Variable, str | None], ...]


class Regression:
    """Columns are coded as R codes them, for the years and levels that some data set uses.

    They run: the formula's terms, then thresholds, then random year effects.
    """

    def __init__(self, study: Specification, formula: Formula, users: Mapping[Cell, str]) -> None:
        self._study = study
        self.formula = formula
        self.cells = sorted(users)
        values = self._variable_values(users, None)
        self._levels = {
            variable: self._ordered(variable, set(labels))
            for variable, labels in values.items()
            if labels.dtype.kind != "f"
        }
        self._columns = self._useful(self._coded_columns(), values)
        self.effect_years = sorted({year for _, year in users}) if formula.random_year else []
        rate = formula.rate
        self.term_names = [f"{rate}.{_label(column)}" for column in self._columns]
        self.step_names = [f"{rate}.threshold[{n + 1}]" for n in range(len(formula.cut_names))]
        self.effect_names = [f"{rate}.z[{year}]" for year in self.effect_years]
        self.names = self.term_names + self.step_names + self.effect_names
        self.is_factor_term = [any(level for _, level in column) for column in self._columns]
        years = np.array([year for _, year in self.cells])
        self.matrix = np.hstack(
            [
                self._term_matrix(self._columns, values),
                self._steps(years),
                years[:, None] == np.array(self.effect_years, dtype=np.int64),
            ]
        )

    def terms_at(
        self, users: Mapping[Cell, str], covariates: Mapping[str, Mapping[int, Any]] | None = None
    ) -> Floats:
        """The term columns for other cells, in sorted order, with further covariate values."""
        values = self._variable_values(users, covariates)
        for variable, levels in self._levels.items():
            if unknown := set(values[variable]) - set(levels):
                raise InputError(
                    f"'{self.formula.rate}' has a value for each {variable.label},"
                    f" and the data give none for {min(unknown)}."
                )
        return self._term_matrix(self._columns, values, len(users))

    @property
    def cuts(self) -> Floats:
        if missing := [name for name in self.formula.cut_names if name not in self._study.fixed]:
            raise InputError(
                f"the threshold of '{self.formula.rate}' needs a cut. Fit the study to find it,"
                f" then add '{missing[0]}' to fixed."
            )
        return np.array([self._study.fixed[name] for name in self.formula.cut_names])

    def _steps(self, years: Any) -> Floats:
        if not self.formula.threshold:
            return np.zeros((len(years), 0))
        counts = threshold_counts(self._study, self.formula, years)
        return (counts[:, None] < self.cuts).astype(float)

    def _variable_values(
        self, users: Mapping[Cell, str], extra: Mapping[str, Mapping[int, Any]] | None
    ) -> dict[Variable, Any]:
        cells = sorted(users)
        factors = parsed(self._study).vocabulary.factors_of_rate[self.formula.rate]

        def named(name: str) -> Any:
            if name in factors:
                return np.array([symbol.levels[factors.index(name)] for symbol, _ in cells], object)
            covariates = self._study.covariates
            column_name = covariates.resolve(name) if covariates else None
            if name in TIME_NAMES and column_name is None:
                return np.array([year for _, year in cells], dtype=float)
            assert covariates is not None
            assert column_name is not None
            column = {**covariates.column(column_name), **(extra or {}).get(column_name, {})}
            if missing := [cell for cell in cells if cell[1] not in column]:
                years = sorted({year for _, year in missing})
                listed = ", ".join(map(str, years[:8])) + (", ..." if len(years) > 8 else "")
                raise InputError(
                    f"{covariates.source} has no value of '{column_name}' for {listed}, where"
                    f" {users[missing[0]]} needs the rate '{self.formula.rate}'."
                )
            found = [column[year] for _, year in cells]
            return np.array(found, dtype=object if isinstance(found[0], str) else float)

        def computed(node: Node) -> Any:
            if isinstance(node, Number):
                return np.full(len(cells), node.value)
            if isinstance(node, Name):
                return named(node.name)
            assert isinstance(node, Operation)
            left, right = computed(node.left), computed(node.right)
            if left.dtype.kind != "f" or right.dtype.kind != "f":
                raise InputError(f'"{self.formula.text}": I() cannot do arithmetic on text.')
            with np.errstate(all="ignore"):
                return _ARITHMETIC[node.operator](left, right)

        values = {}
        for variable in self.formula.variables:
            value = computed(variable.node)
            if value.dtype.kind == "f" and not (usable := np.abs(value) < 1e100).all():
                year = cells[int(usable.argmin())][1]
                raise InputError(f'"{self.formula.text}": {variable.label} is no number in {year}.')
            if variable.as_factor and value.dtype.kind == "f":
                value = np.array([f"{number:.12g}" for number in value], dtype=object)
            values[variable] = value
        return values

    def _ordered(self, variable: Variable, used: set[str]) -> list[str]:
        if variable.label in self._study.factors:
            return [level for level in self._study.factors[variable.label] if level in used]
        try:
            return sorted(used, key=float)
        except ValueError:
            return sorted(used)

    def _coded_columns(self) -> list[Column]:
        """A factor drops its first level when the rest of its term is already in the model."""
        present: list[frozenset[Variable]] = [frozenset()] if self.formula.intercept else []
        columns: list[Column] = [()] if self.formula.intercept else []
        for term in self.formula.terms:
            choices = [self._choices(variable, term, present) for variable in term]
            if len(columns) + np.prod([float(len(each)) for each in choices]) > MAX_COEFFICIENTS:
                raise InputError(
                    f'"{self.formula.text}" has more than the limit of'
                    f" {MAX_COEFFICIENTS} coefficients."
                )
            for levels in itertools.product(*reversed(choices)):
                columns.append(tuple(zip(term, reversed(levels), strict=True)))
            present.append(frozenset(term))
            if len(term) == 1 and term[0] in self._levels:
                present.append(frozenset())
        return columns

    def _choices(
        self, variable: Variable, term: Term, present: list[frozenset[Variable]]
    ) -> Sequence[str | None]:
        if variable not in self._levels:
            return [None]
        return self._levels[variable][frozenset(term) - {variable} in present :]

    def _useful(self, columns: list[Column], values: Mapping[Variable, Any]) -> list[Column]:
        """Leave out interactions of factors that the cells in use do not distinguish."""
        if not any(len(column) > 1 for column in columns):
            return columns
        indicators = [tuple(part for part in column if part[1] is not None) for column in columns]
        matrix = self._term_matrix(indicators, values)
        kept = []
        spans: dict[frozenset[Variable], Floats] = {}
        for column, indicator in zip(columns, matrix.T, strict=True):
            slopes = frozenset(variable for variable, level in column if level is None)
            span = spans.get(slopes, np.zeros((len(matrix), 0)))
            new = indicator - span @ (span.T @ indicator)
            if is_new := np.linalg.norm(new) > 1e-6:
                spans[slopes] = np.column_stack([span, new / np.linalg.norm(new)])
            if is_new or len(column) < 2:
                kept.append(column)
        return kept

    def _term_matrix(
        self, columns: list[Column], values: Mapping[Variable, Any], n_rows: int | None = None
    ) -> Floats:
        matrix = np.ones((len(self.cells) if n_rows is None else n_rows, len(columns)))
        for at, column in enumerate(columns):
            for variable, level in column:
                matrix[:, at] *= values[variable] if level is None else values[variable] == level
        return matrix


def threshold_counts(study: Specification, formula: Formula, wanted: Any) -> Floats:
    """The count that a threshold compares with its cuts in each of these years.

    That is the year's mean count, interpolated in a gap, and the nearest count past either end.
    """
    assert formula.threshold is not None
    table = next(each.table for each in study.counts if each.name == formula.threshold.counts)
    if len({name for counts in study.counts for name in counts.table.series}) > 1:
        raise InputError(f'"{formula.text}": a threshold cannot be used with several series.')
    real = np.array([not label.startswith(PSEUDO_REPLICATE) for label in table.replicates])
    years, at = np.unique(table.years[real], return_inverse=True)
    means = np.bincount(at, table.counts[real]) / np.bincount(at)
    return np.asarray(np.interp(wanted, years, means))


def _label(column: Column) -> str:
    parts = [v.label if level is None else f"{v.label}[{level}]" for v, level in column]
    return ":".join(parts) or "Intercept"
