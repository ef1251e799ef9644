"""Running the peers that are written in R."""

import subprocess
from pathlib import Path

PEERS = Path(__file__).parent


def run_script(name: str, *arguments: object) -> None:
    """Run one of this folder's R scripts. If it fails, say what R said."""
    command = ["Rscript", "--vanilla", str(PEERS / name), *map(str, arguments)]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise RuntimeError(f"{name} failed:\n{finished.stdout[-2000:]}{finished.stderr[-2000:]}")
