"""Workers on a Dask cluster."""

import time
from collections.abc import Sequence
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any

import cloudpickle

from evoforecast.errors import InputError
from evoforecast.search.remote import RemoteWorkers, run_call

PATIENCE_SECONDS = 60


class ClusterWorkers(RemoteWorkers):
    """The shared values are one Dask key: the scheduler moves them to each worker once."""

    def __init__(self, address: str, timeout: float) -> None:
        super().__init__(timeout)
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install evoforecast with its extra 'dask'.") from None
        try:
            self._client = Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(f"No Dask scheduler answers at {address}. Start one with 'dask scheduler'.") from None
        self._sent: Any = None
        self._shipped: Any = None
        self._running: dict[int, Any] = {}
        self._threads, self._counted = 0, 0.0

    def slots(self) -> Sequence[int]:
        start = time.monotonic()
        while not self._threads or time.monotonic() > self._counted + 1:
            self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
            if self._counted > start + PATIENCE_SECONDS:
                raise InputError("The Dask cluster has no workers. Start some with 'dask worker' and run again.")
            time.sleep(0 if self._threads else 0.2)
        return range(self._threads)

    def submit(self, slot: int, call: bytes) -> Future[tuple[Any, float]]:
        if self.shared is not self._sent:
            # A task, unlike scattered data, is rebuilt if the workers that hold it die.
            self._sent = self.shared
            self._shipped = self._client.submit(cloudpickle.loads, cloudpickle.dumps(self.shared), pure=False)
        local: Future[tuple[Any, float]] = Future()

        def relay(remote: Any) -> None:
            try:
                local.set_result(remote.result())
            except (Exception, CancelledError) as error:
                local.set_exception(error)

        self._running[slot] = self._client.submit(run_call, self._shipped, call, pure=False)
        self._running[slot].add_done_callback(relay)
        return local

    def reset(self, slot: int) -> None:
        with suppress(KeyError):
            self._running.pop(slot).cancel()

    def died(self, error: BaseException) -> bool:
        from distributed import KilledWorker

        return isinstance(error, KilledWorker)

    def close(self) -> None:
        self._client.close()
