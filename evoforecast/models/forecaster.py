"""The interface of every model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoforecast.series import Series, Windows

Learned = dict[str, Any]
"""Numbers, text, lists, dicts and arrays only, so that a model is saved without pickle."""


@dataclass(frozen=True)
class Task:
    """Forecasts of `horizon` steps, issued every `stride` steps. `budget` is the share of full training."""

    horizon: int
    stride: int = 1
    seed: int = 0
    engine: str = "cpu"
    budget: float = 1.0


class Forecaster:
    """Subclasses write `fit` and `predict`, and keep all that they learn in `self.learned`."""

    uses_engine = False
    """Whether it trains networks, and so gains from being fitted together with others."""
    instant = False
    """Whether fitting takes no time to speak of."""
    tied_to_time_of_day = False
    """Whether it is trained for origins at one time of day only."""

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        self.settings, self.task = dict(settings), task
        self.learned: Learned = {}

    def fit(self, history: Series) -> None:
        """Learn from `history`, whose last step is the first origin that will be asked for."""
        raise NotImplementedError

    def predict(self, windows: Windows) -> np.ndarray:
        """Forecasts in the data's units, origins x horizon."""
        raise NotImplementedError

    def refit(self, history: Series) -> None:
        """Catch up with a longer history, starting from what is learned where that helps."""
        self.fit(history)

    @classmethod
    def fit_together(cls, models: Sequence[Any], history: Series, watched: Series) -> None:
        """Fit several models. They may stop early on the part of `watched` that follows `history`."""
        for model in models:
            model.fit(history)

    @classmethod
    def cost(cls, settings: Mapping[str, Any]) -> float:
        """A guess at the relative time of a fit. `settings` may be partial, and have not been checked."""
        return 0

    def settled(self) -> dict[str, Any]:
        """Settings that watching has decided, for later fits that have nothing to watch."""
        return {}

    def epochs(self) -> int:
        """Epochs trained, as a measure of a search's effort."""
        return 0

    def describe(self) -> dict[str, Any]:
        """Plain data about the fitted model, for the report."""
        return {}
