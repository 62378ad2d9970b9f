"""Measuring time and memory."""

import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import psutil


def stopwatch(function, *positional, **options):
    """Seconds, and the function's result."""
    start = time.perf_counter()
    result = function(*positional, **options)
    return time.perf_counter() - start, result


def resident_gigabytes(children_only: bool = False) -> float:
    """Of this process and its workers together."""
    total = 0
    for process in (*[psutil.Process()] * (not children_only), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e9


@dataclass
class Peak:
    gigabytes: float = 0.0


@contextmanager
def peak_memory(children_only: bool = False):
    peak, done = Peak(), threading.Event()

    def watch():
        while not done.wait(0.25):
            peak.gigabytes = max(peak.gigabytes, resident_gigabytes(children_only))

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield peak
    finally:
        done.set()
