"""Scoring candidates on the validation span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.series import Bounds, Forecast, Series, Windows, outcomes
from evoforecast.data.series.forecast import LEVELS, interpolate
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.models.contract.forecasting import forecast_of, in_window_order
from evoforecast.models.metrics import OwnMetric, losses, mean_present, pinball
from evoforecast.models.presets.recipe import Fitness
from evoforecast.selection.splits import Split

STRETCHES = 10
MOST_LEVELS = 19
"""More levels than this say no more about which model is better."""


@dataclass(frozen=True, eq=False)
class Validation(PickledWithoutCaches):
    """The data that tuning may see. It holds no value from the test span.

    Attributes:
        series: What models read.
        windows: The validation origins on it.
        actual: What followed each.
        trainings: For each fold, the history that a model is fitted on. The fold runs to where the next one ends.
        bounds: Of the target, on the series' scale.
        levels: The quantile levels that the pinball loss is taken over.
        own: The user's own metric, if there is one.
    """

    series: Series
    windows: Windows
    actual: np.ndarray
    trainings: tuple[Series, ...]
    bounds: Bounds
    levels: tuple[float, ...]
    own: OwnMetric | None = None

    @classmethod
    def of(cls, inputs: Series, original: Series, split: Split, bounds: Bounds, levels: Sequence[float]) -> Self:
        """Models read `inputs`, which may be cleaned; they are scored on `original`."""
        series = inputs.head(split.known_before_test)
        windows = Windows.at(series, split.validation_origins, split.horizon, split.gap)
        actual = outcomes(original.head(split.known_before_test), windows)
        trainings = tuple(inputs.head(start - split.gap) for start in split.fold_starts)
        thinning = -(-len(levels) // MOST_LEVELS)
        return cls(series, windows, actual, trainings, bounds, tuple(levels[thinning // 2 :: thinning]))

    def sample(self, most_values: int) -> np.ndarray:
        """The numbers of enough windows to tell candidates apart: all, or so many values' worth."""
        scored = np.flatnonzero(np.isfinite(self.actual).any(axis=1))
        count = max(most_values // self.windows.horizon, 1)
        return np.sort(np.random.default_rng(0).permutation(scored)[:count])

    def latest(self, most_windows: int, stride: int) -> np.ndarray:
        """Which windows a costly model is validated on: every series' from some of the last origins."""
        origins = np.unique(self.windows.origins[np.isfinite(self.actual).any(axis=1)])
        count = max(most_windows // self.series.count, 1)
        # Forecasts that overlap say much the same.
        origins = origins[-count * max(self.windows.horizon // stride, self.series.day // stride, 1) :]
        return np.isin(self.windows.origins, origins[np.linspace(-1, -len(origins), count).round().astype(int)])

    def separate_forecasts(self, stride: int) -> float:
        """How many separate forecasts it holds. Series that share an origin are one piece of evidence."""
        scored = np.isfinite(self.actual).any(axis=1)
        return len(np.unique(self.windows.origins[scored])) * min(
            stride / max(self.windows.horizon, self.series.day), 1
        )

    def separate_days(self, stride: int) -> float:
        """How many it holds if each series counts, and each day of a sub-daily horizon."""
        days = max(self.windows.horizon / self.series.day, 1) if self.series.day > 1 else 1
        return self.separate_forecasts(stride) * self.series.count * days

    def select(self, chosen: np.ndarray) -> Self:
        """Return the validation with some of its windows only."""
        return replace(self, windows=self.windows.select(chosen), actual=self.actual[chosen])

    @cached_property
    def _fold_of_window(self) -> np.ndarray:
        return np.searchsorted([len(training) - 1 for training in self.trainings], self.windows.origins, "right") - 1

    @cached_property
    def folds(self) -> list[int]:
        """The numbers of the folds that have windows."""
        return np.unique(self._fold_of_window).tolist()

    def fit(self, models: Sequence[Forecaster], fold: int) -> None:
        """Fit models of one class on what precedes a fold."""
        type(models[0]).fit_together(models, self.trainings[fold], (*self.trainings, self.series)[fold + 1])

    def forecast(self, models: Sequence[Forecaster]) -> Forecast:
        """The forecasts from all windows, given a fitted model for each of `folds`."""
        parts = [
            forecast_of(model, self.windows.select(self._fold_of_window == fold))
            for fold, model in zip(self.folds, models, strict=True)
        ]
        return self.bounds.limit(in_window_order(parts, self._fold_of_window), self.windows.series_rows)

    def quantiles(self, forecast: Forecast) -> np.ndarray:
        """At `levels`: the model's own or else, as a rough stand-in, its point plus the quantiles of its errors."""
        if forecast.quantiles is not None:
            quantiles = interpolate(forecast.quantiles, LEVELS, self.levels)
        else:
            quantiles = forecast.point[..., None] + np.nanquantile(self.actual - forecast.point, self.levels)
        return self.bounds.clip(quantiles, self.windows.series_rows)

    @cached_property
    def _weights(self) -> np.ndarray:
        """Hard stretches count for less, so that one wild month cannot decide a search. The weights average 1."""
        naive = np.abs(self.windows.target(same_phase(self.windows.steps, self.series.season)) - self.actual).ravel()
        parts, overall = np.array_split(naive, min(STRETCHES, naive.size)), mean_present(naive) or 1.0
        weights = np.concatenate([np.full(len(part), 1 / (mean_present(part) + overall)) for part in parts])
        return (weights / mean_present(weights)).reshape(self.actual.shape)

    def in_units(self, values: np.ndarray) -> np.ndarray:
        """Convert windows x steps to the data's units."""
        return self.series.in_units(values, self.windows.series_rows)

    def own_losses(self, cells: np.ndarray, forecasts: np.ndarray) -> np.ndarray:
        """The user's metric of each of several forecasts of some cells of `actual`."""
        assert self.own
        rows = self.windows.series_rows[cells // self.windows.horizon]
        actual = self.series.in_units(self.actual.flat[cells], rows)
        return np.array([self.own(actual, self.series.in_units(forecast, rows)) for forecast in forecasts])

    def fitness(self, metric: Fitness, forecast: Forecast) -> float:
        """The mean loss of validation forecasts."""
        if metric == Fitness.OWN and self.own:
            return self.own(self.in_units(self.actual), self.in_units(forecast.point))
        if metric == Fitness.PINBALL:
            return mean_present(pinball(self.actual, self.quantiles(forecast), self.levels))
        errors = losses(metric, self.actual, forecast.point)
        return mean_present(errors * self._weights if metric == Fitness.RELATIVE_MAE else errors)
