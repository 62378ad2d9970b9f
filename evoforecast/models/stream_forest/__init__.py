"""A forest on the calendar and known covariates. It uses no lags, so it forecasts a year as easily as a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import Field

from evoforecast.data.series import Scale, Series, Windows
from evoforecast.data.series.filling import fill_from_past
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.hooks import Description
from evoforecast.models.stream_forest.forest import StreamingForest
from evoforecast.models.stream_forest.level import amendment_at, learn_amendments
from evoforecast.models.stream_forest.trend import learn_trend, trend_at

CATEGORICAL = {"day_type": "day type", "holiday_code": "holiday code", "month": "month", "weekday": "weekday"}
NUMERIC = {"day_share": "time of day", "daylight_saving": "daylight saving"}


class CalendarForestSettings(StreamingForest):
    trend_years: float = Field(default=3.0, gt=0)
    damping: float = Field(default=1.0, ge=0, le=1)
    time_of_year: bool = False
    amend_level: bool = False
    history_years: float = Field(default=5.0, gt=0)


class CalendarForest(Forecaster):
    """A forest on the calendar, around a trend.

    A positive series is modelled in logarithms, so that its seasons grow with its trend.
    """

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self.options = CalendarForestSettings.parse(settings)

    def fit(self, history: Series) -> None:
        y = _without_faults(history.y)
        positive = bool(np.nanmin(y) > 0)
        values = np.log(y) if positive else y
        filled = np.nan_to_num(fill_from_past(values, history.season), nan=np.nanmean(values))
        self.learned = {
            "positive": positive,
            "known": list(history.known),
            "end": float(history.calendar.years[len(history) - 1]),
            "trend": learn_trend(history, filled, self.options.trend_years),
        }
        count = min(len(history), max(round(self.options.history_years * history.year), 2))
        window, offsets = Windows.at(history, [len(history) - 1], 1), np.arange(1 - count, 1)
        rest = values[-count:] - self._trend(window, offsets)[0]
        present, scale = np.isfinite(rest), Scale.of(rest.round(12))
        x = self.features(window, offsets)[present]
        scaled = scale.apply(rest[present])
        forest = self.options.fit(x, scaled, np.arange(x.shape[1]) < len(CATEGORICAL), self.task.seed)
        self.learned |= {"forest": forest, "scale": list(scale)}
        if self.options.amend_level:
            fitted = self.options.predict(forest, x).ravel()
            self.learned["amendments"] = learn_amendments(fitted, scaled, window, offsets[present])

    def _names(self) -> dict[str, str]:
        return CATEGORICAL | NUMERIC | ({"year_share": "time of year"} if self.options.time_of_year else {})

    def features(self, windows: Windows, offsets: np.ndarray) -> np.ndarray:
        columns = [windows.calendar(name, offsets) for name in self._names()]
        columns += [windows.covariate(name, offsets, filled=False) for name in self.learned["known"]]
        return np.column_stack([column.ravel() for column in columns]).astype(np.float32)

    def _trend(self, windows: Windows, offsets: np.ndarray) -> np.ndarray:
        times = windows.calendar("years", offsets)
        return trend_at(self.learned["trend"], times, self.learned["end"], self.options.damping)

    def predict(self, windows: Windows) -> np.ndarray:
        rest = self.options.predict(self.learned["forest"], self.features(windows, windows.steps))
        rest = rest.reshape(len(windows), -1)
        if self.options.amend_level:
            rest = rest + amendment_at(self.learned["amendments"], windows, self.learned["end"])
        values = Scale(*self.learned["scale"]).invert(rest) + self._trend(windows, windows.steps)
        return np.exp(values) if self.learned["positive"] else values

    def describe(self) -> Description:
        forest, names = self.learned["forest"], [*self._names().values(), *self.learned["known"]]
        return {
            "importance": dict(zip(names, forest["importance"].tolist(), strict=True)),
            "trees": len(forest["trees"]),
            "out_of_bag": [error * self.learned["scale"][1] for error in forest["out_of_bag"]],
            "relative": self.learned["positive"],
        }


def _without_faults(y: np.ndarray) -> np.ndarray:
    """Values far outside the bulk become missing, and so do rare zeros in a series that is otherwise positive."""
    low, high = np.nanquantile(y, [0.01, 0.99])
    extreme = (y < low - 2 * (high - low)) | (y > high + 2 * (high - low))
    return np.where(extreme | ((y == 0) & (low > 0)), np.nan, y)
