"""Sparing the garbage collector's passes, which take a tenth of a short run and find next to nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

OBJECTS_BETWEEN_PASSES = 50_000


@contextmanager
def rare_collections() -> Iterator[None]:
    """Collect less often within, as suits code that imports libraries."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < OBJECTS_BETWEEN_PASSES:
        yield
        return
    gc.set_threshold(OBJECTS_BETWEEN_PASSES)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
