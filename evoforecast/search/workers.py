"""Running one function over many items, in this process or in others."""

import errno
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from threadpoolctl import ThreadpoolController

Done = tuple[int, Any, float]
"""An item's position, its result or `Failure`, and the seconds it took."""


@dataclass(frozen=True)
class Failure:
    reason: str


def attempt(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The function's result, or the `Failure` that says why there is none."""
    try:
        return function(*arguments, **options)
    except Exception as error:
        # A full disk is no verdict on the item: stop, so that a resumed run tries it again.
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise
        return Failure(f"{type(error).__name__}: {error}"[:500])


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that it is found)

    return ThreadpoolController()


def single_threaded() -> Any:
    """A context with one BLAS thread: sums then add up in the same order whatever the number of workers."""
    return _thread_pools().limit(limits=1)


def timed(function: Callable[[Any], Any], item: Any) -> tuple[Any, float]:
    with single_threaded():
        start = time.perf_counter()
        return attempt(function, item), time.perf_counter() - start


def count_cores() -> int:
    from joblib import cpu_count

    return int(cpu_count())


class Workers:
    """Runs items one by one in this process, where nothing can interrupt them. Subclasses run them elsewhere."""

    def map(self, function: Callable[[Any], Any], items: Sequence[Any], deadline: float = math.inf) -> Iterator[Done]:
        """Results as they finish. Items unfinished at `deadline`, a `time.monotonic` value, are left out."""
        for number, item in enumerate(items):
            if time.monotonic() >= deadline:
                return
            yield (number, *timed(function, item))

    def share(self, *values: Any) -> None:
        """Send `values` to each worker once, however many functions and items refer to them."""

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
