"""Choosing the workers that suit the settings and the machine."""

import math
import multiprocessing

from evoforecast._utils.errors import InputError, warn
from evoforecast._utils.execution.workers import Workers, count_cores
from evoforecast._utils.limits import Limit
from evoforecast._utils.memory import memory_limit

WORKER_BYTES = 200 * 2**20
"""Of a worker that has loaded its libraries, and holds no data."""


def default_worker_count(worker_bytes: int = WORKER_BYTES) -> int:
    """Return one for each core, or as many as the memory holds beside this process."""
    cores, held = count_cores(), max(memory_limit() // worker_bytes - 1, 1)
    if held < cores:
        warn(f"The memory holds only {held} workers, for {cores} cores. Set another number with --workers.")
    return min(cores, held)


def open_workers(
    count: int | None,
    scheduler: str | None = None,
    timeout: float = math.inf,
    gpus: int = 0,
    killable: bool = False,
    worker_bytes: int = WORKER_BYTES,
    built_in: bool = False,
) -> Workers:
    """Open workers, of which the first get a GPU each. A single one is this process, unless it must be `killable`.

    Jobs that run only `built_in` code can be trusted not to crash it, and may share it as threads.
    """
    if count is not None and count < 1:
        raise InputError(f"The number of workers must be at least 1, but is {count}.")
    Limit.WORKERS.check(count or 0, "workers")
    if scheduler:
        from evoforecast._utils.execution.cluster import ClusterWorkers

        return ClusterWorkers(scheduler, timeout)
    count = count or max(default_worker_count(worker_bytes), gpus)
    if count == 1 and not killable:
        return Workers()
    if multiprocessing.current_process().daemon:
        warn(
            "This is a daemonic process, such as a worker of multiprocessing.Pool, which may start no others. It does "
            "all the work itself, and a time limit cannot stop a trial that has begun."
        )
        return Workers()
    from evoforecast._utils.execution.local import LocalWorkers
    from evoforecast._utils.execution.processes import ProcessWorkers

    return LocalWorkers(count, timeout) if built_in and not (killable or gpus) else ProcessWorkers(count, timeout, gpus)
