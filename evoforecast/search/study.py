"""One search, driven by `ask` and `tell`."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from evoforecast._utils.errors import InputError, logger
from evoforecast._utils.execution import Failure
from evoforecast._utils.files import derive_seed, digest
from evoforecast.search.dimensions import Dimension
from evoforecast.search.history import REVISION, History, Point, Searcher
from evoforecast.search.journal import Journal
from evoforecast.search.racing import Race, Racing
from evoforecast.search.result import SearchResult
from evoforecast.search.searchers.genetic import DEFAULT_TRIALS, Genetic
from evoforecast.search.space import Space
from evoforecast.search.trials import Outcome, Proposal, Trial, TrialState

STATES_KEPT = 2
"""States are kept for this many times the candidates that a rung promotes at present."""
LAG = 1.5
"""A child is bred without the results of this many times `parallel` trials before it. With 1, each would wait for one
particular trial, and a slow one would leave workers idle."""

_Steps = Iterator[Proposal | None]
"""A study's proposals in order, and None for as long as the next one needs a score."""


class Study:
    """A search whose loop is your own: `ask` for proposals, evaluate them anywhere, and `tell` the scores.

    Equal settings are proposed once. Searchers are deterministic, so a study with the same journal resumes exactly.

    Args:
        space: The settings to search, by name.
        searcher: What decides the proposals; by default `Genetic(trials=200)`.
        racing: Give most candidates only a part of the full budget.
        seed: The seed of all randomness.
        journal: A file in which trials are recorded as they are told.
        name: Tells this search's trials from others in the journal.

    Example:
        >>> study = Study({"n": Integer(0, 99)}, Genetic(trials=30))
        >>> while proposals := study.ask():
        ...     for proposal in proposals:
        ...         study.tell(proposal, abs(proposal.settings["n"] - 42))
        >>> study.result.best.settings
        {'n': 42}
    """

    def __init__(
        self,
        space: Space | Mapping[str, Dimension],
        searcher: Searcher | None = None,
        *,
        racing: Racing | None = None,
        seed: int = 0,
        journal: str | Path | Journal | None = None,
        name: str = "search",
    ) -> None:
        self._space = Space.of(space)
        searcher = searcher or Genetic(trials=DEFAULT_TRIALS)
        racing = racing or (searcher.own_racing() if isinstance(searcher, Genetic) else Racing(rungs=()))
        self._race = Race(racing)
        self._seed = seed
        self._name = name
        self._journal = journal if isinstance(journal, Journal) else Journal(Path(journal) if journal else None)
        earlier = [trial for trial in list(self._journal.trials.values()) if trial.search == name]
        self._history = History(revision=min((trial.revision for trial in earlier), default=REVISION))
        self._points: dict[str, Point] = {}
        self._proposed: dict[str, Point] = {}
        self._states: dict[str, Any] = {}
        self._waiting: dict[str, Proposal] = {}
        self._objectives: int | None = None
        self._share_before = 0.0
        self._batch_size = 1
        self._parallel = searcher.parallel if isinstance(searcher, Genetic) else None
        batches = searcher.propose(self._space, seed, self._history)
        self._steps = self._steadily(batches, self._parallel) if self._parallel else self._in_batches(batches)
        if earlier:
            self.ask()  # Replays the journal, so that `result` knows its trials.

    def ask(self) -> list[Proposal]:
        """Return the proposals that await a score, also those that were returned before; none once the search is over.

        They may be evaluated in any order or all at once. New ones come when all of these have been told or, with
        `Genetic(parallel=N)`, whenever fewer than N are left.
        """
        while proposal := next(self._steps, None):
            if proposal.key not in self._journal.trials:
                self._waiting[proposal.key] = proposal
        return list(self._waiting.values())[: self._parallel]

    def tell(self, proposal: Proposal, outcome: Any, seconds: float = 0.0) -> None:
        """Record a proposal's result.

        Args:
            proposal: One from `ask`.
            outcome: A score, a tuple of scores, an `Outcome`, or the exception that the evaluation raised.
            seconds: The time it took.
        """
        if proposal.key not in self._waiting:
            self.ask()  # The proposal may be from before a restart.
        if proposal.key not in self._waiting:
            raise InputError(f"The settings {proposal.settings} do not await a score. Tell each proposal once.")
        outcome = Failure.of(outcome) if isinstance(outcome, Exception) else outcome
        outcome = outcome if isinstance(outcome, Outcome | Failure) else Outcome(outcome)
        trial = self._trial(proposal, outcome, round(seconds, 4))
        if trial.state == TrialState.FAILED:
            logger.warning(
                "A trial of '%s' with %s failed. %s", self._name, trial.settings, trial.traceback or trial.error
            )
        elif isinstance(outcome, Outcome) and outcome.state is not None and proposal.budget < 1:
            self._states[proposal.key] = outcome.state
        self._journal.record(replace(trial, revision=self._history.revision))
        del self._waiting[proposal.key]

    @property
    def result(self) -> SearchResult:
        """The trials so far."""
        finished = {key: self._journal.trials[key] for key in self._proposed if key in self._journal.trials}
        genes = [self._space.genes(self._proposed[key].levels) for key in finished]
        points = [self._proposed[key].key for key in finished]
        numbers = {key: number for number, key in reversed(list(enumerate(points, 1)))}
        births = [
            birth._replace(parents=tuple(sorted(numbers[key] for key in birth.parents if key in numbers)))
            for birth in filter(None, map(self._history.births.get, points))
        ]
        return SearchResult(list(finished.values()), self._history.generations, genes=genes, births=births)

    @property
    def share_done(self) -> float:
        """How far the search has come, from 0 to 1."""
        told = 1 - min(len(self._waiting) / self._batch_size, 1)
        return self._share_before + told * (self._history.share_done - self._share_before)

    def _in_batches(self, batches: Iterator[list[Point]]) -> _Steps:
        for batch in batches:
            for point in batch:
                self._points.setdefault(point.key, point)
            keys = list(dict.fromkeys(point.key for point in batch))
            self._batch_size = max(len(keys), 1)
            for rung in range(len(self._race.budgets)):
                points = [self._points[key] for key in keys if not self._race.has_run(key, rung)]
                yield from [self._proposal(point, rung) for point in points]
                for point in points:
                    yield from self._take_in(point, rung)
                self._share_before = self._history.share_done
                keys = self._promoted(rung)

    def _steadily(self, batches: Iterator[list[Point]], parallel: int) -> _Steps:
        """Each proposal follows from the results up to a fixed number of places before it, whenever the others end."""
        pending: deque[tuple[Point, int]] = deque()
        promoted: deque[tuple[Point, int]] = deque()
        newcomers = ((point, 0) for batch in batches for point in batch)
        while True:
            has_room = len(pending) < math.ceil(LAG * parallel)
            if has_room and (entry := promoted.popleft() if promoted else next(newcomers, None)):
                self._points.setdefault(entry[0].key, entry[0])
                pending.append(entry)
                yield self._proposal(*entry)
                continue
            if not pending:
                return
            point, rung = pending.popleft()
            yield from self._take_in(point, rung)
            self._share_before = self._history.share_done
            queued = {(other.key, other_rung) for other, other_rung in (*pending, *promoted)}
            for key in self._promoted(rung):
                if not self._race.has_run(key, rung + 1) and (key, rung + 1) not in queued:
                    promoted.append((self._points[key], rung + 1))

    def _take_in(self, point: Point, rung: int) -> Iterator[None]:
        while (key := self._key(point, rung)) not in self._journal.trials:
            yield None
        self._history.standings[point.key] = self._race.record(point, rung, self._journal.trials[key].scores)

    def _promoted(self, rung: int) -> list[str]:
        if rung + 1 == len(self._race.budgets):
            return []
        hopeful = set(self._race.leaders(rung, STATES_KEPT))
        for key in list(self._states):
            point = self._proposed[key]
            is_behind = self._race.has_run(point.key, rung) and point.key not in hopeful
            if is_behind and self._journal.trials[key].budget == self._race.budgets[rung]:
                del self._states[key]
        return self._race.leaders(rung)

    def _key(self, point: Point, rung: int) -> str:
        return digest([self._name, self._seed, point.candidate, self._race.budgets[rung]])

    def _proposal(self, point: Point, rung: int) -> Proposal:
        key, budgets = self._key(point, rung), self._race.budgets
        self._proposed[key] = point
        state = self._states.pop(self._key(point, rung - 1), None) if rung else None
        lost = budgets[:rung] if state is None else ()
        return Proposal(
            key, dict(point.candidate), budgets[rung], derive_seed(self._seed, point.candidate), state, lost
        )

    def _trial(self, proposal: Proposal, outcome: Outcome | Failure, seconds: float) -> Trial:
        common = (self._name, proposal.key, self._proposed[proposal.key].candidate, proposal.budget, proposal.seed)
        if isinstance(outcome, Outcome):
            if scores := _finite_scores(outcome.score):
                self._check_count(scores)
                first, *further = scores
                return Trial(
                    *common, TrialState.COMPLETE, first, seconds, outcome.details, further_scores=tuple(further)
                )
            outcome = Failure(f"The score was {outcome.score!r}, not a finite number.")
        return Trial(*common, TrialState.FAILED, None, seconds, error=outcome.reason, traceback=outcome.traceback)

    def _check_count(self, scores: list[float]) -> None:
        self._objectives = self._objectives or len(scores)
        if len(scores) != self._objectives:
            raise InputError(
                f"The objective gave {self._objectives} scores and then {len(scores)}. Keep to one number."
            )


def _finite_scores(score: Any) -> list[float]:
    several = isinstance(score, list | tuple) or (isinstance(score, np.ndarray) and score.ndim == 1)
    scores = list(score) if several else [score]
    finite = all(hasattr(value, "__float__") and np.size(value) == 1 and math.isfinite(value) for value in scores)
    return [float(value) for value in scores] if finite else []
