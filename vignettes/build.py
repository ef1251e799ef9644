"""Build the vignettes as HTML, running all their code: python vignettes/build.py [OUT]"""

import argparse
import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

HERE = Path(__file__).resolve().parent
R_PACKAGE, WORKFLOW = HERE.parent / "R", HERE / "workflow.Rmd"
_LONGEST = 1800  # seconds for one vignette, which may have to compile with CmdStan
_RENDER = (
    "paths <- commandArgs(TRUE); rmarkdown::render(paths[1], output_dir = paths[2], quiet = TRUE)"
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", nargs="?", type=Path, default=HERE / "html", metavar="OUT")
    parser.add_argument("--only", action="append", metavar="NAME", help="such as first-model")
    arguments = parser.parse_args()
    sources = {source.stem: source for source in (WORKFLOW, *sorted(HERE.glob("*.md")))}
    if unknown := set(arguments.only or ()) - sources.keys():
        parser.error(f"there is no vignette '{min(unknown)}'. Choose from {', '.join(sources)}.")
    chosen = [sources[name] for name in arguments.only or sources]
    out = arguments.out.resolve()
    out.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(2) as pool:
        succeeded = list(pool.map(lambda source: build(source, out), chosen))
    print(f"The pages are in {out}." if all(succeeded) else "The build failed.")
    return 0 if all(succeeded) else 1


def build(source: Path, out: Path) -> bool:
    """Each vignette runs in a new process and an empty folder, as it would for a reader."""
    (out / f"{source.stem}.html").unlink(missing_ok=True)
    if source == WORKFLOW and not shutil.which("Rscript"):
        print(f"{source.name}: left out, because R is not installed.", flush=True)
        return not os.environ.get("CI")
    began = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="ipmstan-vignette-") as scratch:
        try:
            if source == WORKFLOW:
                _render_with_r(Path(scratch), out)
            else:
                print(_run([sys.executable, HERE / "weave.py", source, out], Path(scratch)), end="")
        except subprocess.CalledProcessError as error:
            print(f"{source.name}: FAILED\n{error.output}", flush=True)
            return False
        except (subprocess.TimeoutExpired, OSError) as error:
            print(f"{source.name}: FAILED\n{error}", flush=True)
            return False
    print(f"{source.name}: built in {time.perf_counter() - began:.0f} s", flush=True)
    return True


def _render_with_r(scratch: Path, out: Path) -> None:
    library = scratch / "library"
    library.mkdir()
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    settings = {"R_LIBS": libraries, "RETICULATE_PYTHON": sys.executable}
    _run(["R", "CMD", "INSTALL", f"--library={library}", R_PACKAGE], scratch, **settings)
    # R Markdown works in its source's folder, so it is given a copy.
    _run(["Rscript", "-e", _RENDER, shutil.copy(WORKFLOW, scratch), out], scratch, **settings)


def _run(command: list[str | Path], folder: Path, **settings: str) -> str:
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
    return subprocess.run(
        command,
        cwd=folder,
        env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PATH": path, **settings},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        check=True,
        timeout=_LONGEST,
    ).stdout


if __name__ == "__main__":
    sys.exit(main())
