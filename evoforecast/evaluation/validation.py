"""Scoring candidates on the validation span."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from evoforecast.evaluation.backtest import forecast_at
from evoforecast.evaluation.metrics import losses, mean_present
from evoforecast.evaluation.splits import Split
from evoforecast.models.forecaster import Forecaster, Task
from evoforecast.search import Outcome
from evoforecast.search.study import Request
from evoforecast.search.workers import attempt
from evoforecast.series import Series, Windows, actuals
from evoforecast.series.windows import same_phase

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

    def forecast(self, model: Forecaster) -> np.ndarray:
        return forecast_at(model, self.series, self.origins)

    def fit(self, models: Sequence[Forecaster]) -> None:
        type(models[0]).fit_together(models, self.training, self.series)

    @cached_property
    def _window_weights(self) -> np.ndarray:
        """Hard windows count for less, so that one wild month cannot decide a search. The weights average 1."""
        windows = Windows.at(self.series, self.origins, self.actual.shape[1])
        naive = np.abs(windows.target(same_phase(windows.steps, self.series.season)) - self.actual).ravel()
        parts, overall = np.array_split(naive, min(WINDOWS, naive.size)), mean_present(naive) or 1.0
        weights = np.concatenate([np.full(len(part), 1 / (mean_present(part) + overall)) for part in parts])
        return (weights / mean_present(weights)).reshape(self.actual.shape)

    def fitness(self, metric: str, forecast: np.ndarray) -> float:
        errors = losses(metric, self.actual, forecast)
        return mean_present(errors * self._window_weights if metric == "relative_mae" else errors)


@dataclass(frozen=True, eq=False)
class Objective:
    """A candidate's fitness. Candidates are laid over `defaults`, and `pinned` settings over them."""

    validation: Validation
    forecaster: type[Forecaster]
    task: Task
    defaults: dict[str, Any]
    pinned: dict[str, Any]
    metric: str

    @property
    def chunk(self) -> int:
        """The TensorFlow engine trains a population at once, so its candidates travel together."""
        return POPULATION_CHUNK if self.task.engine == "tensorflow" and self.forecaster.uses_engine else 1

    def cost(self, candidate: dict[str, Any]) -> float:
        return self.forecaster.cost(candidate)

    def __call__(self, candidate: dict[str, Any], budget: float = 1.0, seed: int = 0) -> Outcome:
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

    def _build(self, candidate: dict[str, Any], budget: float, seed: int) -> Forecaster:
        return self.forecaster(self.defaults | candidate | self.pinned, replace(self.task, budget=budget, seed=seed))

    def _outcome(self, model: Forecaster) -> Outcome:
        return Outcome(
            self.validation.fitness(self.metric, self.validation.forecast(model)), {"epochs": model.epochs()}
        )
