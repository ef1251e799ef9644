"""Starting values, read off the data."""

from collections.abc import Iterator

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.block import Block
from ipmstan.data.datasets import Recoveries

_DEFAULT_RATES = {"logit": 0.5, "log": 1.0, "identity": 0.5}


def starting_point(block: Block) -> Floats:
    design = block.design
    rates = np.array([_DEFAULT_RATES[link] for link in design.links])
    known = np.zeros(len(rates), dtype=bool)
    for at, guess in _guesses(block):
        for rate in block.expressions.lone_rates(at):
            rates[design.rows[rate]], known[design.rows[rate]] = guess, True
    natural = _feasible(block, rates)
    if len(block.counts) and not block.is_growth:
        natural = _matching_the_trend(block, natural, ~known)
    others = _other_coefficients(block, natural)
    free = {name: value for name, value in others.items() if name not in block.coefficients.fixed}
    return block.coefficients.points(block.coefficients.from_names(free, natural))


def _guesses(block: Block) -> Iterator[tuple[Ints, float]]:
    """Rough values for the expressions that the data speak of directly."""
    if len(block.counts):
        typical = max(float(block.counts.observed.mean()), 1.0)
        yield block.dynamics.immigrants_at, 0.1 * typical
        for at, guess in enumerate([0.2, 1.5 * typical, 1.0, 0.2]):
            yield block.dynamics.growth_at[:, at], guess
    for grid in block.arrays:
        if isinstance(grid.data_set, Recoveries):
            yield grid.sighting_at, min((grid.fates[:, :-1].sum() + 1) / grid.fates.sum(), 0.9)
    for broods in block.broods:
        table = broods.data_set.table
        yield broods.rate_at, (table.young.sum() + 0.5) / (table.broods.sum() + 0.5)
    for closed in block.closed:
        share = float(np.average(closed.caught.mean(axis=1), weights=closed.animals))
        # Two classes that started alike would stay alike.
        for at, factor in zip(closed.capture_at, (0.4, 1.5), strict=False):
            yield at, min(share * factor, 0.9)


def _regressed(block: Block, rates: Floats) -> Floats:
    """The coefficients that come nearest to these rates, given the fixed ones."""
    design, coefficients = block.design, block.coefficients
    natural = coefficients.natural(np.zeros(len(coefficients.free)))
    chances = np.clip(rates, 1e-6, 1 - 1e-6)
    wanted = np.select(
        [design.links == "logit", design.links == "log"],
        [np.log(chances / (1 - chances)), np.log(np.maximum(rates, 1e-9))],
        rates,
    )
    free = coefficients.free_at[[each.kind == "regression" for each in coefficients.free]]
    sizes = np.maximum(np.abs(design.matrix[:, free]).max(axis=0, initial=0), 1e-300)
    if design.matrix[:, free].size:
        shortfall = wanted - design.linear(natural)
        natural[free] = np.linalg.lstsq(design.matrix[:, free] / sizes, shortfall, 1e-12)[0] / sizes
    return natural


def _rates(block: Block, natural: Floats) -> Floats:
    return block.design.rates(block.design.linear(natural))


def _feasible(block: Block, rates: Floats) -> Floats:
    """Shrink the rates in any expression that is out of range, such as shares that pass one."""
    natural = _regressed(block, rates)
    generator = np.random.default_rng(0)
    for attempt in range(60):
        strays = block.expressions.rates_near_limits(_rates(block, natural), 0.05 * 0.8**attempt)
        if not strays:
            break
        for rate in strays:
            factor = 0.7 if attempt < 10 else generator.uniform(0.4, 2.2)
            rates[block.design.rows[rate]] *= factor
        natural = _regressed(block, rates)
    return natural


def _mean_matrix(block: Block, natural: Floats) -> Floats:
    rates, later = _rates(block, natural), ~block.censuses.is_first
    flows = np.stack([block.dynamics.survival_at[later], block.dynamics.births_at[later]])
    return block.expressions.evaluate(rates, flows).sum(axis=(-4, -3)) / max(later.sum(), 1)


def _matching_the_trend(block: Block, natural: Floats, unknown: np.ndarray) -> Floats:
    """Raise or lower the births, or failing that survival, to follow the counts."""
    design, counts = block.design, block.counts
    fed = np.zeros(len(unknown), dtype=bool)
    for rate in block.expressions.rates_in(block.dynamics.births_at):
        fed[design.rows[rate]] = True
    adjustable = fed & unknown & (design.links != "logit")
    if not adjustable.any():
        for rate in block.expressions.rates_in(block.dynamics.survival_at):
            fed[design.rows[rate]] = True
        adjustable = fed & unknown
    rates = _rates(block, natural)
    step = _regressed(block, np.where(adjustable, rates * 0.5, rates)) - natural
    candidates = natural + np.linspace(-8, 8, 33)[:, None] * step
    in_range = block.expressions.out_of_range(_rates(block, candidates)).max(-1, initial=-1) <= 0
    if not (step.any() and in_range[16]):
        return natural

    first = (counts.data_set == 0) & (block.censuses.series[counts.census] == 0)
    # A simulated count with normal error can be negative.
    years, logs = counts.census[first], np.log1p(np.maximum(counts.observed[first], 0))
    trend = np.polyfit(years, logs, 1)[0] if len(set(years)) > 1 else 0.0
    candidates = candidates[in_range]
    growth = np.abs(np.linalg.eigvals(_mean_matrix(block, candidates))).max(axis=-1)
    order = np.argsort(growth)
    place = np.interp(np.exp(trend), growth[order], order) if np.ptp(growth) > 0.01 else None
    return natural if place is None else candidates[0] + place * step / 2


def _other_coefficients(block: Block, natural: Floats) -> dict[str, float]:
    guesses = {}
    for each in block.coefficients.listed:
        if each.kind in ("theta", "sd"):
            guesses[each.name] = 0.02 if each.kind == "theta" else 0.2
        elif each.kind == "abundance":
            guesses[each.name] = 1.3 * (each.lower_limit or 0) + 1
    for counts in block.study.counts:
        if (name := f"{counts.name}.sigma") in block.coefficients.position:
            seen = counts.table.counts
            seen, least = (
                (np.log(seen), 0.03) if counts.error == "lognormal" else (seen, 0.03 * seen.mean())
            )
            jitter = np.diff(seen).std() if len(seen) > 2 else 5 * least
            limit = block.coefficients.listed[block.coefficients.position[name]].lower_limit or 0
            guesses[name] = max(jitter, least, 3 * limit, 1e-3)
    if block.first_census.coefficients:
        sizes = _first_numbers(block, natural)
        for names, numbers in zip(block.first_census.names, sizes, strict=True):
            guesses.update(zip(names, numbers, strict=True))
    return guesses


def _first_numbers(block: Block, natural: Floats) -> Floats:
    """The stable stage distribution, scaled to the first count of each data set."""
    counts = block.counts
    roots, vectors = np.linalg.eig(_mean_matrix(block, natural))
    share = np.abs(vectors[:, roots.real.argmax()])
    share = np.maximum(share, 0.05 * share.max())
    detection = block.expressions.evaluate(_rates(block, natural), counts.detection_at)
    totals = (np.maximum(counts.observed, 0) + 0.5) / np.maximum(detection, 1e-9)
    numbers = np.empty((len(block.censuses.firsts), len(share)))
    for series in range(len(numbers)):
        entries = np.flatnonzero(block.censuses.series[counts.census] == series)
        entries = entries[np.unique(counts.data_set[entries], return_index=True)[1]]
        counted = counts.of[counts.data_set[entries]]
        weights = counted + 1e-9
        numbers[series] = (
            share * (totals[entries] / (counted @ share) @ weights) / weights.sum(axis=0)
        )
    return numbers
