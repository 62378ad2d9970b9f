"""One member of an ensemble: its settings, what it has learned, and its forecasts."""

import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast._utils.execution import Failure, attempt
from evoforecast._utils.notes import say_failure
from evoforecast._utils.settings import Parameters
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.data.series.forecast import LEVELS
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.forecasting import forecast_of, in_window_order
from evoforecast.models.contract.hooks import Learned


class MemberForecast(NamedTuple):
    """A member's forecast, and why it failed at each origin where seasonal naive stands in."""

    forecast: Forecast
    failures: list[str]


@dataclass(frozen=True)
class Member(PickledWithoutCaches):
    """A model with all its settings, before or after its fit.

    Attributes:
        kind: The name under which its class is registered.
        forecaster: That class.
        settings: Its hyperparameters.
        task: The horizon, gap, stride, seed and engine.
        code: A fingerprint of the class, if it is a user's.
        learned: What its last fit has learned.
        rows: The length of the history of that fit; 0 before the first.
        chunk: If workers share its origins: the number of its part of them, and how many parts there are.
    """

    kind: str
    forecaster: type[Forecaster]
    settings: Parameters
    task: Task
    code: str | None = None
    learned: Learned = field(default_factory=dict)
    rows: int = 0
    chunk: tuple[int, ...] = ()

    def build(self) -> Forecaster:
        """Return a new model that has learned nothing."""
        return self.forecaster(self.settings, self.task)

    @cached_property
    def model(self) -> Forecaster:
        """The fitted model."""
        model = self.build()
        model.restore(self.learned)
        return model

    def fit(self, history: Series, warm: bool = False) -> Self:
        """Return it fitted on `history`. A `warm` fit starts from what it has learned, where that helps."""
        history = history.rescaled()
        if warm:
            model = copy.copy(self.model)
            model.learned = dict(model.learned)
            model.refit(history)
        else:
            model = self.build()
            model.fit(history)
        fitted = replace(self, learned=model.learned, rows=len(history))
        vars(fitted)["model"] = model
        return fitted

    def forecast(self, windows: Windows, season: int) -> MemberForecast:
        """Forecast from each window. A failure at one origin changes no forecast from another."""
        parts = self._forecast_parts(windows, np.unique(windows.origins))
        made = [outcome for _, outcome in parts if isinstance(outcome, Forecast)]
        if len(parts) == len(made) == 1:
            return MemberForecast(made[0], [])
        with_quantiles = any(forecast.quantiles is not None for forecast in made)
        part_of_window = np.searchsorted([first for first, _ in parts], windows.origins, "right") - 1
        forecasts = [
            _seasonal_naive(windows.select(part_of_window == number), season, with_quantiles)
            if isinstance(outcome, Failure)
            else outcome
            for number, (_, outcome) in enumerate(parts)
        ]
        failures = [outcome.reason for _, outcome in parts if isinstance(outcome, Failure)]
        return MemberForecast(in_window_order(forecasts, part_of_window), failures)

    def _forecast_parts(self, windows: Windows, origins: np.ndarray) -> list[tuple[int, Forecast | Failure]]:
        """Halve the origins until each part succeeds or is one origin. Each comes with its first origin."""
        chosen = np.isin(windows.origins, origins)
        if self.forecaster.is_costly:
            self.model  # noqa: B018  (no naive forecast stands in for weights that cannot be had)
        outcome = attempt(lambda: forecast_of(self.model, windows if chosen.all() else windows.select(chosen)))
        if isinstance(outcome, Forecast) or len(origins) == 1:
            return [(int(origins[0]), outcome)]
        return [part for half in np.array_split(origins, 2) for part in self._forecast_parts(windows, half)]


def _seasonal_naive(windows: Windows, season: int, with_quantiles: bool) -> Forecast:
    point, before = np.moveaxis(windows.target(same_phase(windows.steps, season, 2)), -1, 0)
    if not with_quantiles:
        return Forecast(point)
    deviation = np.sqrt(((point - before) ** 2).mean(axis=1))[:, None, None]
    offsets = deviation * np.array([NormalDist().inv_cdf(level) for level in LEVELS])
    return Forecast(point, (point[..., None] + offsets).astype(np.float32))


def note_failures(title: str, failures: list[str]) -> None:
    """Make a note of the origins at which a member failed, if there are any."""
    if failures:
        origins = f"{len(failures):,} origins"
        say_failure(f"'{title}' failed at {origins}, where the seasonal naive forecast stands in for it. {failures[0]}")
