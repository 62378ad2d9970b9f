"""What every stage of a run works with: plan, folder, workers, journal, clock and what has been noted."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from evoforecast.errors import InputError, Progress, logger
from evoforecast.execution import Failure, Workers
from evoforecast.pipeline.members import Member
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.time_budget import Stage, TimeBudget
from evoforecast.runs.folder import FORMAT, WORK
from evoforecast.search.journal import Journal
from evoforecast.settings import Json
from evoforecast.storage import digest, read_state, write_state

Result = TypeVar("Result")
FEWEST_VALUES_TO_FREE_WORKERS = 2_000_000
"""With a panel this large, the memory of idle workers is worth more than the seconds to start them again."""
OUT_OF_TIME = Failure("The time limit ran out before it finished.")


@dataclass
class RunContext:
    """The state of one run.

    Attributes:
        notes: What the run has filled, skipped or doubts.
        failures: Why each model or committee that has failed did so.
        seconds: The work spent on each model.
        cut_short: Whether the time limit has left anything undone.
    """

    plan: Plan
    folder: Path
    workers: Workers
    journal: Journal
    progress: Progress
    budget: TimeBudget
    notes: list[str] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    cut_short: bool = False

    def fail(self, name: str, failure: Failure) -> None:
        """Record that a model or committee drops out."""
        logger.warning("'%s' failed. %s", name, failure.traceback or failure.reason)
        self.failures[name] = failure

    def run_jobs(
        self, stage: Stage, job: Callable[[Member], Result], record: Callable[..., Result], members: Sequence[Member]
    ) -> list[Result | Failure]:
        """Each member's result. Finished jobs are stored, so that a resumed run skips them.

        `record` is the named tuple that `job` returns.
        """
        paths = [
            self.folder / WORK / digest([FORMAT, stage.title, own.model, own.settings, own.task.seed])
            for own in members
        ]
        stored = {position: state for position, path in enumerate(paths) if (state := self._stored(path))}
        pending = [position for position in range(len(members)) if position not in stored]

        def run(positions: list[int], workers: Workers, deadline: float) -> None:
            for number, result, seconds in workers.map(job, [members[position] for position in positions], deadline):
                position = positions[number]
                write_state(paths[position], _state_of(result) | {"seconds": seconds})
                stored[position] = read_state(paths[position])
                self.progress(stage.title, len(stored) / len(members))

        # Baselines cost nothing and run here, so that even a spent time limit leaves a result.
        instant = [position for position in pending if members[position].forecaster.instant]
        run(instant, Workers(), math.inf)
        run([position for position in pending if position not in instant], self.workers, self.budget.deadline(stage))
        if self.plan.series.y.size > FEWEST_VALUES_TO_FREE_WORKERS:
            self.workers.free_memory()
        self.cut_short |= len(stored) < len(members)
        for position, state in stored.items():
            self.seconds[members[position].model] += state.pop("seconds")
        return [_result_of(stored.get(position), record) for position in range(len(members))]

    def _stored(self, path: Path) -> Json | None:
        if not path.exists():
            return None
        try:
            return read_state(path)
        except InputError:
            self.notes.append(f"{WORK}/{path.name} was damaged, so that fit was made again.")
            return None


def _state_of(result: Any) -> Json:
    return {"error": result.reason, "traceback": result.traceback} if isinstance(result, Failure) else result._asdict()


def _result_of(state: Json | None, record: Callable[..., Result]) -> Result | Failure:
    if state is None:
        return OUT_OF_TIME
    return Failure(state["error"], state.get("traceback", "")) if "error" in state else record(**state)
