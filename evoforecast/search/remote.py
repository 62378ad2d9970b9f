"""The dispatch loop shared by worker processes and clusters."""

import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

from evoforecast.search.workers import ATTEMPTS, Done, Failure, Workers, hung


class RemoteWorkers(Workers):
    """Gives each slot one item at a time, so that a hang or a death is blamed on the right item."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout

    def slots(self) -> Sequence[Any]:
        raise NotImplementedError

    def submit(self, slot: Any, function: Callable[[Any], Any], item: Any) -> Future[tuple[Any, float]]:
        """Start `timed(function, item)`, sending the function, and so its data, only if the slot lacks it."""
        raise NotImplementedError

    def reset(self, slot: Any) -> None:
        """Abandon whatever the slot is doing."""
        raise NotImplementedError

    def died(self, error: BaseException) -> bool:
        raise NotImplementedError

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], deadline: float = math.inf) -> Iterator[Done]:
        waiting, deaths = deque(range(len(items))), Counter[int]()
        running: dict[Any, tuple[Future[tuple[Any, float]], int, float]] = {}

        def fill_slots() -> None:
            for slot in self.slots():
                if waiting and slot not in running:
                    number = waiting.popleft()
                    running[slot] = (self.submit(slot, function, items[number]), number, time.monotonic())

        try:
            while (waiting or running) and time.monotonic() < deadline:
                fill_slots()
                wait([future for future, *_ in running.values()], 0.1, FIRST_COMPLETED)
                for slot, (future, number, started) in list(running.items()):
                    seconds = time.monotonic() - started
                    if not future.done() and seconds < self.timeout:
                        continue
                    del running[slot]
                    if not future.done():
                        self.reset(slot)
                        yield number, hung(self.timeout), seconds
                    elif (error := future.exception()) is None or not self.died(error):
                        fill_slots()
                        yield (number, *future.result())
                    else:
                        self.reset(slot)
                        deaths[number] += 1
                        if deaths[number] < ATTEMPTS:
                            waiting.appendleft(number)
                        else:
                            yield number, Failure(f"Its worker died {ATTEMPTS} times; it may lack memory."), seconds
        finally:
            for slot in running:
                self.reset(slot)
