"""Models that need only each origin's own history: exponential smoothing, Theta and seasonal medians."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from evoforecast._utils.settings import Settings
from evoforecast.data.series import Series, Windows
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.smoothers import LENGTH, Method, smoothed


class SmoothingSettings(Settings):
    """The most values that a fit reads, and the season: by default a day for sub-daily data, else the series'."""

    length: int = Field(default=LENGTH, ge=4)
    season: int | None = Field(default=None, ge=1)


class Ets(Forecaster):
    """Exponential smoothing with a damped trend and a season, estimated again at every origin."""

    method: ClassVar[Method] = "ets"
    pools = True
    needs_refits = False

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self.options = SmoothingSettings.parse(settings)

    def fit(self, history: Series) -> None:
        self.learned = {"season": self.options.season or (history.day if history.day > 1 else history.season)}

    def predict(self, windows: Windows) -> np.ndarray:
        return smoothed(self.method, windows.without_spikes(), self.learned["season"], self.options.length)


class Theta(Ets):
    """The Theta method, estimated again at every origin."""

    method = "theta"


class MedianSettings(Settings):
    """Whose values count, how many, and which share of the last period's departure from them is carried on."""

    period: Literal["day", "season"] = "season"
    count: int = Field(default=4, ge=1)
    persistence: float = Field(default=0.0, ge=0, le=1)


class SeasonalMedian(Forecaster):
    """The median of the values at the same time in the last few seasons or days."""

    pools = True
    needs_refits = False

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self.options = MedianSettings.parse(settings)

    def fit(self, history: Series) -> None:
        wanted = history.day if self.options.period == "day" else history.season
        period = next(period for period in (wanted, history.day, 1) if period <= len(history))
        self.learned = {"period": period, "recent": history.day if history.day > 1 else period}

    def predict(self, windows: Windows) -> np.ndarray:
        windows, period = windows.without_spikes(), self.learned["period"]
        usual = self._median(windows, same_phase(windows.steps, period, self.options.count))
        if not self.options.persistence:
            return usual
        recent = -np.arange(self.learned["recent"])
        expected = self._median(windows, recent[:, None] - period * np.arange(self.options.count))
        return usual + self.options.persistence * np.median(windows.target(recent) - expected, axis=1, keepdims=True)

    @staticmethod
    def _median(windows: Windows, offsets: np.ndarray) -> np.ndarray:
        """Over the last axis of `offsets`, leaving out those before the series began."""
        is_absent = -offsets >= windows.lengths[:, None, None]
        is_absent[..., 0] = False
        values = np.where(is_absent, np.nan, windows.target(offsets))
        return np.nanmedian(values, axis=-1) if is_absent.any() else np.median(values, axis=-1)
