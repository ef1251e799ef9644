"""The shipped examples: reading one, and copying one out to adapt."""

import shutil
import uuid
from pathlib import Path
from typing import TYPE_CHECKING

from ipmstan.errors import InputError, suggestion
from ipmstan.files import PathLike

if TYPE_CHECKING:
    from ipmstan.study.study import Study

NAMES = ("lapwing", "owl", "heron", "growth", "dipper", "rabbits")
STUDIES = Path(__file__).parent / "studies"


def example(name: str) -> "Study":
    """A ready study on simulated data: lapwing, owl, heron, growth, dipper or rabbits."""
    from ipmstan.study.study import Study
    from ipmstan.study.study_file import read_study

    arguments = read_study(_folder(name) / "study.toml")._arguments()
    arguments["source"] = f"example '{name}'"
    return Study(**arguments)


def copy_example(name: str, folder: PathLike) -> Path:
    """Copy an example to a new or empty folder, whole or not at all. Gives its study file."""
    files, target = sorted(_folder(name).iterdir()), Path(folder)
    try:
        if not target.exists() and not target.is_symlink():
            _make_folder(files, target)
        elif target.is_dir() and not any(target.iterdir()):
            _fill_folder(files, target)
        elif not all(_is_copied(file, target) for file in files):
            raise InputError(f"{target}: this already exists. Name a new or an empty folder.")
    except OSError as error:
        raise InputError(f"{target}: cannot write the example: {error.strerror}.") from None
    return target / "study.toml"


def _folder(name: str) -> Path:
    if name not in NAMES:
        raise InputError(f"There is no example '{name}'. {suggestion(str(name), NAMES)}")
    return STUDIES / name


def _is_copied(file: Path, target: Path) -> bool:
    copy = target / file.name
    return copy.is_file() and copy.read_bytes() == file.read_bytes()


def _make_folder(files: list[Path], target: Path) -> None:
    draft = target.parent / f".ipmstan-{uuid.uuid4().hex}.tmp"
    draft.mkdir(parents=True)
    try:
        _fill_folder(files, draft)
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _fill_folder(files: list[Path], target: Path) -> None:
    """An existing folder is kept in place, since it may be where the user's shell is."""
    written = []
    try:
        for file in files:
            with open(target / file.name, "xb") as copy:
                written.append(target / file.name)
                copy.write(file.read_bytes())
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise
