"""What every stage works with: the plan, the workers, the journal, the clock, and what has failed."""

import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from concurrent.futures import Future, as_completed
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeVar

from evoforecast._utils.errors import Progress, logger
from evoforecast._utils.execution import Failure, Job, JobStore, Timed, Workers, open_workers
from evoforecast._utils.files import digest
from evoforecast._utils.settings import Json
from evoforecast.models.contract.member import Member
from evoforecast.models.networks import count_gpus
from evoforecast.models.presets.recipe import Complexity
from evoforecast.models.presets.registry import is_built_in
from evoforecast.search.journal import Journal
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.time_budget import Stage, TimeBudget

Result = TypeVar("Result")
FEWEST_VALUES_TO_FREE_WORKERS = 2_000_000
"""With a panel this large, the memory of idle workers is worth more than the seconds to start them again."""
BYTES_OF_A_WORKER, BYTES_PER_VALUE = 700 * 2**20, 100
"""A worker's libraries, cache and tables, and what each value of the data adds."""
MOST_VALUES_OF_A_SLIGHT_RUN = 10_000
OUT_OF_TIME = Failure("The time limit ran out before it finished.")


def _is_slight(plan: Plan) -> bool:
    """Whether its fits take less time than handing them to workers would."""
    are_plain = all(
        one.recipe.complexity <= Complexity.LINEAR and not one.is_searched for one in plan.models.specs.values()
    )
    return are_plain and not plan.loaded.grouped and plan.series.y.size <= MOST_VALUES_OF_A_SLIGHT_RUN


def workers_for(plan: Plan) -> Workers:
    """Open the workers that the plan's settings ask for."""
    experiment = plan.experiment
    gpus = count_gpus() if plan.task.engine == "tensorflow" else 0
    killable = bool(experiment.time_limit) or "trial_timeout" in experiment.model_fields_set
    worker_bytes = BYTES_OF_A_WORKER + BYTES_PER_VALUE * plan.series.y.size
    worker_bytes += sum(weights.memory for weights in plan.models.weights)
    built_in = plan.task.engine == "cpu" and all(is_built_in(spec.kind) for spec in plan.models.specs.values())
    count = experiment.workers or (1 if built_in and _is_slight(plan) else None)
    return open_workers(count, experiment.scheduler, experiment.trial_timeout, gpus, killable, worker_bytes, built_in)


def model_of(title: str) -> str:
    """Return the name of the model that a member's title belongs to."""
    return title.partition("#")[0]


@dataclass
class Context:
    """The state of one plan's execution.

    Attributes:
        probes: The journal of the searches for covariates, whose trials are many and small.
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
    probes: Journal = field(default_factory=Journal)
    failures: dict[str, Failure] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    cut_short: bool = False
    _jobs: dict[tuple[Stage, bool], Job] = field(default_factory=dict)
    _states: dict[Stage, dict[str, Json | None]] = field(default_factory=lambda: {stage: {} for stage in Stage})
    _running: dict[Stage, dict[str, Future]] = field(default_factory=lambda: {stage: {} for stage in Stage})
    _finishing: ClassVar = threading.Lock()

    def fail(self, name: str, failure: Failure) -> None:
        """Record that a model or committee drops out."""
        logger.warning("'%s' failed. %s", name, failure.traceback or failure.reason)
        self.failures[name] = failure

    def start_jobs(
        self, stage: Stage, function: Callable[[Member], Any], members: Mapping[str, Member]
    ) -> dict[str, str]:
        """Start `function` for each member that has not had it, from any thread. Returns the jobs' keys by title."""
        states, running = self._states[stage], self._running[stage]
        keys = {
            title: digest([stage.title, model_of(title), member.settings, member.task.seed, *member.chunk])
            for title, member in members.items()
        }
        for title in sorted(members, key=lambda title: not members[title].forecaster.instant):
            if states.setdefault(keys[title], None) or keys[title] in running:
                continue
            if state := self.store.get(keys[title]):
                self._keep(stage, title, keys[title], state)
                continue
            running[keys[title]] = self._submit(stage, function, members[title])
            if running[keys[title]].done():
                self._finish(stage, title, keys[title])
        return keys

    def run_jobs(
        self,
        stage: Stage,
        result_type: Callable[..., Result],
        function: Callable[[Member], Result],
        members: Mapping[str, Member],
    ) -> dict[str, Result | Failure]:
        """Return the outcome of `function` for each member, by title. `result_type` is its named tuple."""
        keys, states, running = self.start_jobs(stage, function, members), self._states[stage], self._running[stage]
        pending = {future: title for title, key in keys.items() if (future := running.get(key))}
        for future in as_completed(pending):
            self._finish(stage, pending[future], keys[pending[future]])
        self.cut_short |= any(states[key] is None for key in keys.values())
        return {title: _outcome_of(states[key], result_type) for title, key in keys.items()}

    def _finish(self, stage: Stage, title: str, key: str) -> None:
        with self._finishing:
            if (future := self._running[stage].get(key)) and (finished := future.result()):
                state = _state_of(finished[0]) | {"seconds": finished[1]}
                self.store.put(key, state)
                self._keep(stage, title, key, state)
            self._running[stage].pop(key, None)

    def _keep(self, stage: Stage, title: str, key: str, state: Json) -> None:
        states = self._states[stage]
        self.seconds[model_of(title)] += state.pop("seconds")
        states[key] = state
        self.progress(stage.title, sum(map(bool, list(states.values()))) / len(states))

    def _submit(self, stage: Stage, function: Callable[[Member], Any], member: Member) -> Future[Timed | None]:
        if member.forecaster.instant:
            # Baselines cost nothing and run here, so that even a spent time limit leaves a result.
            return Workers().submit(Job(function), member)
        uses_gpu = member.forecaster.uses_engine and member.task.engine == "tensorflow"
        job = self._jobs.get((stage, uses_gpu))
        if job is None or job.function is not function:
            job = self._jobs[stage, uses_gpu] = Job(function, uses_gpu)
        return self.workers.submit(job, member, self.budget.deadline(stage))

    @property
    def works_ahead(self) -> bool:
        """Whether jobs may start before their stage. A time limit or a large panel needs the stages kept apart."""
        return not self.budget.limit and self.plan.series.y.size <= FEWEST_VALUES_TO_FREE_WORKERS

    def end(self, stage: Stage) -> None:
        """Let go of a stage's data and outcomes."""
        self._states[stage].clear()
        self._running[stage].clear()
        for uses_gpu in (False, True):
            self._jobs.pop((stage, uses_gpu), None)
        if self.plan.series.y.size > FEWEST_VALUES_TO_FREE_WORKERS:
            self.workers.free_memory()


def _state_of(outcome: Any) -> Json:
    if isinstance(outcome, Failure):
        return {"error": outcome.reason, "traceback": outcome.traceback}
    return outcome._asdict()


def _outcome_of(state: Json | None, result_type: Callable[..., Result]) -> Result | Failure:
    if state is None:
        return OUT_OF_TIME
    return Failure(state["error"], state["traceback"]) if "error" in state else result_type(**state)
