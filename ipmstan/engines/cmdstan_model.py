"""A compiled program bound to its data."""

import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.engines.cmdstan_chains import run_chains
from ipmstan.engines.cmdstan_quantities import declared_shapes, shaped
from ipmstan.engines.cmdstan_runs import Output, Workspace, stan_json, workspace
from ipmstan.engines.protocol import Chains, SamplerSettings, StanData

_GRADIENTS = ("log_prob", "constrained_params")
_QUANTITIES = ("generate_quantities", "fitted_params")
# These come from a fault in the program. To call such a point undefined would hide it.
_PROGRAM_FAULT = re.compile("out of range|must match in size")


class CmdStanModel:
    """Each call runs all its points in one process, and starts another after a point that fails."""

    def __init__(self, executable: Path, source: str, data: StanData) -> None:
        self.executable = executable
        words = set(re.findall(r"\w+", source))
        self._data_json = stan_json({name: data[name] for name in data if name in words})
        self._declared = declared_shapes(source, data)

    def gradients(self, points: Floats) -> tuple[Floats, Floats]:
        """The log density and its gradient at each row; -inf and zeros where it is undefined."""
        columns, table = self._evaluate(_GRADIENTS, points)
        if not points.shape[1]:
            table = table[:, :1] if columns else np.full((len(points), 1), np.nan)
        undefined = ~np.isfinite(table).all(axis=1)
        table[undefined] = 0
        return np.where(undefined, -np.inf, table[:, 0]), table[:, 1:]

    def quantities(self, points: Floats) -> dict[str, Floats]:
        """The generated quantities, with one leading entry per row; NaN where undefined."""
        columns, table = self._evaluate(_QUANTITIES, points)
        # CmdStan writes no column for a quantity that is empty.
        unwritten = {
            name: np.full((len(points), *shape), np.nan) for name, shape in self._declared.items()
        }
        return unwritten | shaped(columns, table)

    def sample(self, settings: SamplerSettings, advance: Callable[[int], object]) -> Chains:
        """Run the chains in parallel, telling `advance` how many more iterations are done."""
        chains, size = settings.starts.shape
        if size:
            with workspace(self.executable, self._data_json) as space:
                return run_chains(space, settings, advance)
        shape = (chains, settings.draws)
        log_density = np.full(shape, self.gradients(np.empty((1, 0)))[0][0])
        advance(chains * (settings.warmup + settings.draws))
        flat = np.zeros(shape, dtype=np.int64)
        return Chains(np.empty((*shape, 0)), log_density, flat.astype(bool), flat, -log_density)

    def _evaluate(self, method: tuple[str, str], points: Floats) -> tuple[list[str], Floats]:
        """The method's columns and one row for each point, NaN where the program failed."""
        # CmdStan would read a NaN or an infinity as zero.
        finite = np.isfinite(points).all(axis=1)
        # With no point to evaluate, a stand-in still gives the columns.
        asked = points[finite] if finite.any() else np.zeros((1, points.shape[1]))
        with workspace(self.executable, self._data_json) as space:
            if points.shape[1]:
                columns, rows = _at_points(space, method, asked)
            else:
                columns, rows = _without_parameters(space)
            # CmdStan ignores surplus values, and makes up missing ones when it optimises.
            size = sum(column.startswith(("point.", "g_point.")) for column in columns)
            if size and size != points.shape[1]:
                raise space.failure(f"it has {size} parameters, not {points.shape[1]}.")
        table = np.full((len(points), len(columns)), np.nan)
        table[finite] = rows
        return columns, table


def _at_points(
    space: Workspace, method: tuple[str, str], points: Floats
) -> tuple[list[str], Floats]:
    parts: list[Floats] = []
    done, batch = 0, len(points)
    while done < len(points):
        asked = points[done : done + batch]
        output = space.run(method[0], f"{method[1]}={space.write_points(asked)}")
        if not output.columns and "doesn't generate any quantities" in output.console:
            return [], np.empty((len(points), 0))
        if not output.columns or output.succeeded != (len(output.rows) == len(asked)):
            raise space.failure(output.console)
        if not output.succeeded and _PROGRAM_FAULT.search(output.console):
            raise space.failure(output.console)
        parts.append(output.rows)
        done += len(output.rows)
        if not output.succeeded:
            parts.append(_undefined_row(output))
            done += 1
        # Where many points fail, short batches save writing the rest again and again.
        batch = 4 * len(output.rows) + 64
    return output.columns, np.concatenate(parts)


def _without_parameters(space: Workspace) -> tuple[list[str], Floats]:
    """CmdStan's log_prob crashes on a program with no parameters, but its optimiser does not."""
    output = space.run("optimize", "algorithm=lbfgs", "iter=1", "init=0")
    if len(output.rows):
        return output.columns, output.rows[-1:]
    if "Rejecting initial value" in output.console:
        return output.columns, _undefined_row(output)
    raise space.failure(output.console)


def _undefined_row(output: Output) -> Floats:
    return np.full((1, len(output.columns)), np.nan)
