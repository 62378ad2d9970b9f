"""Workers for the built-in models: threads of this process at once, and further processes where they pay."""

import sys
import time
from collections.abc import Sequence
from concurrent.futures import Future

from evoforecast._utils.execution.processes import ProcessWorkers
from evoforecast._utils.execution.threads import ItemThread
from evoforecast._utils.execution.workers import Job, Timed, timed

MOST_THREADS = 2
"""Networks, trees and linear algebra run outside Python's lock. More threads than this would queue for it."""
SECONDS_BEFORE_PROCESSES = 1.5
"""A process takes about this long to start, so jobs must have waited as long for one to be worth it."""
SECONDS_JUDGED, FEWEST_BUSY_CORES = 8, 1.4
"""Threads that keep fewer cores busy over so long are held up by that lock, and one gives way to a process."""
SWITCH_SECONDS = 0.0002
"""By default a thread waits 5 ms for the lock, each time that a compiled library calls back into Python."""


def _load_libraries() -> None:
    timed(abs, 0)


class LocalWorkers(ProcessWorkers):
    """The first slots are threads, which need no start and share their inputs. No job waits for a process."""

    def __init__(self, count: int, timeout: float) -> None:
        super().__init__(count, timeout)
        self._threads: dict[int, ItemThread] = {}
        self._first_process = MOST_THREADS
        self._starting: dict[int, Future[None]] = {}
        self._clocks = time.monotonic(), time.process_time()
        self._waited = self._worked = 0.0
        self._usual_switch = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_SECONDS)

    def _measure(self) -> None:
        """Add up the time in which jobs have waited, and the processor time that this process got in it."""
        (before, used_before), self._clocks = self._clocks, (time.monotonic(), time.process_time())
        if (seconds := self._clocks[0] - before) < SECONDS_BEFORE_PROCESSES and self._running:
            self._waited += seconds
            self._worked += self._clocks[1] - used_before
        if self._waited > SECONDS_JUDGED and self._worked < FEWEST_BUSY_CORES * self._waited:
            self._first_process = 1

    def _has_process(self, slot: int) -> bool:
        return slot in self._starting and self._starting[slot].done()

    def open_slots(self) -> Sequence[int]:
        self._measure()
        for slot in self.slots()[self._first_process :] if self._waited > SECONDS_BEFORE_PROCESSES else ():
            if slot not in self._starting:
                self._starting[slot] = self._executor(slot).submit(_load_libraries)
        return [slot for slot in self.slots() if slot < MOST_THREADS or self._has_process(slot)]

    def start(self, slot: int, job: Job, item: bytes, deadline: float) -> Future[Timed]:
        self._threads.pop(slot, None)
        if slot >= MOST_THREADS or self._has_process(slot):
            return super().start(slot, job, item, deadline)
        self._threads[slot], self._started[slot] = ItemThread(job.function, item), time.monotonic()
        self._threads[slot].start()
        return self._threads[slot].outcome

    def is_overdue(self, slot: int) -> bool:
        if slot in self._threads:
            return time.monotonic() - self._started[slot] > self.timeout
        return super().is_overdue(slot)

    def reset(self, slot: int) -> None:
        if thread := self._threads.pop(slot, None):
            thread.give_up()
        self._starting.pop(slot, None)
        super().reset(slot)

    def close(self) -> None:
        super().close()
        if self._usual_switch > 2 * SWITCH_SECONDS:
            sys.setswitchinterval(self._usual_switch)
