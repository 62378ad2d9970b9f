"""What a model may also tell or do, so that it is searched, refitted and described better. All have defaults."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evoforecast._utils.settings import Parameters
from evoforecast.data.series import Series

Learned = dict[str, Any]
"""Numbers, text, lists, dicts and arrays only, so that a model is saved without pickle."""
Description = dict[str, Any]
"""Plain data about a fitted model, for the report."""


class Hooks(ABC):
    """The optional part of a `Forecaster`."""

    uses_engine = False
    """Whether it trains networks, and so gains from being fitted together with others."""
    instant = False
    """Whether fitting takes no time to speak of."""
    tied_to_time_of_day = False
    """Whether it is trained for origins at one time of day only."""
    pools = False
    """Whether it can be fitted on a `Panel` of several series."""
    needs_refits = True
    """Whether what it learns goes out of date. Otherwise a backtest fits it once."""
    continues = False
    """Whether training can go on from a `checkpoint`."""
    is_costly = False
    """Whether its forecasts take so long that it is asked for as few as will do."""

    learned: Learned

    @abstractmethod
    def fit(self, history: Series) -> None:
        """Learn from `history`."""

    def restore(self, learned: Learned) -> None:
        """Take up what an earlier fit has learned."""
        self.learned = learned

    def checkpoint(self) -> Learned | None:
        """What a model with a larger budget can go on from, if training can be continued."""
        return None

    def continue_from(self, checkpoint: Learned) -> None:
        """Make the next fit go on from a `checkpoint` of the same settings and history."""
        return

    def refit(self, history: Series) -> None:
        """Catch up with a longer history, starting from what is learned where that helps."""
        self.fit(history)

    @classmethod
    def fit_together(cls, models: Sequence[Any], history: Series, validation: Series) -> None:
        """Fit several models. They may stop early on the part of `validation` that follows `history`."""
        for model in models:
            model.fit(history)

    @classmethod
    def cost(cls, settings: Mapping[str, Any]) -> float:
        """A guess at the relative time of a fit. `settings` may be partial, and have not been checked."""
        return 0

    def settled(self) -> Parameters:
        """Settings that early stopping has decided, for later fits that have no validation span."""
        return {}

    def training_seconds(self) -> float:
        """The time that its last fit spent in training, as against building inputs."""
        return 0.0

    def work(self) -> float:
        """An estimate of the seconds of its last fit that, unlike a measurement, is the same every time."""
        return 0.0

    def epochs(self) -> int:
        """Epochs trained, as a measure of a search's effort."""
        return 0

    def size(self) -> int:
        """How many numbers it has learned, which a search can trade against its error."""
        return _count_numbers(self.learned)

    def describe(self) -> Description:
        """Plain data about the fitted model, for the report."""
        return {}


def _count_numbers(learned: object) -> int:
    if isinstance(learned, dict | list | tuple):
        return sum(map(_count_numbers, learned.values() if isinstance(learned, dict) else learned))
    return learned.size if isinstance(learned, np.ndarray) else 0
