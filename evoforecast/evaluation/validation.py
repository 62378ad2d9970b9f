"""Scoring candidates on the validation span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evoforecast.evaluation.backtest import forecast_at
from evoforecast.evaluation.metrics import losses, mean_present
from evoforecast.evaluation.splits import Split
from evoforecast.execution.workers import attempt
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.presets.recipe import Fitness, Recipe
from evoforecast.search import Outcome
from evoforecast.search.study import Request
from evoforecast.series import Series, Windows, actuals
from evoforecast.series.windows import same_phase, weekdays_of
from evoforecast.settings import Parameters

WINDOWS = 10
POPULATION_CHUNK = 16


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


@dataclass(frozen=True, eq=False)
class Objective:
    """The fitness of a recipe's candidates."""

    validation: Validation
    recipe: Recipe
    task: Task

    @property
    def chunk(self) -> int:
        """The TensorFlow engine trains a population at once, so its candidates travel together."""
        return POPULATION_CHUNK if self.task.engine == "tensorflow" and self.recipe.forecaster.uses_engine else 1

    def cost(self, candidate: Parameters) -> float:
        """A guess at the candidate's relative time."""
        return self.recipe.forecaster.cost(candidate)

    def __call__(self, candidate: Parameters, budget: float = 1.0, seed: int = 0) -> Outcome:
        model = self._build(candidate, budget, seed)
        self.validation.fit([model])
        return self._outcome(model)

    def together(self, requests: list[Request]) -> list[Any]:
        try:
            models = [self._build(*request) for request in requests]
            self.validation.fit(models)
        except Exception:  # One bad candidate must not fail its companions.
            return [attempt(self, *request) for request in requests]
        return [attempt(self._outcome, model) for model in models]

    def _build(self, candidate: Parameters, budget: float, seed: int) -> Forecaster:
        return self.recipe.forecaster(self.recipe.settings_for(candidate), replace(self.task, budget=budget, seed=seed))

    def _outcome(self, model: Forecaster) -> Outcome:
        fitness = self.validation.fitness(self.recipe.fitness, self.validation.forecast(model))
        return Outcome(fitness, {"epochs": model.epochs()})
