"""Fully specified models, and the three jobs that workers do with them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evoforecast.evaluation.backtest import backtest
from evoforecast.evaluation.validation import Validation
from evoforecast.models.contract.forecaster import Description, Forecaster, Learned, Task
from evoforecast.series import Series
from evoforecast.settings import Parameters


@dataclass(frozen=True)
class Member:
    """One finalist or pool component of `model`. `rank` is its place among that model's, from 1."""

    model: str
    rank: int
    kind: str
    forecaster: type[Forecaster]
    settings: Parameters
    task: Task

    @property
    def title(self) -> str:
        """What people see: the model's name for its best member, and NAME#2 and so on for the others."""
        return self.model if self.rank == 1 else f"{self.model}#{self.rank}"

    def build(self) -> Forecaster:
        """A model that is not fitted yet."""
        return self.forecaster(self.settings, self.task)


class Validated(NamedTuple):
    """A member's validation forecasts, the settings that early stopping has decided, and its description."""

    forecast: np.ndarray
    settled: Parameters
    description: Description


class Tested(NamedTuple):
    """A member's test forecasts and, if it was asked for, what it had learned by their end."""

    forecast: np.ndarray
    learned: Learned | None


class Fitted(NamedTuple):
    """What a member has learned."""

    learned: Learned


def validate(validation: Validation, member: Member) -> Validated:
    """Fit on the training span, and forecast the validation span."""
    model = member.build()
    validation.fit([model])
    return Validated(validation.forecast(model), model.settled(), model.describe())


def run_backtest(series: Series, origins: np.ndarray, refit_every: int, keep_model: bool, member: Member) -> Tested:
    """Fit on all before the origins, and forecast from them."""
    model = member.build()
    return Tested(backtest(model, series, origins, refit_every), model.learned if keep_model else None)


def fit_on_all(series: Series, member: Member) -> Fitted:
    """Fit on the whole series."""
    model = member.build()
    model.fit(series.head(len(series)))
    return Fitted(model.learned)
