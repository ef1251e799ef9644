"""Writing files so that a failure leaves nothing half-written."""

import os
import uuid
from pathlib import Path

from ipmstan.errors import InputError

PathLike = str | os.PathLike[str]


def write_whole(path: PathLike, content: str | bytes) -> None:
    """Write a file in one step. Whatever was there stays until the new content is complete."""
    target = Path(path)
    draft = target.parent / f".ipmstan-{uuid.uuid4().hex}.tmp"
    try:
        try:
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{target}: cannot write the file: {error.strerror}.") from None


def plot_type(path: PathLike) -> str:
    file_type = Path(path).suffix.lstrip(".").lower()
    if file_type not in ("png", "pdf", "svg"):
        raise InputError(f"{path}: the name of a plot must end in .png, .pdf or .svg.")
    return file_type
