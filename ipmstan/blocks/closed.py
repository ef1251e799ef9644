"""Closed populations: one for each group of each data set."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Flags, Floats, Ints
from ipmstan.blocks.coefficients import Coefficient, Coefficients
from ipmstan.blocks.ragged import joined, joined_indices, sizes_before
from ipmstan.blocks.values import ONE_AT, ZERO_AT, Range, Values
from ipmstan.data.datasets import Closed
from ipmstan.study.specification import Specification, parsed
from ipmstan.study.syntax import explaining


@dataclass(frozen=True, eq=False)
class ClosedPopulation:
    data_set: Closed
    group: str | None
    abundance: Coefficient
    caught: Ints  # histories by occasions
    animals: Ints
    capture_at: Ints  # classes by occasions
    recapture_at: Ints
    mixture_at: int


def closed_populations(study: Specification, values: Values) -> list[ClosedPopulation]:
    return [
        _population(study, data_set, group, values)
        for data_set in study.closed
        for group in sorted(set(data_set.histories.groups), key=str)
    ]


def _population(
    study: Specification, data_set: Closed, group: str | None, values: Values
) -> ClosedPopulation:
    user = f"closed '{data_set.name}'"
    histories = data_set.histories

    def register(key: str, text: str, years: Ints) -> Ints:
        with explaining(f"{user}, {key}", text):
            rate = parsed(study).vocabulary.read(text, group)
        return values.at(rate, years, Range.PROBABILITY, user)

    capture_at = np.array([register("capture", text, histories.years) for text in data_set.capture])
    recapture_at = capture_at.copy()
    for row, text in enumerate(data_set.recapture):
        recapture_at[row] = [ZERO_AT, *register("recapture", text, histories.years[1:])]
    share = data_set.mixture
    members = np.array([each == group for each in histories.groups])
    name = f"{data_set.name}.N" + ("" if group is None else f"[{group}]")
    return ClosedPopulation(
        data_set=data_set,
        group=group,
        abundance=Coefficient(name, "abundance", float(histories.animals[members].sum())),
        caught=histories.caught[members],
        animals=histories.animals[members],
        capture_at=capture_at,
        recapture_at=recapture_at,
        mixture_at=int(register("mixture", share, histories.years[:1])[0]) if share else ONE_AT,
    )


def history_events(histories: Ints) -> Flags:
    """By history, event and occasion: first caught, missed before, caught again, missed after."""
    caught = histories > 0
    marked = np.cumsum(caught, axis=1) > caught
    return np.stack([caught & ~marked, ~caught & ~marked, caught & marked, ~caught & marked], 1)


def closed_data(
    populations: Sequence[ClosedPopulation], coefficients: Coefficients, components: Sequence[str]
) -> dict[str, Any]:
    n_occasions = max((each.caught.shape[1] for each in populations), default=0)
    before = sizes_before(each.animals for each in populations)
    events = np.zeros((before[-1], 4, n_occasions), dtype=np.int64)
    rates = np.full((2, len(populations), 2, n_occasions), ZERO_AT)
    for at, each in enumerate(populations):
        width = each.caught.shape[1]
        events[before[at] : before[at + 1], :, :width] = history_events(each.caught)
        rates[:, at, : len(each.capture_at), :width] = each.capture_at, each.recapture_at
    return {
        "n_closed": len(populations),
        "closed_component": joined_indices(components.index(p.data_set.name) for p in populations),
        "closed_abundance": coefficients.stan_index([each.abundance.name for each in populations]),
        "closed_classes": [len(each.capture_at) for each in populations],
        "closed_mixture": joined_indices(each.mixture_at for each in populations),
        "closed_caught": joined(each.animals.sum() for each in populations),
        "histories_before": before,
        "n_histories": int(before[-1]),
        "n_occasions": n_occasions,
        "history_animals": joined(each.animals for each in populations),
        "history_events": events.reshape(len(events), 4 * n_occasions),
        "closed_capture": rates[0] + 1,
        "closed_recapture": rates[1] + 1,
    }


def abundance_interval(estimate: Floats, se: Floats, caught: Floats, z: float) -> Floats:
    """Lower and upper limits as in MARK: lognormal in the number of animals never caught."""
    uncaught = estimate - caught
    with np.errstate(all="ignore"):
        factor = np.exp(z * np.sqrt(np.log1p((se / uncaught) ** 2)))
        return np.array([caught + uncaught / factor, caught + uncaught * factor])
