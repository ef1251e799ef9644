"""Which coefficients the data can tell apart, read from the curvature of the likelihood."""

import dataclasses
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ipmstan.arrays import Floats
from ipmstan.checks.refits import require_convergence
from ipmstan.errors import Notice
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.fit import Fit
from ipmstan.inference.notices import linked_groups, listed
from ipmstan.report.notebook import NotebookDisplay
from ipmstan.report.plain import FORMAT_VERSION, plain, table_record

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A standard error this large on the link scale lets a probability run from 0.02 to 0.98.
WEAK = 2.0
_LEADING = 0.3


@dataclass(frozen=True, eq=False, repr=False)
class Redundancy(NotebookDisplay):
    """What `Fit.redundancy` gives. `rank` of the `n_coefficients` can be estimated.

    `groups` are the sets of confounded coefficients. `table` has each coefficient's status and
    group. `directions` has the likelihood's axes, least certain first, each with its `se` on the
    link scale. `rates` has the yearly rates that cannot be estimated.
    """

    method: str
    engine: str
    n_coefficients: int
    rank: int
    groups: tuple[tuple[str, ...], ...]
    table: pd.DataFrame
    directions: pd.DataFrame
    rates: pd.DataFrame
    warnings: tuple[Notice, ...]
    seconds: float

    def summary(self) -> str:
        from ipmstan.report.profiles import redundancy_summary

        return redundancy_summary(self)

    def plot(self) -> "Figure":
        """The standard error along each axis of the likelihood."""
        from ipmstan.report.profiles import plot_directions

        return plot_directions(self)

    def to_dict(self) -> dict[str, Any]:
        """What `ipmstan redundancy --json` prints."""
        record = {"format_version": FORMAT_VERSION, **vars(self)}
        record["warnings"] = [dataclasses.asdict(notice) for notice in self.warnings]
        return plain(
            record | {n: table_record(record[n]) for n in ("table", "directions", "rates")}
        )

    def __repr__(self) -> str:
        return self.summary()


def redundancy(fit: Fit) -> Redundancy:
    """The rank of the model at its estimates, and which coefficients and rates are confounded.

    It is numerical, so it finds what these data cannot tell apart as well as what no data could.
    """
    began = time.perf_counter()
    require_convergence(fit, "its rank cannot be measured")
    estimates = fit._estimates
    names = np.array(estimates.free_names, dtype=object)
    groups = [tuple(names[g]) for g in linked_groups(estimates, estimates.optimum.redundant)]
    table = fit.coefficients.query("status != 'fixed'")[["status"]]
    number_of = {name: str(at + 1) for at, group in enumerate(groups) for name in group}
    table["group"] = [number_of.get(name, "") for name in table.index]
    directions, rates = _directions(estimates), fit.rates()
    warnings = [each for each in fit.warnings if each.code in ("redundant", "boundary")]
    if weak := directions.query("kind == 'weak'")["coefficients"].tolist():
        involved = tuple(dict.fromkeys(name for each in weak for name in each))
        message = (
            f"The data say little about {listed(involved)}: some combination of them has a"
            f" standard error above {WEAK:g} on the link scale. Look at their profiles."
        )
        warnings.append(Notice("weak", message, involved))
    return Redundancy(
        method=fit.method,
        engine=fit.engine,
        n_coefficients=len(table),
        rank=len(table) - estimates.optimum.redundant.shape[1],
        groups=tuple(groups),
        table=table,
        directions=directions.assign(coefficients=directions["coefficients"].map(", ".join)),
        rates=rates.loc[rates["status"] == "redundant", ["rate", "levels", "year"]].reset_index(
            drop=True
        ),
        warnings=tuple(warnings),
        seconds=time.perf_counter() - began,
    )


def _directions(estimates: Estimates) -> pd.DataFrame:
    """The principal axes are those of the rates on their link scales, whatever the coding."""
    optimum, geometry = estimates.optimum, estimates.geometry
    root = optimum.covariance_root
    axes = (
        root @ np.linalg.svd(geometry.matrix @ root, full_matrices=False)[2].T
        if root.size
        else root
    )

    def leading(direction: Floats, least: float) -> list[str]:
        weights = np.abs(direction) * geometry.column_sizes
        order = np.argsort(-weights, kind="stable")
        return [estimates.free_names[at] for at in order if weights[at] >= least * weights.max()]

    rows = [("redundant", np.nan, leading(each, 1e-3)) for each in optimum.redundant.T]
    rows += [("boundary", np.nan, leading(each, 1e-3)) for each in optimum.boundary.T]
    errors = geometry.sizes(axes)
    rows += [
        ("weak" if errors[at] > WEAK else "estimable", errors[at], leading(axes[:, at], _LEADING))
        for at in np.argsort(-errors)
    ]
    return pd.DataFrame(rows, columns=["kind", "se", "coefficients"])
