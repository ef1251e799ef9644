"""Guarding against an executable that was compiled from some other source."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.engines.cmdstan_model import CmdStanModel
from ipmstan.engines.cmdstan_runs import CmdStanError
from ipmstan.engines.protocol import Chains, SamplerSettings, StanData
from ipmstan.errors import InputError

_ABSOLUTE_TOLERANCE = 1e-6
_RELATIVE_TOLERANCE = 1e-9
# Derivatives lose more digits to cancellation than values do.
_GRADIENT_TOLERANCE = 1e-5


class CheckedModel:
    """An executable of unknown origin. The embedded engine confirms every value that it gives."""

    def __init__(self, model: CmdStanModel, program: str, data: StanData) -> None:
        from ipmstan.engines.embedded import EmbeddedEngine

        self._model = model
        self._program = program
        self._reference = EmbeddedEngine().load(program, data)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        with self._blaming_the_executable():
            values, gradients = self._model.gradients(points)
        expected_values, expected_gradients = self._reference.gradients(points)
        self._require_same("log density", values, expected_values)
        scale = 1 + np.abs(expected_gradients).max(axis=1, keepdims=True, initial=0)
        if (np.abs(gradients - expected_gradients) > _GRADIENT_TOLERANCE * scale).any():
            raise self._mismatch("its gradient differs")
        return values, gradients

    def quantities(self, points: Floats) -> dict[str, Floats]:
        with self._blaming_the_executable():
            quantities = self._model.quantities(points)
        for name, expected in self._reference.quantities(points).items():
            if expected.size:
                self._require_same(f"'{name}'", quantities.get(name, np.empty(0)), expected)
        return quantities

    def sample(self, settings: SamplerSettings, advance: Callable[[int], object]) -> Chains:
        self.gradients(settings.starts)
        chains = self._model.sample(settings, advance)
        for points, log_density in zip(chains.points, chains.log_density, strict=True):
            self._require_same("log density", log_density, self._reference.gradients(points)[0])
        return chains

    def _require_same(self, what: str, found: Floats, expected: Floats) -> None:
        if found.shape != expected.shape or not np.allclose(
            found, expected, rtol=_RELATIVE_TOLERANCE, atol=_ABSOLUTE_TOLERANCE, equal_nan=True
        ):
            raise self._mismatch(f"its {what} differs")

    @contextlib.contextmanager
    def _blaming_the_executable(self) -> Iterator[None]:
        try:
            yield
        except CmdStanError as error:
            raise self._mismatch(str(error).removeprefix(f"{self._model.executable}: ")) from None

    def _mismatch(self, sign: str) -> InputError:
        return InputError(
            f"{self._model.executable}: this is not the program '{self._program}' of this version "
            f"of ipmstan ({sign}). Compile it again, or name a folder that holds each program, "
            "or name a CmdStan folder so that ipmstan compiles what it needs."
        )
