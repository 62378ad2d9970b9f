"""The interface of every model."""

import inspect
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.data.series.forecast import LEVELS
from evoforecast.models.contract.hooks import Hooks


@dataclass(frozen=True)
class Task:
    """Forecasts of `horizon` steps after a `gap`, issued every `stride` steps.

    `budget` is the share of full training.
    """

    horizon: int
    stride: int = 1
    seed: int = 0
    engine: str = "cpu"
    budget: float = 1.0
    gap: int = 0

    @property
    def reach(self) -> int:
        """The steps from an origin to the last that is forecast."""
        return self.gap + self.horizon


class Forecaster(Hooks):
    """The base of every model. Subclasses write `fit` and `predict`; `register_model` makes one usable by name.

    All else is optional: `predict_quantiles`, and the `Hooks`, such as `refit` and `describe`.

    Args:
        settings: The model's hyperparameters: the fixed ones, and those that a search is trying.
        task: The `horizon`, the `seed`, and the `budget`, which is the share of full training under racing.

    Attributes:
        learned: All that `fit` learns, as numbers, text, lists, dicts and arrays. This is what is saved.

    Example:
        >>> class Mean(evoforecast.Forecaster):
        ...     def fit(self, history):
        ...         self.learned = {"mean": history.filled.mean()}
        ...
        ...     def predict(self, windows):
        ...         return np.full((len(windows), windows.horizon), self.learned["mean"])
    """

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A model that writes `forecast` has its point forecast in that.
        if "forecast" in vars(cls) and getattr(cls.predict, "__isabstractmethod__", False):
            cls.predict = _point_forecast  # type: ignore[method-assign]

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        self.settings = dict(settings)
        self.task = task
        self.learned = {}

    @abstractmethod
    def fit(self, history: Series) -> None:
        """Learn from `history`, whose last step is the first origin that will be asked for."""

    @abstractmethod
    def predict(self, windows: Windows) -> np.ndarray:
        """Forecasts in the data's units, origins x horizon. It changes nothing in the model."""

    def predict_quantiles(self, windows: Windows, levels: Sequence[float]) -> np.ndarray | None:
        """The model's own quantiles, origins x horizon x `levels`. Without any, they come from its errors."""
        return None

    def forecast(self, windows: Windows) -> Forecast:
        """Return the point forecast and the quantiles at once."""
        # A method of that name in an older model may mean something else.
        is_ours = len(inspect.signature(self.predict_quantiles).parameters) == 2
        quantiles = self.predict_quantiles(windows, LEVELS) if is_ours else None
        return Forecast(
            self.predict(windows), None if quantiles is None else np.sort(np.asarray(quantiles, np.float32))
        )


def _point_forecast(self: Forecaster, windows: Windows) -> np.ndarray:
    return self.forecast(windows).point
