"""Running jobs in this process, in others, or on Dask."""

from evoforecast._utils.execution.job_store import JobStore
from evoforecast._utils.execution.opening import open_workers
from evoforecast._utils.execution.workers import (
    Done,
    Failure,
    Job,
    Timed,
    Workers,
    WorkersLost,
    attempt,
    count_cores,
    single_threaded,
)

__all__ = [
    "Done",
    "Failure",
    "Job",
    "JobStore",
    "Timed",
    "Workers",
    "WorkersLost",
    "attempt",
    "count_cores",
    "open_workers",
    "single_threaded",
]
