"""Workers on a Dask cluster."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution.dispatch import GRACE_SECONDS, RemoteWorkers
from evoforecast._utils.execution.threads import ItemThread
from evoforecast._utils.execution.workers import Failure, Job, Timed, WorkersLost

PATIENCE_SECONDS = 60
CONNECT_SECONDS = 10


def _run_within(seconds: float, function: Callable[[Any], Any], item: bytes) -> Timed:
    """Runs on the worker, so that time in the cluster's queue does not count.

    Dask cannot interrupt a task. The call therefore gets a thread of its own, and Dask's is free again on time.
    """
    thread = ItemThread(function, item)
    thread.start()
    thread.join(min(seconds, threading.TIMEOUT_MAX))
    if thread.outcome.done():
        return thread.outcome.result()
    thread.give_up()
    return Failure.timeout(seconds), seconds


class ClusterWorkers(RemoteWorkers):
    """Workers on a Dask cluster.

    A job is one Dask key, which the scheduler moves to each worker once.
    """

    def __init__(self, address: str, timeout: float) -> None:
        super().__init__(timeout)
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install evoforecast with its extra 'dask'.") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'.") from None
        self._address = address
        self._shipped: WeakKeyDictionary[Job, Any] = WeakKeyDictionary()
        self._tasks: dict[int, Any] = {}
        self._threads = 0
        self._counted = 0.0

    def _lost(self) -> WorkersLost:
        return WorkersLost(
            f"The Dask scheduler at {self._address} no longer answers. Start it again and repeat the command; "
            "finished trials are kept."
        )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        if self._client.status != "running":
            raise self._lost()
        try:
            yield
        except (OSError, CancelledError) as error:
            raise self._lost() from error

    def slots(self) -> Sequence[int]:
        start = time.monotonic()
        while not self._threads or time.monotonic() > self._counted + 1:
            with self._connected():
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
            if self._counted > start + PATIENCE_SECONDS:
                raise InputError("The Dask cluster has no workers. Start some with 'dask worker' and run again.")
            time.sleep(0 if self._threads else 0.2)
        return range(self._threads)

    def start(self, slot: int, job: Job, item: bytes, deadline: float) -> Future[Timed]:
        # Past the deadline nobody waits for the result, but the worker must still be freed.
        seconds = min(self.timeout, deadline - time.monotonic() + 2 * GRACE_SECONDS)
        local: Future[Timed] = Future()

        def relay(remote: Any) -> None:
            try:
                local.set_result(remote.result())
            except CancelledError:
                local.set_exception(self._lost())
            except Exception as error:
                local.set_exception(error if self._client.status == "running" else self._lost())

        with self._connected():
            if job not in self._shipped:
                # A task, unlike scattered data, is rebuilt if the workers that hold it die.
                self._shipped[job] = self._client.submit(cloudpickle.loads, cloudpickle.dumps(job.function), pure=False)
            self._tasks[slot] = self._client.submit(_run_within, seconds, self._shipped[job], item, pure=False)
        self._tasks[slot].add_done_callback(relay)
        return local

    def reset(self, slot: int) -> None:
        running = self._tasks.pop(slot, None)
        if running is not None and self._client.status == "running":
            with suppress(OSError):
                running.cancel()

    def died(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def close(self) -> None:
        super().close()
        self._client.close()
