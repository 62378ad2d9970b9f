"""What every stage works with: the plan, the workers, the journal, the clock, and what has been noted."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from evoforecast.errors import Progress, logger
from evoforecast.execution import Failure, JobStore, Workers, open_workers
from evoforecast.fitted.member import Member
from evoforecast.networks import count_gpus
from evoforecast.planning.plan import Plan
from evoforecast.search.journal import Journal
from evoforecast.settings import Json
from evoforecast.storage import digest
from evoforecast.tuning.time_budget import Stage, TimeBudget

Result = TypeVar("Result")
FEWEST_VALUES_TO_FREE_WORKERS = 2_000_000
"""With a panel this large, the memory of idle workers is worth more than the seconds to start them again."""
OUT_OF_TIME = Failure("The time limit ran out before it finished.")


def workers_for(plan: Plan) -> Workers:
    """Open the workers that the plan's settings ask for."""
    experiment = plan.experiment
    gpus = count_gpus() if plan.task.engine == "tensorflow" else 0
    killable = bool(experiment.time_limit) or "trial_timeout" in experiment.model_fields_set
    return open_workers(experiment.workers, experiment.scheduler, experiment.trial_timeout, gpus, killable)


def model_of(title: str) -> str:
    """Return the name of the model that a member's title belongs to."""
    return title.partition("#")[0]


@dataclass
class Context:
    """The state of one plan's execution.

    Attributes:
        notes: What has been filled, skipped or doubted.
        failures: Why each model or committee that has failed did so.
        seconds: The work spent on each model.
        cut_short: Whether the time limit has left anything undone.
    """

    plan: Plan
    workers: Workers
    progress: Progress
    budget: TimeBudget
    journal: Journal = field(default_factory=Journal)
    store: JobStore = field(default_factory=JobStore)
    notes: list[str] = field(default_factory=list)
    failures: dict[str, Failure] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    cut_short: bool = False

    def fail(self, name: str, failure: Failure) -> None:
        """Record that a model or committee drops out."""
        logger.warning("'%s' failed. %s", name, failure.traceback or failure.reason)
        self.failures[name] = failure

    def run_jobs(
        self,
        stage: Stage,
        result_type: Callable[..., Result],
        job: Callable[[Member], Result],
        members: Mapping[str, Member],
    ) -> dict[str, Result | Failure]:
        """Run `job` for each member, and return the outcomes by title. `result_type` is the job's named tuple."""
        keys = {
            title: digest([stage.title, model_of(title), member.settings, member.task.seed])
            for title, member in members.items()
        }
        self.workers.share(job)
        states = {title: state for title, key in keys.items() if (state := self.store.get(key, self.notes))}

        def run(titles: list[str], workers: Workers, deadline: float) -> None:
            for position, outcome, seconds in workers.map(job, [members[title] for title in titles], deadline):
                title = titles[position]
                states[title] = _state_of(outcome) | {"seconds": seconds}
                self.store.put(keys[title], states[title])
                self.progress(stage.title, len(states) / len(members))

        # Baselines cost nothing and run here, so that even a spent time limit leaves a result.
        run(
            [title for title in members if title not in states and members[title].forecaster.instant],
            Workers(),
            math.inf,
        )
        run([title for title in members if title not in states], self.workers, self.budget.deadline(stage))
        if self.plan.series.y.size > FEWEST_VALUES_TO_FREE_WORKERS:
            self.workers.free_memory()
        self.cut_short |= len(states) < len(members)
        for title, state in states.items():
            self.seconds[model_of(title)] += state.pop("seconds")
        return {title: _outcome_of(states.get(title), result_type) for title in members}


def _state_of(outcome: Any) -> Json:
    if isinstance(outcome, Failure):
        return {"error": outcome.reason, "traceback": outcome.traceback}
    return outcome._asdict()


def _outcome_of(state: Json | None, result_type: Callable[..., Result]) -> Result | Failure:
    if state is None:
        return OUT_OF_TIME
    return Failure(state["error"], state["traceback"]) if "error" in state else result_type(**state)
