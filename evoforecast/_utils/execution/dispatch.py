"""One queue of jobs, shared by all that a run does at once, for worker processes and for clusters."""

import contextvars
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from evoforecast._utils.errors import logger
from evoforecast._utils.execution.workers import Failure, Job, Result, Timed, Workers, WorkersLost

ATTEMPTS = 3
"""An item fails once this many workers have died on it."""
POLL_SECONDS = 0.1
GRACE_SECONDS = 2
"""Running items may overrun a deadline by this much: replacing a killed worker would take longer."""


@dataclass(eq=False)
class _Order:
    job: Job
    item: bytes
    deadline: float
    future: Future[Timed | None] = field(default_factory=Future)
    deaths: int = 0
    started: float = 0.0


class RemoteWorkers(Workers):
    """Gives each slot one item at a time, so that a hang or a death is blamed on the right item.

    Any thread may submit. One thread of its own deals with the slots.
    """

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self._waiting: deque[_Order] = deque()
        self._running: dict[int, tuple[_Order, Future[Timed]]] = {}
        self._lock = threading.RLock()
        self._wake = threading.Event()
        self._stopped: BaseException | None = None
        self._dispatcher = threading.Thread(target=contextvars.copy_context().run, args=[self._dispatch], daemon=True)

    def slots(self) -> Sequence[int]:
        """Return the places where items run."""
        raise NotImplementedError

    def open_slots(self) -> Sequence[int]:
        """Return those of the slots that have started."""
        return self.slots()

    def accepts(self, slot: int, job: Job) -> bool:
        """Tell whether the slot may run the job."""
        return True

    def start(self, slot: int, job: Job, item: bytes, deadline: float) -> Future[Timed]:
        """Start a pickled item, sending the job only if the slot lacks it."""
        raise NotImplementedError

    def is_overdue(self, slot: int) -> bool:
        """Tell whether the slot's item has run for longer than the timeout. Waiting for a worker does not count."""
        return False

    def reset(self, slot: int) -> None:
        """Abandon whatever the slot is doing."""
        raise NotImplementedError

    def died(self, error: BaseException) -> bool:
        """Tell whether the error means that an item's worker died."""
        raise NotImplementedError

    @property
    def count(self) -> int:
        return len(self.slots())

    def submit(self, job: Job, item: Any, deadline: float = math.inf) -> Future[Timed | None]:
        order = _Order(job, cloudpickle.dumps(item), deadline)
        with self._lock:
            if self._stopped:
                raise self._stopped
            self._waiting.append(order)
            if self._dispatcher.ident is None:
                self._dispatcher.start()
        self._wake.set()
        return order.future

    def overlap(self, steps: Sequence[Callable[[], Result]], at_once: int | None = None) -> list[Result]:
        threads = ThreadPoolExecutor(at_once or max(len(steps), 1))
        try:
            futures = [threads.submit(contextvars.copy_context().run, step) for step in steps]
            for future in wait(futures, return_when=FIRST_EXCEPTION).done:
                future.result()
            return [future.result() for future in futures]
        except KeyboardInterrupt:
            self.close()  # The other steps end at their next job.
            raise
        finally:
            threads.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._stop(WorkersLost("The workers have been closed."))
        self._wake.set()

    def _stop(self, reason: BaseException) -> None:
        with self._lock:
            self._stopped = self._stopped or reason
            orders = [*self._waiting, *(order for order, _ in self._running.values())]
            slots = list(self._running)
            self._waiting.clear()
            self._running.clear()
            for order in orders:
                order.future.set_exception(self._stopped)
            for slot in slots:
                self.reset(slot)

    def _dispatch(self) -> None:
        try:
            while not self._stopped:
                self._wake.clear()
                with self._lock:
                    for slot in list(self._running):
                        self._collect(slot)
                    self._fill_slots()
                self._wake.wait(POLL_SECONDS)
        except BaseException as error:  # Those who wait for a result must hear of it.
            self._stop(error)

    def _fill_slots(self) -> None:
        now = time.monotonic()
        for order in [order for order in self._waiting if now >= order.deadline]:
            self._waiting.remove(order)
            order.future.set_result(None)
        for slot in self.open_slots() if self._waiting else ():
            suitable = (order for order in self._waiting if self.accepts(slot, order.job))
            if slot in self._running or (chosen := next(suitable, None)) is None:
                continue
            chosen.started = time.monotonic()
            remote = self.start(slot, chosen.job, chosen.item, chosen.deadline)
            self._waiting.remove(chosen)
            self._running[slot] = (chosen, remote)
            remote.add_done_callback(lambda _: self._wake.set())

    def _collect(self, slot: int) -> None:
        order, remote = self._running[slot]
        seconds = time.monotonic() - order.started
        if not remote.done():
            if self.is_overdue(slot):
                self._abandon(slot).future.set_result((Failure.timeout(self.timeout), seconds))
            elif time.monotonic() > order.deadline + GRACE_SECONDS:
                self._abandon(slot).future.set_result(None)
        elif (error := remote.exception()) is None or not self.died(error):
            order.future.set_result(remote.result())
            del self._running[slot]
        else:
            logger.warning("A worker died, and is replaced.")
            self._abandon(slot).deaths += 1
            if order.deaths < ATTEMPTS:
                self._waiting.appendleft(order)
            else:
                order.future.set_result((Failure(f"Its worker died {ATTEMPTS} times; it may lack memory."), seconds))

    def _abandon(self, slot: int) -> _Order:
        self.reset(slot)
        return self._running.pop(slot)[0]
