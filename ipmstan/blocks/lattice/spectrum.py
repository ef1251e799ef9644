"""The frequencies at which the general stages' generating function is taken."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ipmstan.arrays import Floats, Ints
from ipmstan.blocks.lattice.factorisation import Factorisation
from ipmstan.blocks.lattice.guide import Guide, inverse, quiet_frequency, standard_deviations
from ipmstan.blocks.lattice.windows import Windows

# A population within this many standard deviations of its prediction needs no tilt. The smoother
# is a poor guide to a few animals, but there every frequency is used, so that only rounding limits
# how far out a tail can be seen. Later choices are for when a check fails.
_UNTILTED_IF_MANY = (2.0, 4.0, np.inf)
_UNTILTED_IF_FEW = (5.5, np.inf, 2.0)
TILT_CHOICES = 3
_LARGEST_TILT_OVER_A_WINDOW = 200.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    period: Floats  # by census and general stage
    tilt: Floats
    most_cycles: Ints  # by general stage
    smoothness: Floats  # covariances that bound the spectrum, by point and later census
    exponent: float

    @property
    def box_side(self) -> Ints:
        """The first axis needs only half of its frequencies."""
        sides = 2 * self.most_cycles + 1
        sides[:1] = self.most_cycles[:1] + 1
        return sides

    def stan_data(self, later: Any) -> dict[str, Any]:
        n = len(self.most_cycles)
        box = (
            np.indices(self.box_side[::-1].tolist()).reshape(n, -1)[::-1].T
            if n
            else np.zeros((0, 0))
        )
        box[:, 1:] -= self.most_cycles[1:].astype(box.dtype)
        needed = np.flatnonzero(self._matters(box, self.period[later]))
        needed = needed[np.argsort(np.abs(box[needed]).sum(axis=1) > 0, kind="stable")]
        place = np.full(len(box) if n > 1 else 0, len(needed))
        if n > 1:
            place[needed] = np.arange(len(needed))
        return {
            "n_frequencies": len(needed),
            "cycles": box[needed],
            "frequency_log_weight": np.log(2) * (box[needed, :1] > 0).ravel(),
            "period": self.period.T,
            "tilt": self.tilt.T,
            "box_side": self.box_side,
            "n_box": len(place),
            "box_frequency": place + 1,
        }

    def _matters(self, box: Any, periods: Floats) -> Any:
        """Leave out the corners of the box, unless the spectrum wraps round."""
        if box.shape[1] < 2 or (4 * self.most_cycles > periods).any():
            return np.ones(len(box), dtype=bool)
        matters = np.zeros(len(box), dtype=bool)
        for census, period in enumerate(periods):
            chord = 2 * np.sin(np.pi * box / period)
            decay = ((chord @ self.smoothness[:, census]) * chord).sum(axis=-1) / 2
            matters |= decay.min(axis=0) <= self.exponent
        return matters


def plan_spectrum(guide: Guide, factorisation: Factorisation, windows: Windows) -> Spectrum:
    upright = np.zeros((len(windows.stride), len(factorisation.general)))
    spectrum = _spectrum(guide, factorisation, windows, upright)
    if factorisation.general and (tilt := _tilt(guide, factorisation, windows, spectrum)).any():
        return _spectrum(guide, factorisation, windows, tilt)
    return spectrum


def _spectrum(
    guide: Guide, factorisation: Factorisation, windows: Windows, tilt: Floats
) -> Spectrum:
    general = list(factorisation.general)
    later = ~guide.block.censuses.is_first
    exponent = guide.effort.exponent + 3
    if not general:
        return Spectrum(tilt, tilt, np.zeros(0, np.int64), np.zeros(0), exponent)
    # The period is long enough that no part of the prediction wraps round into the window.
    moments = guide.moments
    sd = np.maximum(standard_deviations(moments.predicted_covariance), guide.sd)
    predicted = np.maximum(moments.predicted + guide.effort.drift, 0)
    low = np.maximum(guide.extent(np.minimum(predicted, guide.centre), sd)[0], 0)
    high = guide.extent(np.maximum(predicted, guide.centre), sd)[1]
    lowest = windows.lowest(moments.mean)
    highest = lowest + windows.stride * windows.n_points
    period = np.maximum(high - lowest, highest - low).max(axis=0)[:, general] + 1
    period = 2 * np.ceil(period / 2) + 1

    # A tilt can narrow a binomial or a Poisson variable by at most this much.
    narrowing = np.exp(-np.abs(tilt) / 2)
    smoothness = _smoothness(guide, factorisation) * narrowing[..., None] * narrowing[:, None]
    smoothness = smoothness[:, later]
    variance = 1 / np.diagonal(inverse(smoothness), axis1=-2, axis2=-1).max(axis=0)
    band = np.minimum(quiet_frequency(variance, exponent), np.pi)
    cycles = np.minimum(np.ceil(band * period[later] / (2 * np.pi)), (period[later] - 1) / 2)
    most_cycles = np.minimum(cycles.max(axis=0, initial=1), 1e15).astype(np.int64)
    # Every year uses the same cycles. A year that needs fewer spends them on a longer period.
    period[later] = np.maximum(period[later], 2 * np.floor(most_cycles * np.pi / band - 0.5) + 1)
    period = np.maximum(period, 2 * most_cycles + 1)
    return Spectrum(period, tilt, most_cycles, smoothness, exponent)


def _smoothness(guide: Guide, factorisation: Factorisation) -> Floats:
    """The covariance of the general stages given the kept sums, erring on the small side."""
    general = list(factorisation.general)
    innovation = guide.innovation[..., general, :][..., general]
    projection = (guide.survival + guide.births)[..., general, :]
    before = np.roll(guide.moments.covariance, 1, axis=1)
    if len(kept := factorisation.mix[factorisation.kept]):
        shared = before @ kept.T
        before = before - shared @ inverse(kept @ shared) @ shared.swapaxes(-1, -2)
    carried = projection * np.roll(guide.thinning, 1, axis=1)[..., None, :]
    # If one more parent shifts the offspring by more than their spread, the prediction is a comb.
    teeth = ((inverse(innovation) @ projection) * projection).sum(axis=-2).max(axis=-1)
    is_smooth = teeth * guide.effort.exponent < 2 * np.pi**2
    return innovation + is_smooth[..., None, None] * (carried @ before @ carried.swapaxes(-1, -2))


def _tilt(
    guide: Guide, factorisation: Factorisation, windows: Windows, spectrum: Spectrum
) -> Floats:
    """Lean each prediction towards where the counts put the population, by a saddlepoint.

    Too little tilt is harmless and too much magnifies rounding error, so it errs towards none.
    """
    general = list(factorisation.general)
    is_whole = (spectrum.period == 2 * spectrum.most_cycles + 1).all(axis=1)
    choice = guide.effort.tilt_choice
    untilted = np.where(is_whole, _UNTILTED_IF_FEW[choice], _UNTILTED_IF_MANY[choice])
    surprise = guide.centre - guide.effort.drift - guide.moments.predicted
    pull = (inverse(guide.moments.predicted_covariance) @ surprise[..., None])[..., 0]
    far = ((pull * surprise).sum(axis=-1) > untilted**2) & ~guide.block.censuses.is_first
    tilt = np.zeros((*far.shape, len(general)))
    if general and far.any():
        parents = np.roll(guide.centre, 1, axis=1)[far][:, None, :]
        arrivals = (guide.births[far] * parents).sum(axis=-1) + guide.immigrants[far]
        saddle = _saddlepoint(
            guide.survival[far][:, general],
            parents,
            arrivals[:, general],
            guide.centre[far][:, general],
        )
        distance = np.sqrt(np.maximum((saddle * surprise[far][:, general]).sum(axis=-1), 1e-9))
        tilt[far] = saddle * np.maximum(1 - untilted[far.nonzero()[1]] / distance, 0)[:, None]
    agreed = np.clip(0, tilt.min(axis=0), tilt.max(axis=0))
    limit = _LARGEST_TILT_OVER_A_WINDOW / (windows.stride * windows.n_points)[:, general]
    return np.clip(agreed, -limit, limit)


def _saddlepoint(survival: Floats, parents: Floats, arrivals: Floats, target: Floats) -> Floats:
    ridge = 0.1  # keeps the tilt finite when the target is zero, or out of reach
    tilt = np.zeros(target.shape)
    for _ in range(20):
        radius = np.exp(tilt)[..., None]
        chance = survival * radius / (1 + (survival * (radius - 1)).sum(axis=1, keepdims=True))
        mean = (chance * parents).sum(axis=-1) + arrivals * radius[..., 0]
        curvature = (mean + ridge)[..., None] * np.eye(target.shape[1])
        curvature -= (chance * parents) @ chance.swapaxes(1, 2)
        step = np.linalg.solve(curvature, (target - mean - ridge * tilt)[..., None])[..., 0]
        tilt += np.clip(step, -0.5, 0.5)
    return tilt
