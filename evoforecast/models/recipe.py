"""A model with its settings and the search that tunes it."""

from dataclasses import dataclass, field
from typing import Any, Literal, TypeVar

from evoforecast.models.forecaster import Forecaster, Task
from evoforecast.search import Space
from evoforecast.search.study import Searcher
from evoforecast.series import Series

Effort = Literal["quick", "standard", "thorough"]
T = TypeVar("T")


@dataclass(frozen=True)
class Situation:
    """What default settings may depend on: the training span, the task and the effort."""

    training: Series
    task: Task
    effort: Effort = "standard"

    def by_effort(self, quick: T, standard: T, thorough: T) -> T:
        return {"quick": quick, "standard": standard, "thorough": thorough}[self.effort]


@dataclass(frozen=True)
class Recipe:
    """The searcher tunes `space` on top of `settings`.

    Its best `finalists` are fitted again with `final` on top, and the best of those is the model. Among models
    that validation cannot separate, the one of lowest `complexity` is preferred.
    """

    forecaster: type[Forecaster]
    settings: dict[str, Any] = field(default_factory=dict)
    space: Space | None = None
    searcher: Searcher | None = None
    finalists: int = 1
    final: dict[str, Any] = field(default_factory=dict)
    fitness: str = "relative_mae"
    complexity: int = 2
