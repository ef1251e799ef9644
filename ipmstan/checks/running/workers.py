"""Sharing a job between processes: on the caller's executor, or on this machine's cores."""

import os
import signal
import threading
import time
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

from ipmstan.checks.running.deputy import attempt_in_any_thread
from ipmstan.checks.running.job import ONE_THREAD, Job, Task, attempt_packed, unpack
from ipmstan.errors import InputError, Notice

_IN_FLIGHT_ON_AN_EXECUTOR = 1024
_SECONDS_BEFORE_JUDGING = 0.25
_SECONDS_WORTH_SHARING = 2.0  # a worker takes about one to start


def run_on_executor(job: Job, task: Task, executor: Executor) -> None:
    _dispatch(job, _pack(task), executor, _IN_FLIGHT_ON_AN_EXECUTOR, threading.Event())


def run_locally(job: Job, task: Task, workers: int | None) -> list[Notice]:
    """This process is the first worker, so no job waits for the others to start."""
    from threadpoolctl import threadpool_limits

    # Threads inside a replicate would fight the workers, and change the last digits.
    with threadpool_limits(1):
        if workers == 1 or len(job.waiting) < 2:
            job.work_here(task)
            return []
        others = _OtherWorkers(job, task, workers)
        try:
            others.start()
            job.work_here(task)
            others.wait()
        finally:
            others.stop()
        job.work_here(task)  # what a worker that died left undone
    return others.notices


class _OtherWorkers(threading.Thread):
    def __init__(self, job: Job, task: Task, workers: int | None) -> None:
        super().__init__(daemon=True)
        self.notices: list[Notice] = []
        self._job, self._workers = job, workers
        self._stopping = threading.Event()
        self._error: BaseException | None = None
        self._packed: bytes | InputError
        try:
            self._packed = _pack(task)
        except InputError as error:
            self._packed = error

    def run(self) -> None:
        try:
            if self._workers is not None or self._is_worth_sharing():
                self._share()
        except (BrokenExecutor, OSError, _CannotShareError) as error:
            cause = str(error).strip().splitlines()[0]
            message = f"Other workers could not be used, so this process did their share. {cause}"
            self.notices.append(Notice("workers", message))
        except BaseException as error:
            self._error = error
            self._job.waiting.clear()

    def wait(self) -> None:
        while self.is_alive():
            self.join(0.05)
        if self._error:
            raise self._error

    def stop(self) -> None:
        self._stopping.set()
        if self.is_alive():
            self.join()

    def _is_worth_sharing(self) -> bool:
        began, job = time.perf_counter(), self._job
        while job.waiting and not self._stopping.wait(0.02):
            seconds = time.perf_counter() - began
            left = seconds / (job.n_finished + 1) * len(job.waiting)
            if seconds > _SECONDS_BEFORE_JUDGING and left > _SECONDS_WORTH_SHARING:
                return True
        return False

    def _share(self) -> None:
        import loky

        n_others = min((self._workers or loky.cpu_count()) - 1, len(self._job.waiting))
        if n_others < 1:
            return
        if isinstance(self._packed, InputError):
            raise _CannotShareError(str(self._packed))
        pool = loky.ProcessPoolExecutor(
            n_others, initializer=_follow_parent, initargs=(os.getpid(),), env=ONE_THREAD
        )
        try:
            if hasattr(signal, "pthread_sigmask"):
                # Workers inherit this, and leave Ctrl-C to the process that stops them.
                signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
            ready = pool.submit(_prepare, self._packed)
            while not wait([ready], timeout=0.02).done:
                if self._stopping.is_set() or not self._job.waiting:
                    return
            if error := ready.exception():
                raise _CannotShareError(repr(error))
            _dispatch(self._job, self._packed, pool, 2 * n_others, self._stopping, n_others)
        finally:
            pool.shutdown(kill_workers=True)


class _CannotShareError(Exception):
    pass


def _dispatch(
    job: Job,
    packed: bytes,
    executor: Executor,
    most: int,
    stopping: threading.Event,
    n_own_workers: int | None = None,
) -> None:
    attempt = attempt_packed if n_own_workers else attempt_in_any_thread
    running: dict[Future[str], int] = {}
    try:
        while (job.waiting or running) and not stopping.is_set():
            # Near the end nothing should sit in one worker's queue while another is idle.
            limit = most if len(job.waiting) > most else n_own_workers or most
            while len(running) < limit and (index := job.take()) is not None:
                try:
                    running[executor.submit(attempt, packed, job.seed, index)] = index
                except BaseException:
                    job.waiting.append(index)
                    raise
            done = wait(running, timeout=0.1, return_when=FIRST_COMPLETED).done
            # Keep what has finished before an error in another replicate ends the run.
            for future in sorted(done, key=lambda each: each.exception() is not None):
                job.finish(future.result())
                del running[future]
    finally:
        job.waiting.extend(running.values())
        if n_own_workers is None:  # the caller's executor lives on
            for future in running:
                future.cancel()


def _pack(task: Task) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(task))
    except Exception as error:
        raise InputError(f"The job cannot be sent to another process: {error}.") from None


def _prepare(packed: bytes) -> None:
    unpack(packed)


def _follow_parent(parent: int) -> None:
    """A worker ends itself when the process that started it has been killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        first_parent = os.getppid() if os.name == "nt" else parent
        while os.getppid() == first_parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
