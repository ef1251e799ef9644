"""Simulating the population, many times at once. Every array starts with the draw."""

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.block import Block
from ipmstan.study.life_cycle import Growth

# A population that explodes is held here, where whole numbers are still exact.
MOST_ANIMALS = 1e15


def simulate_population(
    block: Block, natural: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """The numbers by census and stage, and the rates, whose thresholds follow those numbers."""
    design, dynamics = block.design, block.dynamics
    linear = design.linear(natural)
    rates = design.rates(linear)
    first = _first_numbers(block, natural, rates, generator)
    numbers = np.empty((len(natural), len(block.censuses), len(block.population.stages)))
    thetas = [block.coefficients.position[f"{each.name}.theta"] for each in dynamics.dispersed]
    for census, year in enumerate(block.censuses.years.tolist()):
        if block.censuses.is_first[census]:
            numbers[:, census] = first[:, block.censuses.series[census]]
        elif isinstance(block.population, Growth):
            growth = block.expressions.evaluate(rates, dynamics.growth_at[census])
            model = block.population.model
            numbers[:, census, 0] = grow(model, numbers[:, census - 1, 0], growth, generator)
        else:
            this_year = rates.copy() if thetas else rates
            for symbol, theta in zip(dynamics.dispersed, thetas, strict=True):
                row = design.row_of[symbol, year - 1]
                this_year[:, row] = beta_draws(rates[:, row], natural[:, theta], generator)
            flows = dynamics.survival_at, dynamics.births_at, dynamics.immigrants_at
            survival, births, immigrants = (
                block.expressions.evaluate(this_year, at[census]) for at in flows
            )
            numbers[:, census] = pass_a_year(
                numbers[:, census - 1], survival, births, immigrants, generator
            )
        _apply_thresholds(block, natural, linear, rates, numbers[:, census], year)
    return numbers, rates


def pass_a_year(
    numbers: Floats,
    survival: Floats,
    births: Floats,
    immigrants: Floats,
    generator: np.random.Generator,
) -> Floats:
    """Next year's numbers by stage. The matrices run to by from."""
    shares = np.clip(survival.swapaxes(-1, -2), 0, 1)
    shares = shares / np.maximum(shares.sum(axis=-1, keepdims=True) * (1 + 1e-15), 1)
    fates = np.concatenate([shares, np.maximum(1 - shares.sum(axis=-1, keepdims=True), 0)], axis=-1)
    survivors = generator.multinomial(numbers.astype(np.int64), fates)[..., :-1].sum(axis=-2)
    expected = (births * numbers[..., None, :]).sum(axis=-1) + immigrants
    return np.minimum(survivors + poisson_draws(expected, generator), MOST_ANIMALS)


def grow(model: str, number: Floats, growth: Floats, generator: np.random.Generator) -> Floats:
    """Next year's number under a growth model, from r, K, theta and sigma on the last axis."""
    r, capacity, theta, sigma = np.moveaxis(growth, -1, 0)
    with np.errstate(all="ignore"):
        if model == "Gompertz":
            crowding = np.log(number) / np.log(capacity)
        else:
            crowding = (number / capacity) ** theta
        change = r * (1 - crowding) + sigma * generator.normal(size=number.shape)
        return np.clip(np.nan_to_num(number * np.exp(change)), 1e-300, MOST_ANIMALS)


def poisson_draws(expected: Floats, generator: np.random.Generator) -> Floats:
    return np.asarray(generator.poisson(np.clip(expected, 0, MOST_ANIMALS)), dtype=float)


def beta_draws(mean: Floats, theta: Floats, generator: np.random.Generator) -> Floats:
    size, mean = 1 / np.maximum(theta, 1e-15), np.clip(mean, 1e-15, 1 - 1e-15)
    return np.asarray(generator.beta(mean * size, (1 - mean) * size))


def _first_numbers(
    block: Block, natural: Floats, rates: Floats, generator: np.random.Generator
) -> Floats:
    first = block.first_census
    shape = len(natural), *first.given_mean.shape
    if first.coefficients:
        at = [block.coefficients.position[each.name] for each in first.coefficients]
        mean = natural[:, at].reshape(shape)
    elif first.kind == "vague":
        # A vague start says where to look, not how the population arose, so its mean is used.
        roots, vectors = np.linalg.eig(block.expressions.evaluate(rates, first.written_matrix_at))
        dominant = roots.real.argmax(axis=-1)[..., None, None]
        share = np.abs(np.take_along_axis(vectors, dominant, axis=-1))[..., 0]
        total = first.first_count / block.expressions.evaluate(rates, first.first_detection_at)
        scale = total / (share * first.written_counted).sum(axis=-1)
        mean = (share * scale[..., None]) @ first.merging.T
    elif block.is_growth:
        return np.exp(generator.normal(first.given_mean, np.sqrt(first.given_variance), shape))
    else:
        mean = np.broadcast_to(first.given_mean, shape)
    if block.is_growth:
        return mean
    if first.kind in ("point", "vague"):
        return np.minimum(np.round(mean), MOST_ANIMALS)
    return poisson_draws(mean, generator)


def _apply_thresholds(
    block: Block, natural: Floats, linear: Floats, rates: Floats, numbers: Floats, year: int
) -> None:
    """Set this year's threshold rates by the true population, on the scale of its counts."""
    design, counts = block.design, block.counts
    for rate, regression in design.regressions.items():
        if not (threshold := regression.formula.threshold):
            continue
        data_set = [each.name for each in block.study.counts].index(threshold.counts)
        entries = np.flatnonzero(counts.data_set == data_set)
        nearest = entries[np.abs(block.censuses.years[counts.census[entries]] - year).argmin()]
        detection = block.expressions.evaluate(rates, counts.detection_at[[nearest]])
        below = detection * (numbers @ counts.of[data_set])[:, None] < regression.cuts
        steps = [block.coefficients.position[name] for name in regression.step_names]
        for at, (_, cell_year) in enumerate(regression.cells):
            if cell_year == year:
                row = design.rows[rate].start + at
                linear[:, row] += ((below - design.matrix[row, steps]) * natural[:, steps]).sum(1)
        rates[:] = design.rates(linear)
