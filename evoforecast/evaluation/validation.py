"""Scoring candidates on the validation span."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evoforecast.evaluation.backtest import forecast_at
from evoforecast.evaluation.metrics import losses, mean_present
from evoforecast.evaluation.splits import Split
from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.presets.recipe import Fitness
from evoforecast.series import Series, Windows, actuals
from evoforecast.series.windows import same_phase, weekdays_of

WINDOWS = 10


@dataclass(frozen=True, eq=False)
class Validation:
    """All that tuning may see. It holds no value from the test span."""

    training: Series
    series: Series
    origins: np.ndarray
    actual: np.ndarray

    @classmethod
    def of(cls, inputs: Series, original: Series, split: Split) -> "Validation":
        """Models read `inputs`, which may be cleaned; they are scored on `original`."""
        origins, end = split.validation_origins, split.test_start
        actual = actuals(original.head(end), origins, split.horizon)
        return cls(inputs.head(split.validation_start), inputs.head(end), origins, actual)

    @cached_property
    def weekdays(self) -> np.ndarray:
        """The weekday of each forecast step."""
        return weekdays_of(self.series, self.origins, self.actual.shape[1])

    def forecast(self, model: Forecaster) -> np.ndarray:
        """A fitted model's forecasts from the validation origins."""
        return forecast_at(model, self.series, self.origins)

    def fit(self, models: Sequence[Forecaster]) -> None:
        """Fit models of one class on the training span."""
        type(models[0]).fit_together(models, self.training, self.series)

    @cached_property
    def _window_weights(self) -> np.ndarray:
        """Hard windows count for less, so that one wild month cannot decide a search. The weights average 1."""
        windows = Windows.at(self.series, self.origins, self.actual.shape[1])
        naive = np.abs(windows.target(same_phase(windows.steps, self.series.season)) - self.actual).ravel()
        parts, overall = np.array_split(naive, min(WINDOWS, naive.size)), mean_present(naive) or 1.0
        weights = np.concatenate([np.full(len(part), 1 / (mean_present(part) + overall)) for part in parts])
        return (weights / mean_present(weights)).reshape(self.actual.shape)

    def fitness(self, metric: Fitness, forecast: np.ndarray) -> float:
        """The mean loss of validation forecasts."""
        errors = losses(metric, self.actual, forecast)
        return mean_present(errors * self._window_weights if metric == Fitness.RELATIVE_MAE else errors)
