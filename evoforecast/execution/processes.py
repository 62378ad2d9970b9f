"""Worker processes on this machine. They are spawned: forking after TensorFlow has started hangs."""

import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import cache
from typing import Any

import cloudpickle
import psutil
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from evoforecast.execution.dispatch import RemoteWorkers, run_call

_payload = bytearray()
"""In a worker: the shared values, until they are unpickled. If that fails, every call fails with the reason."""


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


@cache
def _shared() -> tuple[Any, ...]:
    return cloudpickle.loads(_payload)


def _receive(payload: bytes) -> None:
    _payload[:] = payload
    _shared.cache_clear()
    _shared()
    _payload.clear()


def _run(call: bytes) -> tuple[Any, float]:
    return run_call(_shared(), call)


def worker_environment(slot: int, gpus: int) -> dict[str, str]:
    """One thread for each numerical library and, where there are GPUs, one of them."""
    environment = dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    )
    if gpus:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        environment["CUDA_VISIBLE_DEVICES"] = visible.split(",")[slot % gpus] if visible else str(slot % gpus)
    return environment


class ProcessWorkers(RemoteWorkers):
    """Worker processes, each in an executor of its own so that one can be killed alone."""

    def __init__(self, count: int, timeout: float, gpus: int = 0) -> None:
        super().__init__(timeout)
        self._count, self._gpus = count, gpus
        self._executors: dict[int, ProcessPoolExecutor] = {}
        self._sent: dict[int, tuple[Any, ...]] = {}
        self._receiving: dict[int, Future[None]] = {}
        self._started: dict[int, float] = {}

    def slots(self) -> Sequence[int]:
        return range(self._count)

    def submit(self, slot: int, call: bytes, deadline: float) -> Future[tuple[Any, float]]:
        if slot not in self._executors:
            self._executors[slot] = ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(os.getpid(),), env=worker_environment(slot, self._gpus)
            )
        self._started.pop(slot, None)
        try:
            if self._sent.get(slot) is not self.shared:
                self._receiving[slot] = self._executors[slot].submit(_receive, cloudpickle.dumps(self.shared))
                self._sent[slot] = self.shared
            return self._executors[slot].submit(_run, call)
        except BrokenExecutor:
            self.reset(slot)
            return self.submit(slot, call, deadline)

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
        for slot in list(self._executors):
            self.reset(slot)

    def close(self) -> None:
        self.free_memory()
