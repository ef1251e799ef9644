"""Runs of NUTS, with a warm-up that all the chains share.

Stan tunes only the step size. The metric is a frame, learnt from the pooled draws of a short run
and their gradients, which takes far fewer iterations than Stan's windows do.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.blocks.sampled import Frame
from ipmstan.engines.protocol import Chains, SamplerSettings
from ipmstan.errors import ConvergenceError
from ipmstan.inference.mcmc.diagnostics import GOOD_RHAT, MAX_DEPTH, r_hat
from ipmstan.inference.mcmc.settings import Settings
from ipmstan.inference.mcmc.target import Target

# Iterations that tune the step size. From 150 up, Stan would replace the metric too.
PILOT_TUNING, FINAL_TUNING = 40, 100
_MOST_PILOTS = 4
_MOST_GRADIENTS, _MOST_EXACT_GRADIENTS = 600, 120
_CAUTIOUS = (0.92, 0.98)


@dataclass(frozen=True, eq=False)
class Run:
    """The chains' points are sampled vectors, out of the frame."""

    chains: Chains
    frame: Frame
    target_acceptance: float

    @property
    def vectors(self) -> Floats:
        points = self.chains.points
        return points.reshape(points.shape[0] * points.shape[1], -1)


def first_run(target: Target, frame: Frame, settings: Settings) -> Run:
    """A short run from starts spread round a frame, wherever the density exists."""
    shrinking = np.repeat([1.0, 0.5, 0.1, 0.01, 0.0], settings.chains)[:, None]
    starts = frame.outer(
        shrinking * settings.generator.normal(size=(len(shrinking), len(frame.root)))
    )
    values, gradients = target.surface().gradients(starts)
    # Where the frame is poor, a start may fall so far down that a chain would stick there.
    steepness = np.linalg.norm(gradients @ frame.root, axis=1)
    is_usable = np.isfinite(values) & (steepness < 10 * np.sqrt(len(frame.root)) + steepness[-1])
    if not is_usable.any():
        raise ConvergenceError("No starting values could be found for the chains.")
    starts = starts[is_usable][: settings.chains]
    return _run(target, frame, starts, settings.target_acceptance, settings, is_final=False)


def warmed_up(target: Target, run: Run, settings: Settings) -> Run:
    """Short runs until one leaves its frame nearly as it was. The result has the new frame."""
    for _ in range(_MOST_PILOTS):
        frame, stretch = _learnt_frame(target, run)
        if stretch < 2.5:
            break
        run = continued(target, dataclasses.replace(run, frame=frame), settings, is_final=False)
        frame = run.frame
    if run.chains.divergent.sum() > 1:
        run = dataclasses.replace(run, target_acceptance=_more_cautious(run))
    return dataclasses.replace(run, frame=frame)


def final_run(target: Target, run: Run, settings: Settings, most_retries: int) -> Run:
    """The draws to keep. After divergences or poor mixing, start again with smaller steps."""
    run = continued(target, run, settings, is_final=True)
    for _ in range(most_retries):
        diverged = run.chains.divergent.any() and run.target_acceptance < _CAUTIOUS[-1]
        # Short chains have a high R-hat by chance alone.
        is_unmixed = (r_hat(run.chains.points) > max(GOOD_RHAT, 1 + 10 / settings.draws)).any()
        if not (diverged or is_unmixed):
            break
        run = Run(run.chains, _learnt_frame(target, run)[0], _more_cautious(run))
        run = continued(target, run, settings, is_final=True)
    return run


def continued(target: Target, run: Run, settings: Settings, *, is_final: bool) -> Run:
    starts = run.chains.points[:, -1]
    return _run(target, run.frame, starts, run.target_acceptance, settings, is_final=is_final)


def _more_cautious(run: Run) -> float:
    now = run.target_acceptance
    return next((higher for higher in _CAUTIOUS if higher > now), now)


def _run(
    target: Target,
    frame: Frame,
    starts: Floats,
    acceptance: float,
    settings: Settings,
    *,
    is_final: bool,
) -> Run:
    tuning = FINAL_TUNING if is_final else PILOT_TUNING
    draws = settings.draws if is_final else settings.warmup - PILOT_TUNING - FINAL_TUNING
    chosen = SamplerSettings(
        starts=frame.standard(starts),
        inverse_metric=np.eye(len(frame.root)),
        warmup=tuning,
        draws=draws,
        seed=int(settings.generator.integers(1, 2**31 - 1)),
        target_acceptance=acceptance,
        max_depth=MAX_DEPTH if is_final else MAX_DEPTH - 3,
    )
    model = settings.engine.load(target.program, target.data(frame))
    label = ("Sampling" if is_final else "Warming up") + (", exact" if target.lattice else "")
    with settings.bar(label, len(starts) * (tuning + draws)) as advance:
        try:
            chains = model.sample(chosen, advance)
        except ConvergenceError:
            raise
        except RuntimeError as error:
            raise ConvergenceError(f"The sampler stopped: {error}") from None
    return Run(dataclasses.replace(chains, points=frame.outer(chains.points)), frame, acceptance)


def _learnt_frame(target: Target, run: Run) -> tuple[Frame, float]:
    """A better frame, and the most that it stretches or shrinks the old one.

    Its covariance is the geometric mean of the draws' covariance and the inverse of their
    gradients'. For a normal posterior that is exact, however few the draws.
    """
    most = _MOST_EXACT_GRADIENTS if target.lattice else _MOST_GRADIENTS
    vectors = run.vectors[:: -(-len(run.vectors) // max(most, 4 * len(run.frame.root)))]
    gradients = target.surface().gradients(vectors)[1] @ run.frame.root
    standard = run.frame.standard(vectors)
    n, size = standard.shape
    trust = np.eye(size) * min(size / n, 1) * 0.2

    def covariance(rows: Floats) -> Floats:
        return np.atleast_2d(np.cov(rows.T)) + trust

    half, inverse_half = (_power(covariance(gradients), power) for power in (0.5, -0.5))
    mean = inverse_half @ _power(half @ covariance(standard) @ half, 0.5) @ inverse_half
    stretch = np.exp(np.abs(np.log(np.maximum(np.linalg.eigvalsh(mean), 1e-12))).max() / 2)
    return Frame(vectors.mean(axis=0), run.frame.root @ _power(mean, 0.5)), float(stretch)


def _power(matrix: Floats, power: float) -> Floats:
    sizes, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    return (axes * np.maximum(sizes, 1e-14 * sizes.max()) ** power) @ axes.T
