"""Racing: every candidate gets a small budget, and only the promising ones get more."""

import math
from collections import defaultdict
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from evoforecast._utils.settings import Settings
from evoforecast.search.history import FAILED, Point, Standing
from evoforecast.search.pareto import times_dominated


class Racing(Settings):
    """Asynchronous successive halving, for any searcher: a candidate goes on while it is among a rung's best so far.

    Args:
        rungs: Rising shares of the full budget, at which candidates are compared.
        promote: The share of a rung's candidates that goes on.
        heats: Settings whose values race apart, so that slow starters get their chance.

    Example:
        >>> def objective(settings, budget):
        ...     return abs(settings["n"] - 7) + 1 / budget
        >>> result = minimize(objective, {"n": Integer(0, 20)}, Grid(), racing=Racing(rungs=(0.1, 0.3)), workers=1)
        >>> result.best.settings, sum(trial.budget == 1 for trial in result.trials)
        ({'n': 7}, 3)
    """

    rungs: tuple[float, ...] = (1 / 9, 1 / 3)
    promote: float = Field(default=1 / 3, gt=0, le=1)
    heats: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        budgets = (0, *self.rungs, 1)
        if sorted(set(budgets)) != list(budgets):
            raise ValueError(f"racing must list rising shares between 0 and 1, but is {list(self.rungs)}.")
        return self


class Race:
    """The scores at each rung so far. The last rung is the full budget."""

    def __init__(self, racing: Racing) -> None:
        self.budgets = (*racing.rungs, 1.0)
        self._racing = racing
        self._scores: list[dict[str, tuple[float, ...]]] = [{} for _ in self.budgets]
        self._heats: dict[str, str] = {}

    def has_run(self, key: str, rung: int) -> bool:
        """Whether the candidate has a score at that rung."""
        return key in self._scores[rung]

    def record(self, point: Point, rung: int, scores: tuple[float, ...]) -> Standing:
        """Note a result, and return how the candidate now stands."""
        self._scores[rung][point.key] = scores
        self._heats[point.key] = repr([point.candidate.get(name) for name in self._racing.heats])
        return Standing(len(self.budgets) - 1 - rung, scores) if math.isfinite(scores[0]) else FAILED

    def leaders(self, rung: int, margin: float = 1) -> list[str]:
        """The keys of the rung's best in each heat. `margin` multiplies their number."""
        scores, heats = self._scores[rung], defaultdict(list)
        for key in scores:
            heats[self._heats[key]].append(key)
        leaders = []
        for keys in heats.values():
            count = math.ceil(margin * self._racing.promote * len(keys))
            finished = sorted((key for key in keys if math.isfinite(scores[key][0])), key=scores.__getitem__)
            if finished and len(scores[finished[0]]) > 1:
                dominated = times_dominated(np.array([scores[key] for key in finished]))
                finished = [finished[position] for position in np.argsort(dominated, kind="stable")]
            leaders += finished[:count]
        return leaders
