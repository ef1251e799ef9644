"""What the results of goodness of fit, the bootstraps and the deviance test have in common."""

from dataclasses import dataclass

from ipmstan.report.drawn_results import DrawnResult
from ipmstan.report.notebook import NotebookDisplay


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedResult(DrawnResult, NotebookDisplay):
    """`failures` has the reason for each replicate that could not be refitted."""

    failures: dict[int, str]

    def _refits(self, n: int) -> str:
        failed = f", of which {len(self.failures):,} failed" if self.failures else ""
        return f"{n:,} refits{failed}"

    def _run(self) -> str:
        return f"{self.method} likelihood, seed {self.seed}, {self.seconds:.1f} s"
