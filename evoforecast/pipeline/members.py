"""Fully specified models, and the three jobs that workers do with them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from evoforecast.evaluation.backtest import backtest
from evoforecast.evaluation.validation import Validation
from evoforecast.models.contract.forecaster import Description, Forecaster, Learned, Task
from evoforecast.series import Forecast, Series
from evoforecast.settings import Parameters


@dataclass(frozen=True)
class Member:
    """One finalist or pool component of `model`. `rank` is its place among that model's, from 1.

    Rank 0 is the search's starting point, which is fitted only to measure the search's gain.
    """

    model: str
    rank: int
    kind: str
    forecaster: type[Forecaster]
    settings: Parameters
    task: Task
    is_blended: bool = False

    @property
    def title(self) -> str:
        """What people see: NAME#2 and so on; for the best member the name alone, unless that stands for a blend."""
        return self.model if self.rank == 1 and not self.is_blended else f"{self.model}#{self.rank}"

    def build(self) -> Forecaster:
        """A model that is not fitted yet."""
        return self.forecaster(self.settings, self.task)


class Validated(NamedTuple):
    """A member's validation forecasts, the settings that early stopping has decided, and its description."""

    point: np.ndarray
    quantiles: np.ndarray | None
    settled: Parameters
    description: Description

    @property
    def forecast(self) -> Forecast:
        return Forecast(self.point, self.quantiles)


class Tested(NamedTuple):
    """A member's test forecasts and, if it was asked for, what it had learned by their end."""

    point: np.ndarray
    quantiles: np.ndarray | None
    learned: Learned | None

    @property
    def forecast(self) -> Forecast:
        return Forecast(self.point, self.quantiles)


class Fitted(NamedTuple):
    """What a member has learned."""

    learned: Learned


def validate(validation: Validation, member: Member) -> Validated:
    """Fit on what precedes each fold, and forecast it."""
    models = [member.build() for _ in validation.folds]
    for fold, model in zip(validation.folds, models, strict=True):
        validation.fit([model], fold)
    forecast = validation.forecast(models)
    return Validated(forecast.point, forecast.quantiles, models[-1].settled(), models[-1].describe())


def run_backtest(series: Series, origins: np.ndarray, refit_every: int, keep_model: bool, member: Member) -> Tested:
    """Fit on all before the origins, and forecast from them."""
    model = member.build()
    forecast = backtest(model, series, origins, refit_every)
    return Tested(forecast.point, forecast.quantiles, model.learned if keep_model else None)


def fit_on_first(series: Series, rows: int, member: Member) -> Fitted:
    """Fit on so many rows."""
    model = member.build()
    model.fit(series.head(rows))
    return Fitted(model.learned)
