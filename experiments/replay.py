"""A simulation of more workers than the machine has: each job takes its recorded time, and gives its recorded result.

All else is the real code, so the jobs depend on each other as they do in a run, and the work between them counts.
"""

import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

import cloudpickle

from evoforecast._utils.execution import Workers
from evoforecast._utils.execution.dispatch import RemoteWorkers
from evoforecast._utils.execution.workers import timed
from evoforecast._utils.files import digest


def _key(function, item) -> str:
    if isinstance(item, list):
        return digest([proposal.key for proposal in item])
    if isinstance(item, str):
        return item
    data = function.args[0]
    return digest([function.func.__name__, getattr(data, "series", data).key, item.settings, item.task.seed])


class Recorder(Workers):
    """One real worker, which keeps every job's outcome in `recorded`."""

    def __init__(self, recorded: dict):
        self.recorded = recorded

    def submit(self, job, item, deadline=float("inf")):
        future = super().submit(job, item, deadline)
        self.recorded[_key(job.function, item)] = future.result()
        return future


class Replayer(RemoteWorkers):
    """So many simulated workers. A job that has no record, since one worker never runs it, is run and recorded."""

    def __init__(self, recorded: dict, count: int):
        super().__init__(float("inf"))
        self.recorded, self._count = recorded, count

    def slots(self):
        return range(self._count)

    def start(self, slot, job, item, deadline):
        item, future = cloudpickle.loads(item), Future()
        if (key := _key(job.function, item)) not in self.recorded:
            self.recorded[key] = timed(job.function, item)
        threading.Timer(self.recorded[key][1], future.set_result, [self.recorded[key]]).start()
        return future

    def reset(self, slot):
        pass


@contextmanager
def running_on(workers: Workers):
    with ExitStack() as stack:
        for module in ("selection.tuning.context", "api.evolving"):
            stack.enter_context(patch(f"evoforecast.{module}.open_workers", lambda *_, **__: workers))
        yield


def seconds_on(workers: Workers, work) -> float:
    started = time.perf_counter()
    with running_on(workers):
        work()
    return time.perf_counter() - started
