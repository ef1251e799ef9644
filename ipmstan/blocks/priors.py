"""The prior of every free coefficient: the study's own where it gives one, or else the default."""

import dataclasses
import re
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.coefficients import Coefficient
from ipmstan.blocks.default_priors import default_priors, first_sizes
from ipmstan.blocks.sampled import Sampled
from ipmstan.errors import InputError, suggestion
from ipmstan.study.priors import FAMILIES, Prior, parse_prior
from ipmstan.study.syntax import explaining

_LEVELS = re.compile(r"\[[^\]]*\]")
_LEAST_MASS = 1e-9
_UNIT_OF_FIRST_COUNT = 0.1


class Priors:
    """Lists run by free coefficient. A prior's subject is its coefficient, except that the default
    of an intercept is on the intercept at the means of the covariates.
    """

    def __init__(self, block: Block, n_clones: int = 1) -> None:
        coefficients, defaults = block.coefficients, default_priors(block)
        self.names = coefficients.free_names
        place = {name: at for at, name in enumerate(self.names)}
        self.each: list[Prior] = []
        self._means = np.zeros((len(place), len(place)))
        self._offsets = np.zeros(len(place))
        with explaining(f"{block.study.source}: priors"):
            self.given = _given(block)
            for at, coefficient in enumerate(coefficients.free):
                default = defaults[coefficient.name]
                prior = self.given.get(coefficient.name)
                if prior is None:
                    prior = parse_prior(default.text)
                    for slope, mean in default.covariate_means.items():
                        if slope in place:
                            self._means[at, place[slope]] = mean
                        else:
                            self._offsets[at] += mean * coefficients.fixed[slope]
                self.each.append(_within_range(prior, coefficient))
        self.is_centred = self._means.any(axis=1) | (self._offsets != 0)
        low, high = np.array([(each.low, each.high) for each in self.each]).reshape(-1, 2).T
        self.sampled = Sampled(coefficients, low, high, _units(block), n_clones)

    def subjects(self, free_values: Floats) -> Floats:
        return free_values + free_values @ self._means.T + self._offsets

    def shares_below(self, free_values: Floats) -> Floats:
        """Each prior's distribution function at its subject, for rows of values."""
        shares = self.subjects(free_values)
        for at, prior in enumerate(self.each):
            low, high = prior.distribution.cdf([prior.low, prior.high])
            shares[:, at] = (prior.distribution.cdf(shares[:, at]) - low) / (high - low)
        return shares

    def at_shares(self, shares: Floats) -> Floats:
        """The inverse of `shares_below`. Uniform shares give draws from the prior."""
        subjects = np.empty(shares.shape)
        for prior in set(self.each):
            columns = [each == prior for each in self.each]
            distribution = prior.distribution
            low, high = distribution.cdf([prior.low, prior.high])
            found = distribution.ppf(low + (high - low) * shares[:, columns])
            subjects[:, columns] = np.clip(found, prior.low, prior.high)
        # Slopes are never centred themselves, so one subtraction undoes the centring.
        return subjects - subjects @ self._means.T - self._offsets

    def rough_root(self) -> Floats:
        """Columns that are about a prior standard deviation of the sampled vector each."""
        sds = np.array([1.0 if np.isfinite(each.low) else each.scale for each in self.each])
        sds[self.sampled.soft] = 1 / _UNIT_OF_FIRST_COUNT
        root = np.diag(sds[self.sampled.coefficient_of])
        is_plain = ~np.isfinite([each.low for each in self.each])
        root[: len(sds), : len(sds)] -= self._means * sds * is_plain
        return root

    def stan_data(self) -> dict[str, Any]:
        settings = np.array([(p.location, p.scale, *p.shapes, 1, 1)[:4] for p in self.each], float)
        settings = settings.reshape(-1, 4)
        settings[:, 0] -= self._offsets
        of = self.sampled.coefficient_of
        families = np.array([FAMILIES.index(each.family) for each in self.each], dtype=np.int64)[of]
        order = np.argsort(families, kind="stable")
        centred, slopes = (np.flatnonzero(self._means.any(axis=axis)) for axis in (1, 0))
        return self.sampled.stan_data() | {
            "with_priors": 1,
            "n_centred": len(centred),
            "centred_at": centred + 1,
            "n_slopes": len(slopes),
            "slope_at": slopes + 1,
            "covariate_mean": self._means[np.ix_(centred, slopes)],
            "priors_before": np.searchsorted(families[order], np.arange(len(FAMILIES))),
            "prior_at": order + 1,
            "prior_setting": settings[of[order]],
        }


def _units(block: Block) -> Floats:
    """Counts tie down sums of first sizes, and logs would bend those straight ridges. With unknown
    detection they tie down products, which logs straighten.
    """
    units = {}
    if block.first_census.coefficients and not block.expressions.rates_in(
        block.counts.detection_at
    ):
        for names, size in zip(block.first_census.names, first_sizes(block), strict=True):
            units.update(dict.fromkeys(names, _UNIT_OF_FIRST_COUNT * size))
    return np.array([units.get(name, 0.0) for name in block.coefficients.free_names])


def _given(block: Block) -> dict[str, Prior]:
    """A name without its levels, such as p.year, stands for all of them that are not named."""
    valid = [each.name for each in block.coefficients.listed if each.kind != "effect"]
    whole: dict[str, Prior] = {}
    single: dict[str, Prior] = {}
    for key, text in block.study.priors.items():
        members = [key] if key in valid else [n for n in valid if _LEVELS.sub("", n) == key]
        if not members:
            trouble = f"there is no coefficient '{key}'."
            if _LEVELS.sub("", key).endswith(".z"):
                trouble = f"'{key}' is standard normal. Give a prior for the rate's sd instead."
            elif _LEVELS.sub("", key).endswith(".cut"):
                trouble = f"'{key}' is held at one value in sampling, so it takes no prior."
            raise InputError(f"{trouble} {suggestion(key, valid)}")
        with explaining(key, text):
            (single if key in valid else whole).update(dict.fromkeys(members, parse_prior(text)))
    return whole | single


def _within_range(prior: Prior, coefficient: Coefficient) -> Prior:
    limit = coefficient.lower_limit
    if limit is None or limit <= prior.low:
        return prior
    if prior.high <= limit or prior.distribution.sf(limit) < _LEAST_MASS:
        raise InputError(
            f"{coefficient.name} must be above {limit:g}, where {prior.text} has no weight."
        )
    return dataclasses.replace(prior, low=limit)
