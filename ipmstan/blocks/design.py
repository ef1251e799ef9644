"""All the regressions together: every rate in every year, from the coefficients."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.coefficients import UNIT, Coefficients
from ipmstan.blocks.regression import Regression
from ipmstan.study.formulas import LINKS


def inverse_link(link: str, linear: Floats) -> Floats:
    with np.errstate(over="ignore"):
        if link == "logit":
            return 1 / (1 + np.exp(-linear))
        return np.exp(linear) if link == "log" else linear


class Design:
    """A row per cell, in order of link, and a column per coefficient."""

    def __init__(self, regressions: Sequence[Regression], coefficients: Coefficients) -> None:
        self.regressions = {each.formula.rate: each for each in regressions}
        ordered = sorted(regressions, key=lambda each: LINKS.index(each.formula.link))
        self.cells = [cell for regression in ordered for cell in regression.cells]
        self.row_of = {cell: row for row, cell in enumerate(self.cells)}
        self.links = np.array([each.formula.link for each in ordered for _ in each.cells], str)
        self.matrix = np.zeros((len(self.cells), len(coefficients.names)))
        self.rows: dict[str, slice] = {}
        for regression in ordered:
            first = self.row_of[regression.cells[0]]
            rows = self.rows[regression.formula.rate] = slice(first, first + len(regression.cells))
            self.matrix[rows, [coefficients.position[name] for name in regression.names]] = (
                regression.matrix
            )
        self._scales = {
            at: coefficients.position[each.scaled_by]
            for at, each in enumerate(coefficients.listed)
            if each.scaled_by != UNIT
        }

    def linear(self, natural: Floats) -> Floats:
        """Each cell on its link scale, from coefficients along the last axis."""
        effects = np.array(natural)
        effects[..., list(self._scales)] *= natural[..., list(self._scales.values())]
        return effects @ self.matrix.T

    def rates(self, linear: Floats) -> Floats:
        rates = np.empty_like(linear)
        for link in LINKS:
            rates[..., self.links == link] = inverse_link(link, linear[..., self.links == link])
        return rates

    def stan_data(self) -> dict[str, Any]:
        used = self.matrix != 0
        width = max(1, int(used.sum(axis=1).max(initial=0)))
        columns = np.argsort(~used, axis=1, kind="stable")[:, :width]
        entries = np.take_along_axis(self.matrix, columns, axis=1)
        if not self.matrix.shape[1]:
            columns, entries = np.full((len(used), 1), -2), np.zeros((len(used), 1))
        return {
            "n_logit": int((self.links == "logit").sum()),
            "n_log": int((self.links == "log").sum()),
            "n_rates": len(self.cells),
            "design_width": width,
            "design_column": columns.T.ravel() + 3,
            "design_entry": entries.T.ravel(),
        }
