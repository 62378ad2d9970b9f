"""The dispatch loop shared by worker processes and clusters."""

import io
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any, NamedTuple

import cloudpickle

from evoforecast.errors import logger
from evoforecast.execution.workers import Done, Failure, Workers, timed

ATTEMPTS = 3
"""An item fails once this many workers have died on it."""
POLL_SECONDS = 0.1
GRACE_SECONDS = 2
"""Running items may overrun a deadline by this much: replacing a killed worker would take longer."""


def _pack_call(shared: tuple[Any, ...], function: Callable[[Any], Any], item: Any) -> bytes:
    places = {id(value): place for place, value in enumerate(shared)}

    class Pickler(cloudpickle.Pickler):
        def persistent_id(self, value: Any) -> int | None:
            return places.get(id(value))

    buffer = io.BytesIO()
    Pickler(buffer).dump((function, item))
    return buffer.getvalue()


def run_call(shared: Sequence[Any], call: bytes) -> tuple[Any, float]:
    """On a worker: unpack a function and its item, which refer to `shared` values by position, and time it."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    return timed(*Unpickler(io.BytesIO(call)).load())


class _Running(NamedTuple):
    future: Future[tuple[Any, float]]
    position: int
    submitted: float


class RemoteWorkers(Workers):
    """Gives each slot one item at a time, so that a hang or a death is blamed on the right item."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.shared: tuple[Any, ...] = ()

    def share(self, *values: Any) -> None:
        self.shared = values

    def slots(self) -> Sequence[int]:
        """The places where an item can run now."""
        raise NotImplementedError

    def submit(self, slot: int, call: bytes, deadline: float) -> Future[tuple[Any, float]]:
        """Start `run_call(shared, call)`, sending the shared values only if the slot lacks them."""
        raise NotImplementedError

    def is_overdue(self, slot: int) -> bool:
        """Whether the slot's item has run for longer than the timeout. Waiting for a worker does not count."""
        return False

    def reset(self, slot: int) -> None:
        """Abandon whatever the slot is doing."""
        raise NotImplementedError

    def died(self, error: BaseException) -> bool:
        """Whether the error means that an item's worker died."""
        raise NotImplementedError

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], deadline: float = math.inf) -> Iterator[Done]:
        waiting = deque(range(len(items)))
        deaths = Counter[int]()
        running: dict[int, _Running] = {}

        def fill_slots() -> None:
            for slot in self.slots():
                if waiting and slot not in running and time.monotonic() < deadline:
                    position = waiting.popleft()
                    call = _pack_call(self.shared, function, items[position])
                    running[slot] = _Running(self.submit(slot, call, deadline), position, time.monotonic())

        try:
            while (waiting or running) and time.monotonic() < deadline + (GRACE_SECONDS if running else 0):
                fill_slots()
                wait([item.future for item in running.values()], POLL_SECONDS, FIRST_COMPLETED)
                for slot, (future, position, submitted) in list(running.items()):
                    if not future.done() and not self.is_overdue(slot):
                        continue
                    del running[slot]
                    seconds = time.monotonic() - submitted
                    if not future.done():
                        self.reset(slot)
                        yield Done(position, Failure.timeout(self.timeout), seconds)
                    elif (error := future.exception()) is None or not self.died(error):
                        fill_slots()
                        yield Done(position, *future.result())
                    else:
                        self.reset(slot)
                        deaths[position] += 1
                        logger.warning("A worker died, and is replaced.")
                        if deaths[position] < ATTEMPTS:
                            waiting.appendleft(position)
                        else:
                            failure = Failure(f"Its worker died {ATTEMPTS} times; it may lack memory.")
                            yield Done(position, failure, seconds)
        finally:
            for slot in running:
                self.reset(slot)
