"""Running a study on workers."""

import inspect
import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evoforecast._utils.errors import InputError, ignore, warn
from evoforecast._utils.execution import Failure, Job, Timed, Workers, attempt, open_workers
from evoforecast._utils.fingerprint import fingerprint
from evoforecast.search.dimensions import Dimension
from evoforecast.search.history import Searcher
from evoforecast.search.journal import Journal
from evoforecast.search.progress import progress_bar
from evoforecast.search.racing import Racing
from evoforecast.search.result import SearchResult
from evoforecast.search.searchers.bayesian import Bayesian
from evoforecast.search.searchers.genetic import DEFAULT_TRIALS, Genetic
from evoforecast.search.space import Candidate, Space
from evoforecast.search.study import Study
from evoforecast.search.trials import Callback, Outcome, Proposal


class BatchObjective:
    """An objective that gains from evaluating several proposals at once."""

    chunk = 1
    """The most proposals that it wants at a time."""
    uses_gpu = False

    def evaluate(self, proposals: Sequence[Proposal]) -> list[Any]:
        """Return for each proposal what an objective returns, or its `Failure`."""
        raise NotImplementedError

    def cost(self, candidate: Candidate) -> float:
        """A guess at the candidate's relative time."""
        return 0


@dataclass(frozen=True)
class _Function(BatchObjective):
    """A plain function, which gets `budget`, `seed` and `state` if it has parameters of those names."""

    function: Callable[..., Any]
    wanted: frozenset[str]

    def evaluate(self, proposals: Sequence[Proposal]) -> list[Any]:
        return [attempt(self._continued, proposal) for proposal in proposals]

    def _continued(self, proposal: Proposal) -> Any:
        state = proposal.state
        # Passing the lost rungs again gives the result that an unbroken search has.
        for budget in proposal.lost_budgets if "state" in self.wanted else ():
            state = getattr(self._call(proposal, budget, state), "state", None)
        outcome = self._call(proposal, proposal.budget, state)
        return replace(outcome, state=None) if isinstance(outcome, Outcome) and proposal.budget == 1 else outcome

    def _call(self, proposal: Proposal, budget: float, state: Any) -> Any:
        extras = {"budget": budget, "seed": proposal.seed, "state": state}
        return self.function(dict(proposal.settings), **{name: extras[name] for name in extras.keys() & self.wanted})


def drive(
    study: Study,
    objective: Callable[..., Any] | BatchObjective,
    workers: Workers,
    deadline: float = math.inf,
    on_progress: Callable[[float], None] = ignore,
) -> SearchResult:
    """Ask, evaluate and tell until the study ends or the `deadline`, a value of `time.monotonic`, has passed."""
    if not isinstance(objective, BatchObjective):
        objective = _Function(objective, frozenset(inspect.signature(objective).parameters))
    job, running = Job(objective.evaluate, objective.uses_gpu), dict[Future[Timed | None], list[Proposal]]()
    timed_out = False

    def tell(future: Future[Timed | None]) -> None:
        nonlocal timed_out
        chunk = running.pop(future)
        if (finished := future.result()) is None:
            timed_out = True
            return
        results, seconds = finished
        for proposal, outcome in zip(
            chunk, [results] * len(chunk) if isinstance(results, Failure) else results, strict=True
        ):
            study.tell(proposal, outcome, seconds / len(chunk))
        on_progress(study.share_done)

    while (proposals := [] if timed_out else study.ask()) or running:
        under_way = {proposal.key for chunk in running.values() for proposal in chunk}
        new = [proposal for proposal in proposals if proposal.key not in under_way]
        # The dearest go first, so that no worker is left waiting for one at the end.
        new.sort(key=lambda proposal: -objective.cost(proposal.settings))
        for chunk in (new[start : start + objective.chunk] for start in range(0, len(new), objective.chunk)):
            running[future := workers.submit(job, chunk, deadline)] = chunk
            if future.done():
                tell(future)
        for future in wait(running, return_when=FIRST_COMPLETED).done:
            tell(future)
    if not timed_out:
        on_progress(1.0)
    return replace(study.result, timed_out=timed_out)


def _warn_of_idle_workers(searcher: Searcher | None, space: Space, workers: int) -> None:
    searcher = searcher or Genetic(trials=DEFAULT_TRIALS)
    if isinstance(searcher, Genetic):
        sizes = searcher.sizes(space)
        at_once, advice = searcher.parallel or sizes.population - sizes.elite, f"Genetic(parallel={workers})"
    elif isinstance(searcher, Bayesian):
        at_once, advice = searcher.batch, f"Bayesian(batch={workers})"
    else:
        return
    if at_once < workers:
        warn(
            f"The searcher has {at_once} trials under way at once, so {workers - at_once} of the {workers} workers "
            f"mostly stand idle. Use {advice}."
        )


def minimize(
    objective: Callable[..., float | Sequence[float] | Outcome],
    space: Space | Mapping[str, Dimension],
    searcher: Searcher | None = None,
    *,
    trials: int | None = None,
    racing: Racing | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    journal: str | Path | None = None,
    time_limit: float | None = None,
    trial_timeout: float | None = None,
    progress: bool | None = None,
    callbacks: Sequence[Callback] = (),
) -> SearchResult:
    """Search for the settings with the lowest score.

    A trial that raises, hangs or returns NaN ranks last; it is logged, and one warning counts them all.

    Args:
        objective: Takes the settings as a dict, and returns a score, a tuple of scores or an `Outcome`. It also gets
            `seed`, `budget` (its share of full training) and `state` if it has parameters of those names.
        space: The settings to search, by name.
        searcher: What decides the trials; by default `Genetic(trials=trials)`.
        trials: The budget of the default searcher; 200 by default.
        racing: Give most candidates only a part of the full budget.
        seed: The seed of all randomness.
        workers: Processes; by default one for each core. The result is the same for any number.
        scheduler: The address of a Dask scheduler to run the trials on.
        journal: A file of finished trials. The same call again repeats none, unless the objective has been edited.
        time_limit: Seconds after which to stop, with the best so far.
        trial_timeout: Seconds after which a trial is killed.
        progress: Whether to show a progress bar with the best score. By default, only in a terminal or a notebook.
        callbacks: Functions to call with each `Trial` as it finishes. Those that a journal has already are left out.

    Returns:
        The trials, with the best of them and, for several scores, the Pareto front.

    Example:
        >>> result = minimize(lambda settings: abs(settings["n"] - 42), {"n": Integer(0, 99)}, trials=30, workers=1)
        >>> result.best.settings
        {'n': 42}
    """
    if trials is not None and searcher is not None:
        raise InputError("trials sizes the default searcher only. Give it to your own, as in Genetic(trials=100).")
    deadline = time.monotonic() + (time_limit or math.inf)
    fingerprints = (fingerprint(objective), fingerprint(objective, by_type=True)) if journal else ("", "")
    searcher = searcher if trials is None else Genetic.parse({"trials": trials})
    killable = bool(time_limit or trial_timeout)
    with (
        open_workers(workers, scheduler, trial_timeout or math.inf, killable=killable) as pool,
        progress_bar(progress) as (bar, show_best),
    ):
        records = Journal(Path(journal) if journal else None, *fingerprints, callbacks=[show_best, *callbacks])
        study = Study(space, searcher, racing=racing, seed=seed, journal=records)
        _warn_of_idle_workers(searcher, Space.of(space), pool.count)
        result = drive(study, objective, pool, deadline, bar)
    if failed := [trial for trial in result.trials if trial.score is None]:
        warn(
            f"{len(failed)} of {len(result.trials)} trials failed, and each has its traceback. The last: "
            f"{failed[-1].error}"
        )
    return result
