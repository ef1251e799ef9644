"""A study: a life cycle, its rates and its data."""

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ipmstan.errors import InputError, suggestion
from ipmstan.lazy import LazyMethod
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.study.specification import KEYS, Specification

if TYPE_CHECKING:
    from ipmstan.engines.protocol import Engine
    from ipmstan.inference.fit import Fit


class Study(Specification, NotebookDisplay):
    """A life cycle, its rates and its data. It cannot be changed; `replace` makes a copy.

    The arguments are the keys of a study file, with pandas tables in place of files.
    """

    def replace(self, **changes: Any) -> "Study":
        """A copy with some keys replaced, as in ``study.replace(initial="vague")``."""
        for key in changes:
            if key not in KEYS:
                raise InputError(f"A study has no key '{key}'. {suggestion(key, KEYS)}")
        return Study(**self._arguments() | changes)

    def fit(
        self,
        method: str | None = None,
        *,
        engine: "str | Engine" = "embedded",
        start: Mapping[str, float] | None = None,
        strides: Mapping[str, float] | None = None,
        bounds: Mapping[str, tuple[float, float]] | None = None,
    ) -> "Fit":
        """Fit by maximum likelihood.

        `method` is "kalman" or "exact"; without it, the exact likelihood is used where it applies.
        `start` gives starting values by coefficient. `strides` and `bounds` set the exact
        likelihood's lattice by hand, by stage. None of the three is needed.
        """
        from ipmstan.inference.fitting import fit_study

        return fit_study(self, method, engine=engine, start=start, strides=strides, bounds=bounds)

    def simulate(self, coefficients: Mapping[str, float], *, seed: int | None = None) -> "Study":
        """The same study with new data, simulated at these coefficients."""
        from ipmstan.simulation.studies import simulate_study

        return simulate_study(self, coefficients, seed)

    sample = LazyMethod("ipmstan.inference.sampling", "sample")
    sample_prior = LazyMethod("ipmstan.inference.prior_predictive", "sample_prior")
    clone_data = LazyMethod("ipmstan.checks.cloning", "clone_data")
    export = LazyMethod("ipmstan.export.folder", "export")
    fit_grid = LazyMethod("ipmstan.checks.grid", "fit_grid")
    fit_by_stride = LazyMethod("ipmstan.checks.strides", "fit_by_stride")
    fit_with_remedy = LazyMethod("ipmstan.inference.remedies", "fit_with_remedy")
    simulation_study = LazyMethod("ipmstan.checks.simulation_study", "simulation_study")

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(Study, **self._arguments()), ()

    def __repr__(self) -> str:
        names = ", ".join(data_set.name for data_set in self.data_sets)
        return f"<Study {self.title or self.source!r}: {names}>"
