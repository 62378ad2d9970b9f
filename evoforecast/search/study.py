"""One search: it evaluates the candidates that a searcher proposes, each at most once."""

import inspect
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from evoforecast.execution.workers import Failure, Workers, attempt
from evoforecast.search.journal import Journal, Trial
from evoforecast.search.space import Candidate, Space
from evoforecast.storage import digest


class SearchFailed(RuntimeError):
    """No trial gave a score."""


@dataclass(frozen=True)
class Outcome:
    """What an objective returns when it has more to journal than a score."""

    score: float
    details: dict[str, Any] = field(default_factory=dict)


class Searcher(Protocol):
    def search(self, space: Space, study: "Study") -> None:
        """Propose candidates to `study.evaluate`, drawing all randomness from `study.seed`."""


@dataclass(frozen=True)
class SearchResult:
    """Trials in the order they were proposed, and the GA's best and mean score by generation."""

    trials: list[Trial]
    generations: list[dict[str, float]]
    timed_out: bool = False

    @property
    def ranking(self) -> list[Trial]:
        """Each successful candidate once: the best first, fully trained ones before raced-out ones."""
        distinct: dict[str, Trial] = {}
        for trial in sorted(self.trials, key=lambda trial: (-trial.budget, trial.loss)):
            distinct.setdefault(digest(trial.settings), trial)
        return [trial for trial in distinct.values() if trial.score is not None]

    @property
    def best(self) -> Trial:
        if ranking := self.ranking:
            return ranking[0]
        if not self.trials:
            raise SearchFailed("No trial finished in time. Raise the time limit.")
        raise SearchFailed(f"All {len(self.trials)} trials failed. The last: {self.trials[-1].error}")


class _OutOfTime(Exception):
    pass


Request = tuple[Candidate, float, int]


@dataclass(frozen=True)
class _Evaluator:
    """Runs on a worker. An objective with `together` takes a whole chunk of requests at once."""

    objective: Any

    def __call__(self, requests: list[Request]) -> list[Any]:
        if len(requests) > 1:
            return self.objective.together(requests)
        [(candidate, budget, seed)] = requests
        wanted = inspect.signature(self.objective).parameters
        extras = {name: value for name, value in (("budget", budget), ("seed", seed)) if name in wanted}
        return [attempt(self.objective, dict(candidate), **extras)]


class Study:
    """Searchers are deterministic, so replaying one against its journal resumes it exactly."""

    def __init__(
        self,
        objective: Callable[..., float | Outcome],
        workers: Workers,
        journal: Journal,
        seed: int = 0,
        name: str = "search",
        deadline: float = math.inf,
        on_progress: Callable[[float], None] = lambda share: None,
    ) -> None:
        self.seed, self.generations = seed, list[dict[str, float]]()
        self._task, self._chunk = _Evaluator(objective), getattr(objective, "chunk", 1)
        self._cost = getattr(objective, "cost", lambda candidate: 0)
        self._workers, self._journal, self._name, self._deadline = workers, journal, name, deadline
        self._on_progress, self._done = on_progress, 0.0
        self._proposed: dict[str, None] = {}

    def run(self, searcher: Searcher, space: Space) -> SearchResult:
        timed_out = False
        try:
            searcher.search(space, self)
        except _OutOfTime:
            timed_out = True
        finished = self._journal.trials
        return SearchResult([finished[key] for key in self._proposed if key in finished], self.generations, timed_out)

    def evaluate(self, candidates: Sequence[Candidate], budget: float = 1.0, share: float = 0.0) -> list[float]:
        """Scores in the candidates' order; infinity for failures. `share` of the search is done afterwards."""
        keys = [digest([self._name, self.seed, candidate, budget]) for candidate in candidates]
        self._proposed.update(dict.fromkeys(keys))
        pending = [
            (key, (candidate, budget, int(digest([self.seed, candidate]), 16) % 2**31))
            for key, candidate in dict(zip(keys, candidates, strict=True)).items()
            if key not in self._journal.trials
        ]
        # The dearest go first, so that no worker is left waiting for one at the end.
        pending.sort(key=lambda entry: -self._cost(entry[1][0]))
        chunks = [pending[start : start + self._chunk] for start in range(0, len(pending), self._chunk)]
        items = [[request for _, request in chunk] for chunk in chunks]
        for count, (number, results, seconds) in enumerate(self._workers.map(self._task, items, self._deadline), 1):
            chunk = chunks[number]
            outcomes = [results] * len(chunk) if isinstance(results, Failure) else results
            for (key, request), outcome in zip(chunk, outcomes, strict=True):
                self._journal.record(self._trial(key, request, outcome, seconds / len(chunk)))
            self._on_progress(self._done + share * count / len(chunks))
        if any(key not in self._journal.trials for key in keys) or time.monotonic() > self._deadline:
            raise _OutOfTime
        self._done += share
        return [self._journal.trials[key].loss for key in keys]

    def _trial(self, key: str, request: Request, outcome: Any, seconds: float) -> Trial:
        common = (self._name, key, *request)
        if not isinstance(outcome, Failure):
            outcome = outcome if isinstance(outcome, Outcome) else Outcome(outcome)
            if hasattr(outcome.score, "__float__") and math.isfinite(outcome.score):
                return Trial(*common, "complete", float(outcome.score), round(seconds, 4), outcome.details)
            outcome = Failure(f"The score was {outcome.score!r}, not a finite number.")
        return Trial(*common, "failed", None, round(seconds, 4), error=outcome.reason, traceback=outcome.traceback)
