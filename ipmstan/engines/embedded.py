"""The embedded engine: stanli, which needs no compiler."""

import contextlib
import functools
import hashlib
import io
import json
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import stanli

from ipmstan.arrays import Floats
from ipmstan.engines.cache import cache_folder
from ipmstan.engines.programs import program_source
from ipmstan.engines.protocol import Chains, SamplerSettings, StanData
from ipmstan.errors import InputError
from ipmstan.files import write_whole

_PROGRESS_LINE = re.compile(r"Chain \[(\d+)\] Iteration: *(\d+)")


class EmbeddedEngine:
    name = "embedded"

    def load(self, program: str, data: StanData) -> "EmbeddedModel":
        return EmbeddedModel(program, data)


class EmbeddedModel:
    def __init__(self, program: str, data: StanData) -> None:
        self._program = program
        declared = _words_in(program)
        self._data = json.dumps(
            {name: entry for name, entry in data.items() if name in declared},
            default=lambda array: array.tolist(),
            separators=(",", ":"),
        )

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        model = self._with_gradients
        values = np.full(len(points), -np.inf)
        gradients = np.zeros(points.shape)
        for row, point in enumerate(points):
            try:
                value, gradient = model.log_prob_grad(point)
            except RuntimeError:
                continue
            if np.isfinite(value) and np.isfinite(gradient).all():
                values[row], gradients[row] = value, gradient
        return values, gradients

    def quantities(self, points: Floats) -> dict[str, Floats]:
        model, generator, shapes = self._with_quantities
        flat = np.full((len(points), model.param_num(include_gq=True)), np.nan)
        for row, point in enumerate(np.ascontiguousarray(points, dtype=float)):
            with contextlib.suppress(RuntimeError):
                flat[row] = model.param_constrain(point, include_gq=True, rng=generator)
        quantities, start = {}, 0
        for name, shape in shapes.items():
            end = start + int(np.prod(shape))
            quantities[name] = flat[:, start:end].reshape((len(points), *shape), order="F")
            start = end
        quantities.pop("point", None)
        return quantities

    def sample(self, settings: SamplerSettings, advance: Callable[[int], object]) -> Chains:
        with contextlib.redirect_stdout(_ProgressReader(advance)):
            result = self._with_gradients.sample(
                chains=len(settings.starts),
                seed=settings.seed,
                warmup=settings.warmup,
                samples=settings.draws,
                delta=settings.target_acceptance,
                max_depth=settings.max_depth,
                inits=settings.starts,
                metric="dense_e",
                inv_metric=settings.inverse_metric,
                parallel_chains=min(len(settings.starts), os.cpu_count() or 1),
                refresh=20,
            )
        statistic = dict(
            zip(stanli.SAMPLER_COLUMNS, np.moveaxis(result.sampler_stats, 2, 0), strict=True)
        )
        return Chains(
            points=result.draws()[:, :, : settings.starts.shape[1]],
            log_density=statistic["lp__"],
            divergent=statistic["divergent__"] > 0,
            tree_depth=statistic["treedepth__"].astype(np.int64),
            energy=statistic["energy__"],
        )

    @functools.cached_property
    def _with_gradients(self) -> Any:
        return stanli.Model(mir=_compiled(self._program), data=self._data)

    @functools.cached_property
    def _with_quantities(self) -> tuple[Any, Any, dict[str, tuple[int, ...]]]:
        model = stanli.bridgestan_model(mir=_compiled(self._program), data=self._data)
        # Names run "name.row.column", so each variable's last name gives its shape.
        last = {name.partition(".")[0]: name for name in model.param_names(include_gq=True)}
        shapes = {name: tuple(map(int, full.split(".")[1:])) for name, full in last.items()}
        return model, model.new_rng(1), shapes


class _ProgressReader(io.StringIO):
    """Takes the place of standard output, where stanli prints its progress."""

    def __init__(self, advance: Callable[[int], object]) -> None:
        super().__init__()
        self._advance = advance
        self._done: dict[str, int] = {}

    def write(self, text: str) -> int:
        for chain, iteration in _PROGRESS_LINE.findall(text):
            self._advance(int(iteration) - self._done.get(chain, 0))
            self._done[chain] = int(iteration)
        return len(text)


@functools.cache
def _words_in(program: str) -> frozenset[str]:
    return frozenset(re.findall(r"\w+", program_source(program)))


@functools.cache
def _compiled(program: str) -> str:
    """The program in stanli's intermediate form, kept on disk between runs where possible."""
    source = program_source(program)
    key = hashlib.sha256(f"{stanli.build_id()}\n{source}".encode()).hexdigest()[:24]
    file = cache_folder() / "embedded" / f"{program}-{key}.mir"
    with contextlib.suppress(OSError, UnicodeDecodeError):
        checksum, _, stored = file.read_bytes().decode().partition("\n")
        if checksum == hashlib.sha256(stored.encode()).hexdigest():
            return stored
    compiled: str = stanli.stan_to_mir(source)
    with contextlib.suppress(OSError, InputError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, f"{hashlib.sha256(compiled.encode()).hexdigest()}\n{compiled}")
    return compiled
