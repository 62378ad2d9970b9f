"""Genomes' validation forecasts on the tasks: made on the workers, and kept on disk."""

from collections.abc import Sequence
from concurrent.futures import Future, as_completed
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast._utils.execution import Failure, Job, JobStore, Timed, Workers
from evoforecast._utils.files import digest
from evoforecast.models.contract.member import Member
from evoforecast.models.presets.portfolio import Genome
from evoforecast.portfolio.tasks import EvolutionTask
from evoforecast.selection.tuning.validate import validate_member
from evoforecast.selection.validation import Validation


class GenomeForecast(NamedTuple):
    """A genome's forecasts on a task, or why there are none; and the estimated and the measured seconds."""

    point: np.ndarray | None = None
    work: float = 0.0
    error: str = ""
    seconds: float = 0.0


def _forecast(validation: Validation, member: Member) -> GenomeForecast:
    result = validate_member(validation, member)
    return GenomeForecast(result.point.astype(np.float32), result.work)


class Forecasts:
    """Makes each forecast once. A genome that fails on a task has no forecast there, and goes on with the others."""

    def __init__(self, tasks: Sequence[EvolutionTask], workers: Workers, store: JobStore) -> None:
        self._workers, self._store = workers, store
        self._jobs = {task: Job(partial(_forecast, task.validation)) for task in tasks}
        self.seconds: dict[str, float] = {}
        """The measured time of each fit that has been asked for."""

    def of(self, pairs: Sequence[tuple[Genome, EvolutionTask]]) -> list[GenomeForecast]:
        """Return the forecast of each genome on its task."""
        found: dict[str | None, GenomeForecast] = {None: GenomeForecast()}
        keys, pending = [], dict[Future[Timed | None], str]()

        def finish(future: Future[Timed | None]) -> None:
            key, (outcome, seconds) = pending.pop(future), future.result() or (Failure("It did not finish."), 0.0)
            made = GenomeForecast(error=outcome.reason) if isinstance(outcome, Failure) else outcome
            found[key] = made._replace(seconds=seconds)
            self._store.put(key, found[key]._asdict())

        for genome, task in pairs:
            member = task.member(genome)
            keys.append(key := digest([task.key, member.kind, member.settings]) if member else None)
            if not key or key in found or key in pending.values():
                continue
            if state := self._store.get(key):
                found[key] = GenomeForecast(**state)
                continue
            pending[future := self._workers.submit(self._jobs[task], member)] = key
            if future.done():
                finish(future)
        for future in as_completed(list(pending)):
            finish(future)
        self.seconds |= {key: forecast.seconds for key, forecast in found.items() if key}
        return [found[key] for key in keys]
