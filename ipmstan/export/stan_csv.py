"""The CSV files that CmdStan writes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipmstan.arrays import Floats
from ipmstan.errors import InputError

MAX_BYTES = 2_000_000_000
_SETTING = re.compile(r"#\s*(\w+) = (\S+)")


@dataclass(frozen=True, eq=False)
class StanCsv:
    path: Path
    settings: dict[str, str]
    columns: list[str]
    rows: Floats  # without any that were saved in warm-up

    def column(self, name: str) -> Floats:
        if name not in self.columns:
            raise InputError(f"{self.path}: there is no column '{name}'.")
        return self.rows[:, self.columns.index(name)]

    def vector(self, name: str) -> Floats:
        return self.rows[:, [each.startswith(f"{name}.") for each in self.columns]]


def read_stan_csv(path: Path) -> StanCsv:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: CmdStan's output may have up to {MAX_BYTES:,} bytes.")
        lines = path.read_text(encoding="utf-8-sig", errors="replace").splitlines()
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    settings = {m[1]: m[2] for line in reversed(lines) if (m := _SETTING.match(line))}
    table = [line for line in lines if line.strip() and not line.startswith("#")]
    if settings.get("method") not in ("sample", "optimize") or not table:
        raise InputError(f"{path}: this is not the output of CmdStan's sample or optimize.")
    columns = table[0].split(",")
    try:
        rows = np.loadtxt(table[1:], delimiter=",", ndmin=2) if table[1:] else np.zeros((0, 0))
        expected, skipped = _rows_expected(settings) if settings["method"] == "sample" else (1, 0)
    except (KeyError, ValueError, ZeroDivisionError):
        raise InputError(f"{path}: the file is damaged or cut short.") from None
    if len(rows) < max(expected + skipped, 1) or rows.shape[1] != len(columns):
        raise InputError(f"{path}: the file is cut short. Did CmdStan finish?")
    return StanCsv(path, settings, columns, rows[skipped:])


def _rows_expected(settings: dict[str, str]) -> tuple[int, int]:
    """After warm-up, and in it."""
    thin = int(settings.get("thin", 1))
    warmup = int(settings["num_warmup"]) if settings.get("save_warmup") in ("1", "true") else 0
    return -(-int(settings["num_samples"]) // thin), -(-warmup // thin)
