"""Worker processes on this machine. They are spawned: forking after TensorFlow has started hangs."""

import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

import cloudpickle
import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from evoforecast._utils.execution.dispatch import RemoteWorkers
from evoforecast._utils.execution.workers import Job, Timed, timed

_functions: dict[str, Callable[[Any], Any] | Exception] = {}
"""In a worker: each job's function, or why it could not be unpickled."""


def wait_for_exit(process_id: int) -> None:
    """Return once a process has ended. On Windows an orphan keeps its parent's id, so that cannot be watched."""
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(process_id)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        wait_for_exit(parent)
        os._exit(1)

    # loky takes 300 MB of growth for a leak and swaps the process, and the shared data would go with it.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _receive(key: str, payload: bytes, finished: list[str]) -> None:
    for other in finished:
        del _functions[other]
    try:
        _functions[key] = cloudpickle.loads(payload)
    except Exception as error:
        _functions[key] = error


def _run(key: str, item: bytes) -> Timed:
    if isinstance(function := _functions[key], Exception):
        raise function
    return timed(function, cloudpickle.loads(item))


def worker_environment(slot: int, gpus: int) -> dict[str, str]:
    """Return one thread for each numerical library and, for each of the first slots, one of the GPUs."""
    environment = dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    )
    if gpus:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(gpus)))).split(",")
        environment["CUDA_VISIBLE_DEVICES"] = visible[slot] if slot < gpus else ""
    return environment


class ProcessWorkers(RemoteWorkers):
    """Worker processes, each in an executor of its own so that one can be killed alone. Each starts when needed."""

    def __init__(self, count: int, timeout: float, gpus: int = 0) -> None:
        super().__init__(timeout)
        self._count, self._gpus = count, min(gpus, count)
        self._executors: dict[int, ProcessPoolExecutor] = {}
        self._sent: dict[int, dict[str, weakref.ref[Job]]] = {}
        self._receiving: dict[int, Future[None]] = {}
        self._started: dict[int, float] = {}

    def slots(self) -> Sequence[int]:
        return range(self._count)

    def accepts(self, slot: int, job: Job) -> bool:
        # The cores go on with the other models while the GPUs train.
        return self._gpus in (0, self._count) or job.uses_gpu == (slot < self._gpus)

    def _executor(self, slot: int) -> ProcessPoolExecutor:
        if slot not in self._executors:
            self._executors[slot] = ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(os.getpid(),), env=worker_environment(slot, self._gpus)
            )
        return self._executors[slot]

    def start(self, slot: int, job: Job, item: bytes, deadline: float) -> Future[Timed]:
        self._started.pop(slot, None)
        try:
            self._send(slot, job)
            return self._executor(slot).submit(_run, job.key, item)
        except BrokenExecutor:
            self.reset(slot)
            return self.start(slot, job, item, deadline)

    def _send(self, slot: int, job: Job) -> None:
        """The worker keeps a job for as long as this process does."""
        sent = self._sent.setdefault(slot, {})
        if job.key in sent:
            return
        finished = [key for key, reference in sent.items() if reference() is None]
        self._receiving[slot] = self._executor(slot).submit(
            _receive, job.key, cloudpickle.dumps(job.function), finished
        )
        for key in finished:
            del sent[key]
        sent[job.key] = weakref.ref(job)

    def is_overdue(self, slot: int) -> bool:
        # Starting a process and importing libraries is no fault of the item's.
        if not self._receiving[slot].done():
            return False
        return time.monotonic() - self._started.setdefault(slot, time.monotonic()) > self.timeout

    def reset(self, slot: int) -> None:
        self._sent.pop(slot, None)
        if executor := self._executors.pop(slot, None):
            # loky finds the process to kill through psutil, which is a dependency for that reason.
            executor.shutdown(kill_workers=True)

    def died(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def free_memory(self) -> None:
        with self._lock:
            for slot in self._executors.keys() - self._running.keys():
                self.reset(slot)

    def close(self) -> None:
        super().close()
        self.free_memory()
