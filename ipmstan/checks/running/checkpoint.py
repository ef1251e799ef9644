"""Finished replicates on disk: a line of JSON that names the job, then a line for each."""

import contextlib
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from ipmstan.checks.running.job import as_json
from ipmstan.errors import InputError
from ipmstan.files import PathLike

_VERSION = 1
_OPENING = b'{"ipmstan_checkpoint":'


class Checkpoint:
    """Use it in a `with` block, and call `resume` before `add`."""

    def __init__(self, path: PathLike) -> None:
        self._path = Path(path)
        if self._path.exists() and not self._path.is_file():
            raise self._refusal("a checkpoint must be an ordinary file")
        try:
            self._file = self._path.open("a+b")
        except OSError as error:
            raise self._refusal(f"cannot open the checkpoint: {error.strerror}") from None

    def __enter__(self) -> "Checkpoint":
        return self

    def __exit__(self, *_: object) -> None:
        with contextlib.suppress(OSError):  # `add` has reported any write that failed
            self._file.close()

    def resume(
        self, label: str, identity: Any, seed: int | None, new_seed: int
    ) -> tuple[int, list[dict[str, Any]]]:
        """The job's seed and the outcomes so far. Without a seed, a job keeps the one it had."""
        self._lock()
        job = hashlib.sha256(as_json([label, identity], sort_keys=True).encode()).hexdigest()
        self._file.seek(0)
        if not _OPENING.startswith(self._file.read(len(_OPENING))):
            raise self._refusal("this file is not a checkpoint, so it was left alone")
        self._file.seek(0)
        # A run that was killed may have left half a line.
        lines = [line for line in self._file if line.endswith(b"\n")]
        records = [self._record(line, number) for number, line in enumerate(lines, 1)]
        if records:
            self._check_header(records[0], job, seed)
        self._file.truncate(sum(map(len, lines)))
        if records:
            return records[0]["seed"], records[1:]
        self.add(as_json({"ipmstan_checkpoint": _VERSION, "job": job, "seed": new_seed}))
        return new_seed, []

    def add(self, line: str) -> None:
        try:
            self._file.write(line.encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise self._refusal(f"cannot write the checkpoint: {error.strerror}") from None

    def _record(self, line: bytes, number: int) -> dict[str, Any]:
        try:
            record = json.loads(line)
            if isinstance(record["seed" if number == 1 else "index"], int) and (
                number == 1 or "result" in record or "failure" in record
            ):
                return record
        except (ValueError, KeyError, TypeError, RecursionError):
            pass
        raise self._refusal(f"line {number} of the checkpoint is damaged. Name a new file")

    def _check_header(self, header: dict[str, Any], job: str, seed: int | None) -> None:
        if header.get("ipmstan_checkpoint") != _VERSION or header.get("job") != job:
            raise self._refusal(
                "this checkpoint belongs to another job: the data, the model or the options "
                "differ. Name a new file"
            )
        if seed not in (None, header["seed"]):
            raise self._refusal(
                f"this checkpoint was made with seed {header['seed']}, not {seed}. "
                "Use that seed, or name a new file"
            )

    def _lock(self) -> None:
        if sys.platform == "win32":
            return
        import fcntl

        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._refusal("another run is using this checkpoint") from None
        except OSError:
            pass  # some network drives have no locks

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self._path}: {cause}.")
