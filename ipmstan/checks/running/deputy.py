"""Replicates on an executor's threads, as in a thread pool or a Dask worker.

The embedded engine crashes in any thread but the one that imported it. So each such thread hands
its replicates to a process of its own, which ends when the thread or its process does.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
import weakref
from concurrent.futures import BrokenExecutor

from ipmstan.checks.running.job import ONE_THREAD, attempt_packed

_this_thread = threading.local()


def attempt_in_any_thread(packed: bytes, seed: int, index: int) -> str:
    if threading.current_thread() is threading.main_thread():
        from threadpoolctl import threadpool_limits

        with threadpool_limits(1):
            return attempt_packed(packed, seed, index)
    if not hasattr(_this_thread, "deputy"):
        _this_thread.deputy = _Deputy()
    try:
        outcome = _this_thread.deputy.ask((packed, seed, index))
    except (EOFError, BrokenPipeError):
        del _this_thread.deputy
        raise BrokenExecutor("A process that was running a replicate has died.") from None
    if isinstance(outcome, BaseException):
        raise outcome
    return str(outcome)


class _Deputy:
    def __init__(self) -> None:
        paths = os.pathsep.join(each or os.getcwd() for each in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
            start_new_session=True,  # Ctrl-C is for the caller
        )
        weakref.finalize(self, _dismiss, self._process)

    def ask(self, request: object) -> object:
        questions, answers = self._process.stdin, self._process.stdout
        assert questions is not None and answers is not None  # noqa: PT018
        pickle.dump(request, questions)
        questions.flush()
        return pickle.load(answers)


def _dismiss(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    with contextlib.suppress(OSError), process:
        pass


def _serve() -> None:
    import cloudpickle

    # Whatever a task prints must stay out of the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with contextlib.suppress(EOFError, BrokenPipeError), answers:
        while True:
            request = pickle.load(sys.stdin.buffer)
            try:
                outcome: object = attempt_packed(*request)
            except Exception as error:
                outcome = error
            answers.write(cloudpickle.dumps(outcome))
            answers.flush()


if __name__ == "__main__":
    _serve()
