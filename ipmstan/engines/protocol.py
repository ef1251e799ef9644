"""What the rest of the package asks of a Stan engine.

Every program has one parameter, the unconstrained vector ``point``.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from ipmstan.arrays import Flags, Floats, Ints

StanData = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class SamplerSettings:
    """One run of NUTS with a dense metric."""

    starts: Floats  # chains by parameters
    inverse_metric: Floats
    warmup: int
    draws: int
    seed: int
    target_acceptance: float = 0.8
    max_depth: int = 10


@dataclass(frozen=True, eq=False)
class Chains:
    """The draws after warm-up. Every array starts with chains by draws."""

    points: Floats
    log_density: Floats
    divergent: Flags
    tree_depth: Ints
    energy: Floats


class Model(Protocol):
    """A program bound to its data."""

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density and its gradient at each row; -inf and zeros where it is undefined."""

    def quantities(self, points: Floats) -> dict[str, Floats]:
        """The generated quantities, with one leading entry per row; NaN where undefined."""

    def sample(self, settings: SamplerSettings, advance: Callable[[int], object]) -> Chains:
        """Run the chains in parallel, telling `advance` how many more iterations are done."""


class Engine(Protocol):
    """A way to run the Stan programs."""

    name: str

    def load(self, program: str, data: StanData) -> Model:
        """Bind the program ``stan/<program>.stan`` to a data block."""
