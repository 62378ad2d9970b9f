"""The dispatch loop shared by worker processes and clusters."""

import io
import math
import pickle
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import cloudpickle

from evoforecast.search.workers import Done, Failure, Workers, timed

ATTEMPTS = 3
"""An item fails once this many workers have died on it."""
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
    class Unpickler(pickle.Unpickler):
        def persistent_load(self, place: int) -> Any:
            return shared[place]

    return timed(*Unpickler(io.BytesIO(call)).load())


class RemoteWorkers(Workers):
    """Gives each slot one item at a time, so that a hang or a death is blamed on the right item."""

    def __init__(self, timeout: float) -> None:
        self.timeout = timeout
        self.shared: tuple[Any, ...] = ()

    def share(self, *values: Any) -> None:
        self.shared = values

    def slots(self) -> Sequence[Any]:
        raise NotImplementedError

    def submit(self, slot: Any, call: bytes) -> Future[tuple[Any, float]]:
        """Start `run_call(shared, call)`, sending the shared values only if the slot lacks them."""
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
                if waiting and slot not in running and time.monotonic() < deadline:
                    number = waiting.popleft()
                    call = _pack_call(self.shared, function, items[number])
                    running[slot] = (self.submit(slot, call), number, time.monotonic())

        try:
            while (waiting or running) and time.monotonic() < deadline + GRACE_SECONDS * bool(running):
                fill_slots()
                wait([future for future, *_ in running.values()], 0.1, FIRST_COMPLETED)
                for slot, (future, number, started) in list(running.items()):
                    seconds = time.monotonic() - started
                    if not future.done() and seconds < self.timeout:
                        continue
                    del running[slot]
                    if not future.done():
                        self.reset(slot)
                        yield number, Failure(f"It was stopped at the trial_timeout of {self.timeout:g} s."), seconds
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
