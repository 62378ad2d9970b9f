"""Inputs that a process has computed before, kept within a memory bound."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np

MOST_BYTES = 300 * 2**20
T = TypeVar("T")


def _frozen_bytes(value: Any) -> int:
    """The size of the arrays in a value. They become read-only, since every later trial shares them."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
        return value.nbytes
    return sum(map(_frozen_bytes, value)) if isinstance(value, list | tuple) else 0


class Cache:
    """When it is full, what was used longest ago goes first."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self.bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        """The value under `key`, which must cover all that `compute` depends on."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0]
        value = compute()
        size = _frozen_bytes(value) + 1000  # Small entries are not free either.
        with self._lock:
            if key not in self._entries:
                self._entries[key] = (value, size)
                self.bytes += size
            while self.bytes > self.most_bytes:
                self.bytes -= self._entries.popitem(last=False)[1][1]
        return value


CACHE = Cache(MOST_BYTES)
