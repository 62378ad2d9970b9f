"""Worker processes on this machine. They are spawned: forking after TensorFlow has started hangs."""

import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import cloudpickle
from joblib.externals.loky import ProcessPoolExecutor, process_executor

from evoforecast.search.remote import RemoteWorkers, run_call

_shared: list[Any] = []


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # loky takes 300 MB of growth for a leak and swaps the process, and the shared data would go with it.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _run(shared: bytes | None, call: bytes) -> tuple[Any, float]:
    if shared is not None:
        _shared[:] = cloudpickle.loads(shared)
    return run_call(_shared, call)


def worker_environment(slot: int, gpus: int) -> dict[str, str]:
    """One thread for each numerical library and, where there are GPUs, one of them."""
    environment = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    if gpus:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        environment["CUDA_VISIBLE_DEVICES"] = visible.split(",")[slot % gpus] if visible else str(slot % gpus)
    return environment


class ProcessWorkers(RemoteWorkers):
    """`count` processes, each in an executor of its own so that one can be killed alone."""

    def __init__(self, count: int, timeout: float, gpus: int = 0) -> None:
        super().__init__(timeout)
        self._count, self._gpus = count, gpus
        self._executors: dict[int, ProcessPoolExecutor] = {}
        self._sent: dict[int, tuple[Any, ...]] = {}

    def slots(self) -> Sequence[int]:
        return range(self._count)

    def submit(self, slot: int, call: bytes) -> Future[tuple[Any, float]]:
        if slot not in self._executors:
            self._executors[slot] = ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(os.getpid(),), env=worker_environment(slot, self._gpus)
            )
        payload = None if self._sent.get(slot) is self.shared else cloudpickle.dumps(self.shared)
        self._sent[slot] = self.shared
        try:
            return self._executors[slot].submit(_run, payload, call)
        except BrokenExecutor:
            self.reset(slot)
            return self.submit(slot, call)

    def reset(self, slot: int) -> None:
        self._sent.pop(slot, None)
        if executor := self._executors.pop(slot, None):
            executor.shutdown(kill_workers=True)

    def died(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        for slot in list(self._executors):
            self.reset(slot)
