"""The rates of the years to come, for each draw of the coefficients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.blocks.design import inverse_link
from ipmstan.blocks.regression import Regression
from ipmstan.errors import InputError
from ipmstan.projection.assumptions import RESAMPLE, Assumption, assumption, future_covariates
from ipmstan.projection.scenarios import matching
from ipmstan.study.formulas import TIME_NAMES
from ipmstan.study.polynomial import Symbol

LINK_RANGES = {"logit": (0.0, 1.0), "log": (0.0, np.inf), "identity": (-np.inf, np.inf)}


class Future:
    """Rates run in the order of `symbols`. Making one refuses at once if anything is missing."""

    def __init__(
        self,
        block: Block,
        symbols: Sequence[Symbol],
        years: Sequence[int],
        covariates: Any,
        rates: Any,
    ) -> None:
        self._block, self._symbols, self.years = block, symbols, years
        if strays := [each for each in symbols if each.name not in block.design.regressions]:
            raise InputError(f"The counts span no year, so nothing is known of '{strays[0]}'.")
        self._regressions = [block.design.regressions[symbol.name] for symbol in symbols]
        self.links = [each.formula.link for each in self._regressions]
        self._past = self._past_years()
        # Where the series end in different years, the years that another series saw are known.
        self._unknown = sorted(set(years) - set(self._past))
        self._given = self._given_rates(rates)
        self._covariates = future_covariates(
            covariates, block.study.covariates, self._used_covariates(), self._unknown
        )
        # By past year if any covariate is resampled, then by year and term.
        self._terms = {
            at: self._future_terms(symbol, self._regressions[at])
            for at, symbol in enumerate(symbols)
            if at not in self._given
        }

    def weather(self, natural: Floats, year: int, generator: np.random.Generator) -> Floats:
        """One year's rates on their link scales, before thresholds; given rates as they are."""
        position = self._block.coefficients.position
        past = generator.integers(len(self._past), size=len(natural))
        effects = self._year_effects(natural, year, generator)
        found = np.empty((len(natural), len(self._symbols)))
        for at, terms in self._terms.items():
            regression = self._regressions[at]
            slopes = natural[:, [position[name] for name in regression.term_names]]
            rows = terms[past % len(terms), year - self.years[0]]
            found[:, at] = (rows * slopes).sum(axis=1) + effects.get(regression.formula.rate, 0)
        for at, given in self._given.items():
            if year in self._past:  # a series that ended early is catching up with the others
                found[:, at] = self._fitted(at, natural, np.full_like(past, self._past.index(year)))
            elif isinstance(given, str):
                found[:, at] = self._fitted(at, natural, past)
            else:
                found[:, at] = given[year]
        return found

    def rates(self, weather: Floats, natural: Floats, counted: Floats) -> Floats:
        """`counted` is each count data set's expected value, which thresholds follow."""
        rates, position = weather.copy(), self._block.coefficients.position
        names = [counts.name for counts in self._block.study.counts]
        for at in self._terms:
            regression = self._regressions[at]
            if threshold := regression.formula.threshold:
                below = counted[:, [names.index(threshold.counts)]] < regression.cuts
                steps = natural[:, [position[name] for name in regression.step_names]]
                rates[:, at] += (below * steps).sum(axis=1)
            rates[:, at] = inverse_link(self.links[at], rates[:, at])
        return rates

    def _fitted(self, at: int, natural: Floats, past: Ints) -> Floats:
        """A rate as it was fitted, in one past year for each draw."""
        design, position = self._block.design, self._block.coefficients.position
        symbol, scaled = self._symbols[at], natural.copy()
        if effects := [position[name] for name in self._regressions[at].effect_names]:
            scaled[:, effects] *= natural[:, [position[f"{symbol.name}.sd"]]]
        rows = design.matrix[[design.row_of[symbol, year] for year in self._past]]
        return inverse_link(self.links[at], (rows[past] * scaled).sum(axis=1))

    def _year_effects(
        self, natural: Floats, year: int, generator: np.random.Generator
    ) -> dict[str, Floats]:
        """The levels of a rate share its effect, which is new unless the data tell of this year."""
        position, effects = self._block.coefficients.position, {}
        for rate in dict.fromkeys(self._symbols[at].name for at in self._terms):
            if f"{rate}.sd" in position:
                known = position.get(f"{rate}.z[{year}]")
                score = generator.normal(size=len(natural)) if known is None else natural[:, known]
                effects[rate] = natural[:, position[f"{rate}.sd"]] * score
        return effects

    def _given_rates(self, rates: Any) -> dict[int, Assumption]:
        if not isinstance(rates, Mapping | None):
            raise InputError('rates: give values by name, as in {"fecundity": "resample"}.')
        given = {}
        for name, entry in (rates or {}).items():
            place = f"rates, '{name}'"
            values = assumption(entry, place, self._unknown)
            for at in matching(str(name), self._symbols, "rates"):
                given[at] = values
                if isinstance(values, str):
                    continue
                low, high = LINK_RANGES[self.links[at]]
                if missing := [year for year in self._unknown if year not in values]:
                    raise InputError(f"{place}: there is no value for {missing[0]}.")
                if not all(low <= value <= high for value in values.values()):
                    limits = "between 0 and 1" if high == 1 else "zero or more"
                    raise InputError(f"{place}: its values must be {limits}.")
        return given

    def _columns_of(self, regression: Regression) -> list[str]:
        study = self._block.study
        names = [name for each in regression.formula.variables for name in each.names]
        resolved = [study.covariates.resolve(name) for name in names] if study.covariates else []
        return [name for name in resolved if name]

    def _used_covariates(self) -> list[str]:
        modelled = [each for at, each in enumerate(self._regressions) if at not in self._given]
        return list(dict.fromkeys(name for each in modelled for name in self._columns_of(each)))

    def _past_years(self) -> list[int]:
        """The years to resample. One serves all the rates at once, which keeps their relations."""
        censuses = self._block.censuses
        steps: Ints = censuses.years[~censuses.is_first] - 1
        return sorted(set(steps.tolist())) or [self.years[0] - 1]

    def _future_terms(self, symbol: Symbol, regression: Regression) -> Floats:
        own, rate = self._block.study.covariates, symbol.name
        users = {(symbol, year): "the projection" for year in self.years}
        columns = self._columns_of(regression)
        given = {n: v for n, v in self._covariates.items() if not isinstance(v, str)}
        drawn = {
            name: own.column(name)
            for name in columns
            if own and self._covariates.get(name) == RESAMPLE
        }
        try:
            return np.array(
                [
                    regression.terms_at(
                        users,
                        given
                        | {n: dict.fromkeys(self._unknown, v[past]) for n, v in drawn.items()},
                    )
                    for past in (self._past if drawn else self._past[:1])
                ]
            )
        except InputError as error:
            variables = regression.formula.variables
            if any(each.as_factor and each.label in TIME_NAMES for each in variables):
                raise InputError(
                    f"'{rate}' has a value for each year, so the projection needs its future ones."
                    f' Give a number, a value for each year, or "{RESAMPLE}" to draw past years:'
                    f' rates={{"{rate}": "{RESAMPLE}"}}, or --rate {rate}={RESAMPLE}.'
                ) from None
            raise self._missing_covariates(error) from None

    def _missing_covariates(self, otherwise: InputError) -> InputError:
        """All of them in one message."""
        own, gaps = self._block.study.covariates, {}
        for name in self._used_covariates():
            if own and not isinstance(given := self._covariates.get(name, {}), str):
                known = {*own.column(name), *given}
                if missing := [year for year in self.years if year not in known]:
                    gaps[name] = missing
        if not gaps:
            return otherwise
        spans = [
            f"'{name}' for {years[0]}" + (f" to {years[-1]}" if len(years) > 1 else "")
            for name, years in gaps.items()
        ]
        name = next(iter(gaps))
        return InputError(
            f"The projection needs future covariates: {', '.join(spans)}. Give a table with a year"
            " column (covariates=TABLE, or --covariates FILE). Or give each a value, or"
            f' "{RESAMPLE}" to draw past years: covariates={{"{name}": "{RESAMPLE}"}}, or'
            f" --covariate {name}={RESAMPLE}."
        )
