"""What a searcher and its study exchange: points to try, and how they stand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from evoforecast._utils.files import digest
from evoforecast.search.space import Candidate, Space


class Standing(NamedTuple):
    """How a candidate has done. Lower is better in both: a further rung outranks any score at a lower one."""

    rungs_short: float
    scores: tuple[float, ...]

    @property
    def failed(self) -> bool:
        return not math.isfinite(self.scores[0])


REVISION = 2
"""Of the genetic algorithm. A journal that an earlier one began is resumed by that."""
FAILED = Standing(math.inf, (math.inf,))


class Point(NamedTuple):
    """A place in the space, the candidate that it stands for, and a key that equal candidates share."""

    levels: tuple[int, ...]
    candidate: Candidate
    key: str

    @classmethod
    def at(cls, space: Space, levels: Sequence[int]) -> "Point":
        """The point with these levels."""
        candidate = space.at(levels)
        return cls(tuple(map(int, levels)), candidate, digest(candidate))


class Birth(NamedTuple):
    """Where a genetic search's candidate came from. `parents` has their keys or, in a result, their trials' numbers."""

    generation: int
    chromosome: str
    parents: tuple[Any, ...]


@dataclass
class History:
    """What a search has found so far.

    `standings` is kept up by the study, by the points' keys; the rest by the searcher.
    """

    standings: dict[str, Standing] = field(default_factory=dict)
    generations: list[dict[str, float]] = field(default_factory=list)
    generation: int = 0
    share_done: float = 0.0
    births: dict[str, Birth] = field(default_factory=dict)
    revision: int = REVISION


class Searcher(Protocol):
    """Decides what to try. It knows nothing of workers, journals or racing."""

    def propose(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        """Batches of points. Each has its standings in `history` before the next is asked for.

        All randomness must come from `seed`, since a search is resumed by replaying it.
        """
