"""One evaluation: what is asked, what an objective answers, and what is recorded."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from evoforecast._utils.settings import Json
from evoforecast.search.space import Candidate


class TrialState(StrEnum):
    """How a trial ended.

    Example:
        >>> TrialState.COMPLETE == "complete"
        True
    """

    COMPLETE = "complete"
    FAILED = "failed"


@dataclass(frozen=True)
class Proposal:
    """A candidate to evaluate, from `Study.ask`.

    Attributes:
        key: What identifies it in the journal.
        settings: The candidate.
        budget: Its share of full training; below 1 only under racing.
        seed: A seed that follows from the study's and from the settings.
        state: What the objective handed back at the rung before, if anything.
        lost_budgets: Rungs that it has passed but whose state is no longer at hand, as after a kill.

    Example:
        >>> Study({"n": Integer(1, 1)}, Grid()).ask()[0].settings
        {'n': 1}
    """

    key: str
    settings: Candidate
    budget: float
    seed: int
    state: Any = None
    lost_budgets: tuple[float, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """What an objective returns when it has more to give than a score.

    Args:
        score: The number to minimise, or one for each of several objectives.
        details: Plain data for the journal.
        state: Anything, such as weights. If the trial is promoted, the objective gets it back as `state`.

    Example:
        >>> def objective(settings):
        ...     return Outcome(settings["n"] ** 2, details={"note": "squared"})
    """

    score: float | Sequence[float]
    details: Json = field(default_factory=dict)
    state: Any = None


@dataclass(frozen=True)
class Trial:
    """The record of one evaluation.

    Attributes:
        search: The name of the search that it belongs to.
        key: What identifies it in the journal.
        settings: The candidate.
        budget: The share of full training that it got.
        seed: The seed that it was given.
        state: Whether it completed or failed.
        score: Its score, or the first of several; None if it failed.
        seconds: The time it took.
        details: What the objective added.
        error: Why it failed, in one line.
        traceback: The traceback of that failure.
        further_scores: The scores of the other objectives, if there are several.
        objective: A fingerprint of the objective.
        revision: That of the searchers, so that a journal is resumed by the algorithm that began it.

    Example:
        >>> minimize(lambda settings: settings["n"], {"n": Integer(2, 3)}, Grid(), workers=1).best.score
        2.0
    """

    search: str
    key: str
    settings: Candidate
    budget: float
    seed: int
    state: TrialState
    score: float | None
    seconds: float
    details: Json = field(default_factory=dict)
    error: str = ""
    traceback: str = ""
    further_scores: Sequence[float] = ()
    objective: str = ""
    revision: int = 1

    @property
    def loss(self) -> float:
        """The score for ranking: a failure ranks last, and NaN never appears."""
        return math.inf if self.score is None else self.score

    @property
    def scores(self) -> tuple[float, ...]:
        """The loss, and then the further scores."""
        return (self.loss, *self.further_scores)


Callback = Callable[[Trial], object]
"""Called with each trial as it finishes."""
