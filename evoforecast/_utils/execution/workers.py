"""Running one function over many items, in this process or in others."""

import errno
import math
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, as_completed
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeVar

from threadpoolctl import ThreadpoolController

from evoforecast._utils.libraries import library

LONGEST_REASON = 500

Result = TypeVar("Result")
_limited_by: ContextVar[int | None] = ContextVar("limited_by", default=None)


class Done(NamedTuple):
    """An item's position, its result or `Failure`, and the seconds it took."""

    position: int
    result: Any
    seconds: float


@dataclass(frozen=True)
class Failure:
    """Why there is no result: in one line and, if an exception was raised, with its traceback."""

    reason: str
    traceback: str = ""

    @classmethod
    def of(cls, error: BaseException) -> Self:
        """The failure that an exception stands for."""
        return cls(f"{type(error).__name__}: {error}"[:LONGEST_REASON], "".join(traceback.format_exception(error)))

    @classmethod
    def timeout(cls, seconds: float) -> Self:
        """The failure of an item that ran for too long."""
        return cls(f"It was stopped at the trial_timeout of {seconds:g} s.")


class WorkersLost(ConnectionError):
    """The workers can no longer be reached."""


def attempt(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The function's result, or the `Failure` that says why there is none."""
    try:
        return function(*arguments, **options)
    except Exception as error:
        # These are no verdict on the item: stop, so that a resumed run tries it again.
        disk_is_full = isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)
        if disk_is_full or isinstance(error, WorkersLost):
            raise
        return Failure.of(error)


@lru_cache(maxsize=1)
def _thread_pools(module_count: int) -> ThreadpoolController:
    """Looked for again after any import, which may have brought a pool of its own, as LightGBM does."""
    return ThreadpoolController()


class _SharedLimit:
    """BLAS has one count of threads for the whole process, so only the last thread to leave may restore it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._usual: dict[str, tuple[Any, int]] = {}

    @contextmanager
    def held(self, pools: ThreadpoolController) -> Iterator[None]:
        # Newer threadpoolctl obeys only the thread that last set a count, until that thread has left a `limit`.
        nothing = pools.select(user_api=[])
        with self._lock, nothing.limit():
            self._holders += 1
            for pool in pools.select(user_api="blas").lib_controllers:
                self._usual.setdefault(pool.filepath, (pool, pool.num_threads))
                pool.set_num_threads(1)
        try:
            yield
        finally:
            with self._lock, nothing.limit():
                self._holders -= 1
                while self._usual and not self._holders:
                    pool, threads = self._usual.popitem()[1]
                    pool.set_num_threads(threads)


_ONE_BLAS_THREAD = _SharedLimit()


@contextmanager
def single_threaded() -> Iterator[None]:
    """A context with one BLAS thread: sums then add up in the same order whatever the number of workers."""
    # Looking for libraries while another thread loads one can deadlock, so a run's threads leave that to it.
    if _limited_by.get() not in (None, threading.get_ident()):
        yield
        return
    library("scipy.linalg")  # It brings a BLAS of its own, which must be found.
    token, pools = _limited_by.set(threading.get_ident()), _thread_pools(len(sys.modules))
    try:
        with _ONE_BLAS_THREAD.held(pools), pools.select(user_api="openmp").limit(limits=1):
            yield
    finally:
        _limited_by.reset(token)


def timed(function: Callable[[Any], Any], item: Any) -> tuple[Any, float]:
    """The function's result or `Failure`, and the seconds it took on one thread."""
    with single_threaded():
        start = time.perf_counter()
        return attempt(function, item), time.perf_counter() - start


def count_cores() -> int:
    """The cores that this process may use."""
    from joblib import cpu_count

    return int(cpu_count())


@dataclass(frozen=True, eq=False)
class Job:
    """A function of one item. With the data that it holds, it travels to each worker once.

    Attributes:
        function: What runs.
        uses_gpu: Whether it needs one of the workers that have a GPU, if there are any.
    """

    function: Callable[[Any], Any]
    uses_gpu: bool = False
    key: str = field(default_factory=lambda: uuid.uuid4().hex, init=False)


Timed = tuple[Any, float]
"""An item's result or `Failure`, and the seconds it took."""


class Workers:
    """Runs items one by one in this process, where nothing can interrupt them. Subclasses run them elsewhere."""

    @property
    def count(self) -> int:
        """How many items can run at once."""
        return 1

    def submit(self, job: Job, item: Any, deadline: float = math.inf) -> Future[Timed | None]:
        """Queue an item. Its future holds None if it is unfinished at `deadline`, a `time.monotonic` value."""
        future: Future[Timed | None] = Future()
        future.set_result(timed(job.function, item) if time.monotonic() < deadline else None)
        return future

    def map(self, job: Job | Callable[[Any], Any], items: Sequence[Any], deadline: float = math.inf) -> Iterator[Done]:
        """Yield results as they finish. Items that are unfinished at `deadline` are left out."""
        job, pending = job if isinstance(job, Job) else Job(job), {}
        for position, item in enumerate(items):
            future = self.submit(job, item, deadline)
            if not future.done():
                pending[future] = position
            elif outcome := future.result():
                yield Done(position, *outcome)
        for future in as_completed(pending):
            if outcome := future.result():
                yield Done(pending[future], *outcome)

    def overlap(self, steps: Sequence[Callable[[], Result]], at_once: int | None = None) -> list[Result]:
        """Return the results of steps that do not depend on each other. Where it helps, their jobs share the pool."""
        return [step() for step in steps]

    def free_memory(self) -> None:
        """Have idle workers give back what they hold on this machine. They start afresh when they are next needed."""

    def close(self) -> None:
        """Release the workers."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
