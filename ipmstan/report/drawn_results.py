"""What projections, sensitivities and data cloning have in common as results."""

from dataclasses import dataclass

import pandas as pd

from ipmstan.errors import Notice
from ipmstan.report.replicate_results import SimulatedResult


@dataclass(frozen=True, eq=False, repr=False)
class DrawnResult:
    """A result made from random draws, with no refits that could fail."""

    table: pd.DataFrame
    method: str
    engine: str
    seed: int
    seconds: float
    warnings: tuple[Notice, ...]

    to_dict = SimulatedResult.to_dict

    def summary(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.summary()
