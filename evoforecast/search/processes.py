"""Worker processes on this machine. They are spawned: forking after TensorFlow has started hangs."""

import os
import signal
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future
from typing import Any

import cloudpickle
from joblib.externals.loky import ProcessPoolExecutor

from evoforecast.search.remote import RemoteWorkers
from evoforecast.search.workers import timed

_resident: dict[str, Callable[[Any], Any]] = {}


def _start_worker(parent: int) -> None:
    def leave_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def _run(function: bytes | None, item: bytes) -> tuple[Any, float]:
    if function is not None:
        _resident["function"] = cloudpickle.loads(function)
    return timed(_resident["function"], cloudpickle.loads(item))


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
        self._functions: dict[int, Callable[[Any], Any]] = {}

    def slots(self) -> Sequence[int]:
        return range(self._count)

    def submit(self, slot: int, function: Callable[[Any], Any], item: Any) -> Future[tuple[Any, float]]:
        if slot not in self._executors:
            self._executors[slot] = ProcessPoolExecutor(
                1, initializer=_start_worker, initargs=(os.getpid(),), env=worker_environment(slot, self._gpus)
            )
        payload = None if self._functions.get(slot) is function else cloudpickle.dumps(function)
        self._functions[slot] = function
        try:
            return self._executors[slot].submit(_run, payload, cloudpickle.dumps(item))
        except BrokenExecutor:
            self.reset(slot)
            return self.submit(slot, function, item)

    def reset(self, slot: int) -> None:
        self._functions.pop(slot, None)
        if executor := self._executors.pop(slot, None):
            executor.shutdown(kill_workers=True)

    def died(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        for slot in list(self._executors):
            self.reset(slot)
