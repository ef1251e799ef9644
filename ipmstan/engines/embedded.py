"""The embedded engine: stanli, which needs no compiler."""

import contextlib
import functools
import hashlib
import importlib
import io
import json
import os
import re
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.engines.cache import cache_folder
from ipmstan.engines.programs import program_source
from ipmstan.engines.protocol import Chains, SamplerSettings, StanData
from ipmstan.errors import InputError
from ipmstan.files import write_whole

# stanli's own gradient call crashes in any thread but the one that loaded it, which alone has a
# tape. Its BridgeStan interface is safe anywhere, but takes twice the memory.
_HOME_THREAD = threading.main_thread() if "stanli" in sys.modules else threading.current_thread()
stanli = importlib.import_module("stanli")

_PROGRESS_LINE = re.compile(r"Chain \[(\d+)\] Iteration: *(\d+)")


class EmbeddedEngine:
    name = "embedded"

    def load(self, program: str, data: StanData) -> "EmbeddedModel":
        return EmbeddedModel(program, data)


class EmbeddedModel:
    def __init__(self, program: str, data: StanData) -> None:
        declared = _words_in(program)
        text = json.dumps(
            {name: entry for name, entry in data.items() if name in declared},
            default=lambda array: array.tolist(),
            separators=(",", ":"),
        )
        self.for_gradients = _Loading(_gradient_model, _compiled(program), text)
        self.for_quantities = _Loading(_quantity_model, _compiled(program), text)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        if threading.current_thread() is _HOME_THREAD:
            evaluate = self.for_gradients.result().log_prob_grad
        else:
            evaluate = self.for_quantities.result()[0].log_density_gradient
        values = np.full(len(points), -np.inf)
        gradients = np.zeros(points.shape)
        for row, point in enumerate(np.ascontiguousarray(points, dtype=float)):
            try:
                value, gradient = evaluate(point)
            except RuntimeError:
                continue
            if np.isfinite(value) and np.isfinite(gradient).all():
                values[row], gradients[row] = value, gradient
        return values, gradients

    def quantities(self, points: Floats) -> dict[str, Floats]:
        model, generator, shapes = self.for_quantities.result()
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
        n_chains = len(settings.starts)
        # Two or more chains run in stanli's own threads, which have tapes.
        least = 1 if threading.current_thread() is _HOME_THREAD else 2
        starts = np.resize(settings.starts, (max(n_chains, least), settings.starts.shape[1]))
        with contextlib.redirect_stdout(_ProgressReader(advance)):
            result = self.for_gradients.result().sample(
                chains=len(starts),
                seed=settings.seed,
                warmup=settings.warmup,
                samples=settings.draws,
                delta=settings.target_acceptance,
                max_depth=settings.max_depth,
                inits=starts,
                metric="dense_e",
                inv_metric=settings.inverse_metric,
                parallel_chains=max(least, min(n_chains, os.cpu_count() or 1)),
                refresh=20,
            )
        statistic = dict(
            zip(
                stanli.SAMPLER_COLUMNS,
                np.moveaxis(result.sampler_stats[:n_chains], 2, 0),
                strict=True,
            )
        )
        return Chains(
            points=result.draws()[:n_chains, :, : settings.starts.shape[1]],
            log_density=statistic["lp__"],
            divergent=statistic["divergent__"] > 0,
            tree_depth=statistic["treedepth__"].astype(np.int64),
            energy=statistic["energy__"],
        )


class _Loading:
    """A stanli model, made on first use. That costs as much as dozens of gradients."""

    def __init__(self, make: Callable[[str, str], Any], compiled: str, data: str) -> None:
        self._make: Callable[[], Any] = functools.partial(make, compiled, data)
        self._model: Any = None

    def begin(self) -> None:
        """Get on with it on another core."""
        loader = ThreadPoolExecutor(1)
        self._make = loader.submit(self._make).result
        loader.shutdown(wait=False)

    def result(self) -> Any:
        if self._model is None:
            self._model = self._make()
        return self._model


def _gradient_model(compiled: str, data: str) -> Any:
    return stanli.Model(mir=compiled, data=data)


def _quantity_model(compiled: str, data: str) -> tuple[Any, Any, dict[str, tuple[int, ...]]]:
    model = stanli.bridgestan_model(mir=compiled, data=data)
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
