"""The exact heron fit, in three dimensions, in Kalman fits of the same study.

Run `python -m benchmarks.exact_herons`. The targets are 300 Kalman fits and 2 GB.
"""

import shutil
import tempfile
from pathlib import Path

import ipmstan
from benchmarks.herons import heron_parser
from benchmarks.measuring import median_seconds, peak_megabytes

GIVEN = (
    '{ age1 = "Poisson(1700)", age2 = "Poisson(950)", age3 = "Poisson(700)",'
    ' adult = "Poisson(2300)" }'
)


def main() -> None:
    original = Path(heron_parser(__doc__).parse_args().study)
    with tempfile.TemporaryDirectory() as folder:
        for table in original.parent.glob("*.csv"):
            shutil.copyfile(table, Path(folder, table.name))
        path, saved = Path(folder, "study.toml"), Path(folder, "fit.json")
        path.write_text(original.read_text(encoding="utf-8").replace('"vague"', GIVEN), "utf-8")
        kalman = median_seconds(lambda: ipmstan.read_study(path).fit("kalman").coefficients, 9)
        megabytes, _ = peak_megabytes("fit", str(path), "--method", "exact", "--save", str(saved))
        fit = ipmstan.load(saved)
    print(f"Kalman fit  {kalman:6.3f} s")
    print(
        f"exact fit   {fit.seconds:6.3f} s  {fit.seconds / kalman:.0f} Kalman fits"
        f"  peak {megabytes:.0f} MB  {fit.lattice.n_states:,} states a year"
        f"  error {fit.lattice.error:.0e}  log-likelihood {fit.loglik:.4f}"
    )


if __name__ == "__main__":
    main()
