"""The interface of the regressors inside tabular models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from evoforecast._utils.settings import Settings
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.hooks import Description, Learned


@dataclass(frozen=True)
class Examples:
    """Rows in time order. The first `lags * channels` columns are a sequence.

    `warm_start` is a fit on fewer rows, and `checkpoint` one on the same rows with a smaller budget.
    """

    x: np.ndarray
    y: np.ndarray
    task: Task
    lags: int = 0
    channels: int = 1
    validation: tuple[np.ndarray, np.ndarray] | None = None
    warm_start: Learned | None = None
    checkpoint: Learned | None = None


class Learner(Settings):
    """A regressor's settings. What it learns is returned as plain data."""

    takes_missing_targets: ClassVar[bool] = False

    @property
    def stops_early(self) -> bool:
        """Whether it wants validation rows among its examples."""
        return False

    def fit(self, examples: Examples) -> Learned:
        """What is learned from the examples."""
        raise NotImplementedError

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        """Rows x outputs. A learner of quantiles gives all `LEVELS` of one target, then of the next."""
        raise NotImplementedError

    @classmethod
    def fit_many(cls, work: Sequence[tuple[Any, Examples]]) -> list[Learned]:
        """Learners that gain from doing several fits at once write this instead of `fit`."""
        return [learner.fit(examples) for learner, examples in work]

    def work(self, learned: Learned, rows: int, columns: int) -> float:
        """An estimate of the seconds that the fit took on a table of that size; by default, that of least squares."""
        return 3e-10 * rows * columns**2

    def describe(self, learned: Learned, columns: list[str]) -> Description:
        """Plain data about the fit, for the report. `columns` names the inputs."""
        return {}
