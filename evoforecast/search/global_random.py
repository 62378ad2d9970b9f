"""DEAP draws from the `random` module's shared state; this lends it a private one."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_lock = threading.RLock()


@contextmanager
def drawing_from(source: random.Random) -> Iterator[None]:
    with _lock:
        outside = random.getstate()
        random.setstate(source.getstate())
        try:
            yield
        finally:
            source.setstate(random.getstate())
            random.setstate(outside)
