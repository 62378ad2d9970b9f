"""Choosing the workers that suit the settings and the machine."""

import math

from evoforecast.errors import InputError
from evoforecast.execution.workers import Workers, count_cores


def open_workers(
    count: int | None, scheduler: str | None = None, timeout: float = math.inf, gpus: int = 0, killable: bool = False
) -> Workers:
    """One worker per GPU or core by default. A single worker is this process, unless it must be `killable`."""
    if count is not None and count < 1:
        raise InputError(f"The number of workers must be at least 1, but is {count}.")
    if scheduler:
        from evoforecast.execution.cluster import ClusterWorkers

        return ClusterWorkers(scheduler, timeout)
    count = count or gpus or count_cores()
    if count == 1 and not killable:
        return Workers()
    from evoforecast.execution.processes import ProcessWorkers

    return ProcessWorkers(count, timeout, gpus)
