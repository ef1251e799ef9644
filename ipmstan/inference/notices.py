"""The warnings that go with a maximum-likelihood fit, in plain words."""

import numpy as np

from ipmstan.arrays import Flags, Floats
from ipmstan.blocks.block import Block
from ipmstan.blocks.coefficients import NONE
from ipmstan.errors import Notice
from ipmstan.inference.estimates import Estimates
from ipmstan.inference.exact import TOLERANCE
from ipmstan.study.life_cycle import Growth
from ipmstan.study.specification import parsed

_MOST_LISTED = 12
_INDEX_LIKE = 5
_LONG_GAP = 20
_CYCLING = 2  # r times theta
_MOST_GROUPS = 5  # with a warning each
_ARBITRARY = (
    "other values fit just as well, so the estimates are arbitrary."
    " Fix a coefficient, simplify the model or add data."
)


def about_estimates(estimates: Estimates) -> list[Notice]:
    optimum = estimates.optimum
    if not optimum.converged:
        return [_not_converged(estimates)]
    found = []
    if optimum.boundary.size:
        names = _named(estimates, estimates.on_boundary)
        limits = [phrase for way in optimum.boundary.T for phrase in _limits(estimates, way)]
        message = (
            f"Estimates lie on a boundary: {listed(sorted(set(limits)))}. So {listed(names)}"
            " can have no standard error. The other standard errors hold them there."
        )
        message += _about_initial_sizes(estimates)
        found.append(Notice("boundary", message + _about_zero_variance(estimates), names))
    groups = [_named(estimates, group) for group in linked_groups(estimates, optimum.redundant)]
    if len(groups) > _MOST_GROUPS:
        names = tuple(name for group in groups for name in group)
        message = (
            f"The data cannot tell apart the coefficients in each of {len(groups)} groups, among"
            f" them {listed(max(groups, key=len))}: {_ARBITRARY} fit.redundancy() and"
            " `ipmstan redundancy` list them all."
        )
        return [*found, Notice("redundant", message, names)]
    for names in groups:
        trouble = "cannot tell apart" if len(names) > 1 else "say nothing about"
        found.append(
            Notice("redundant", f"The data {trouble} {listed(names)}: {_ARBITRARY}", names)
        )
    return found


def about_study(block: Block) -> list[Notice]:
    named = {name.partition(".")[0] for name in block.coefficients.names}
    found = [
        Notice("unused_rate", f"Nothing uses the rate '{rate}', so it was not estimated.")
        for rate in parsed(block.study).formulas
        if rate not in block.design.rows and rate not in named
    ]
    for name in dict.fromkeys(
        grid.data_set.name
        for grid in block.arrays
        if grid.data_set.kind == "recaptures" and (grid.theta_names != NONE).any()
    ):
        message = (
            f"An m-array forgets how long an animal had lived before its release, so in '{name}'"
            " overdispersed survival starts afresh at each release."
        )
        found.append(Notice("approximate", message))
    found += _about_years(block)
    for counts in () if block.is_growth else block.study.counts:
        seen = counts.table.counts
        if counts.detection is None and seen.mean() < _INDEX_LIKE and (seen % 1 > 0).any():
            message = (
                f"The counts '{counts.name}' look like an index, but are taken as numbers of"
                " animals. Give them a detection, such as 0.001 if 1 stands for 1,000 animals."
            )
            found.append(Notice("index", message))
    if block.method == "kalman" and block.has_very_few:
        message = (
            "The counts fall to almost no animals, where the Kalman approximation is poor. Its"
            " estimates, log-likelihood and AIC may be far out."
        )
        found.append(Notice("approximate", message))
    for rate, regression in block.design.regressions.items():
        if threshold := regression.formula.threshold:
            counted = next(c.table.years for c in block.study.counts if c.name == threshold.counts)
            years = sorted({year for _, year in regression.cells})
            if outside := [str(y) for y in years if not counted.min() <= y <= counted.max()]:
                message = (
                    f"The counts do not reach {listed(outside)}, so the threshold of '{rate}'"
                    " takes the nearest count there."
                )
                found.append(Notice("approximate", message))
    return found


def about_cycles(estimates: Estimates) -> list[Notice]:
    """A cycling population can cross a gap by routes too far apart for any window to hold."""
    block = estimates.block
    if not (isinstance(block.population, Growth) and block.population.model != "Gompertz"):
        return []
    r, _, theta, _ = block.values(estimates.optimum.point)[block.dynamics.growth_at].T
    is_unseen = ~np.isin(np.arange(len(block.censuses)), block.counts.census)
    if not (is_unseen & (r * theta > _CYCLING)).any():
        return []
    message = (
        "The population cycles or is chaotic, and some years have no count. A rare route through"
        " those years may have been missed, which would put the log-likelihood slightly too low."
    )
    return [Notice("approximate", message)]


def _about_years(block: Block) -> list[Notice]:
    """Signs of a mistyped year, or of tables that number their years differently."""
    found, years = [], block.censuses.years
    counted = np.unique(block.counts.census)
    if len(counted) > 2 and (gaps := np.diff(counted)).max() > max(len(counted), _LONG_GAP):
        before, after = years[counted[gaps.argmax() : gaps.argmax() + 2]]
        found.append(f"There is no count between {before} and {after}. Check those years.")
    others = [grid.years for grid in block.arrays]
    others += [broods.data_set.table.years for broods in block.broods]
    if len(years) > 1 and others and not np.isin(np.concatenate(others), years).any():
        found.append("The counts have no year in common with the other data. Check their years.")
    for grid in block.arrays:
        seen, at_once = (
            grid.fates[:, :-1],
            grid.years == grid.array.cohort_years[grid.cohorts, None],
        )
        is_shifted = grid.years[0] not in grid.array.years and not seen[at_once].any()
        if grid.data_set.kind == "recoveries" and is_shifted and seen.any():
            found.append(
                f"'{grid.data_set.name}' has no recoveries in any year of ringing. A column is"
                " named by the year in which its interval starts. Check that yours are, and that"
                " these are not recaptures."
            )
    return [Notice("years", message) for message in found]


def not_exact(reason: str) -> Notice:
    reason = reason.replace(" Use the Kalman method.", "")
    return Notice("approximate", f"The Kalman approximation was used, because {reason}")


def coarse_lattice(error: float, by_hand: bool) -> Notice:
    size = f"about {error:.2g}" if np.isfinite(error) else "an unknown amount"
    advice = (
        "Use shorter strides and wider bounds, or leave both to be chosen."
        if by_hand
        else "Refining it did not help, which happens when the model fits the counts very badly."
    )
    message = f"The lattice puts the log-likelihood out by {size}, more than {TOLERANCE:g}."
    return Notice("lattice", f"{message} {advice}")


def listed(names: "tuple[str, ...] | list[str]") -> str:
    shown = list(names[:_MOST_LISTED])
    if len(names) > _MOST_LISTED:
        shown.append(f"{len(names) - _MOST_LISTED} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _named(estimates: Estimates, chosen: Flags) -> tuple[str, ...]:
    return tuple(name for name, taken in zip(estimates.free_names, chosen, strict=True) if taken)


def _about_initial_sizes(estimates: Estimates) -> str:
    block = estimates.block
    is_initial = np.array([each.kind == "initial" for each in block.coefficients.free])
    outwards = estimates.optimum.boundary[is_initial & estimates.on_boundary]
    if (outwards > 0.5).any():
        return " Nothing limits the size of the population. If there is a detection rate, fix it."
    if outwards.size and len(block.population.stages) > 1:
        return (
            " The counts say little about the first year's stages, so the early numbers are"
            ' less sure than they look. Consider initial = "vague", or give distributions.'
        )
    return ""


def _about_zero_variance(estimates: Estimates) -> str:
    outwards = estimates.optimum.boundary.min(axis=1) < 0
    sigmas = [
        each
        for each, is_least in zip(
            estimates.block.coefficients.free, estimates.on_boundary & outwards, strict=True
        )
        if is_least and each.kind == "sigma"
    ]
    if not sigmas:
        return ""
    least = " (the exact likelihood allows no less than half an animal)"
    return (
        f" The observation variance is estimated as zero{least * bool(sigmas[0].lower_limit)}: the"
        " model puts all the variation in the counts down to the population. The other estimates"
        " are usually still reliable. There are three remedies: a plug-in value from a spline"
        " ('plug-in'), penalised likelihood ('penalty') and 'pseudo-replicates'. Choose one with"
        " study.fit_with_remedy(...) or `ipmstan fit --remedy`."
    )


def _not_converged(estimates: Estimates) -> Notice:
    block = estimates.block
    message = "The fit did not converge, so these are not maximum-likelihood estimates."
    if wall := block.expressions.worst_breach(block.rates(estimates.optimum.point), 1e-3):
        advice = f"It stopped at a limit ({wall}). Use links that keep the rates in range."
    elif block.first_census.kind == "point" and any(
        each.kind == "sigma" and value < 1e-6
        for each, value in zip(block.coefficients.listed, estimates.natural, strict=True)
    ):
        advice = (
            'With initial = "point" the first count can be matched exactly, so the likelihood'
            " grows without limit as sigma falls to zero. Use another start, or fix sigma."
        )
    else:
        advice = "Try a simpler model, or give starting values."
    return Notice("not_converged", f"{message} {advice}")


def _limits(estimates: Estimates, outwards: Floats) -> list[str]:
    """Which rates and other coefficients this direction takes to their limits, and to what."""
    block = estimates.block
    design, rates = block.design, block.rates(estimates.optimum.point)
    moved = estimates.geometry.rates_in(outwards[:, None])
    beyond = block.rates(estimates.optimum.point + 1e-3 * outwards)
    if wall := block.expressions.limit_passed(beyond):
        return [wall]
    rising = estimates.geometry.matrix[: len(rates)] @ outwards > 0
    phrases = []
    for rate, rows in design.rows.items():
        for row in rows.start + np.flatnonzero(moved[rows]):
            symbol, year = design.cells[row]
            if design.links[row] == "logit":
                limit = f"{rates[row]:.0f}"
            else:
                limit = "without limit" if rising[row] else "0"
            years = {design.cells[at][1] for at in rows.start + np.flatnonzero(moved[rows])}
            in_year = sum(cell[1] == year for cell in design.cells[rows])
            which = rate if moved[rows].sum() == in_year * len(years) else str(symbol)
            every_year = len(years) == len({year for _, year in design.cells[rows]})
            phrases.append(f"{which} is {limit}" + ("" if every_year else f" in {year}"))
    for at in np.flatnonzero(estimates.geometry.coefficients_in(outwards[:, None])):
        if (coefficient := block.coefficients.free[at]).lower_limit is not None:
            limit = "without limit" if outwards[at] > 0 else f"{coefficient.lower_limit:.6g}"
            phrases.append(f"{coefficient.name} is {limit}")
    return phrases


def linked_groups(estimates: Estimates, ridges: Floats) -> list[Flags]:
    groups: list[Flags] = []
    for ridge in ridges.T:
        group = estimates.geometry.coefficients_in(ridge[:, None])
        for other in [each for each in groups if (each & group).any()]:
            group = group | other
        groups = [each for each in groups if not (each & group).any()] + [group]
    return groups
