"""The range that a target cannot leave."""

from typing import NamedTuple, Self

import numpy as np

from evoforecast.data.series.forecast import Forecast
from evoforecast.data.series.panel import Panel
from evoforecast.data.series.series import Series


class Bounds(NamedTuple):
    """The lowest and the highest value of each series. Where there is no bound, it is infinite."""

    low: np.ndarray
    high: np.ndarray

    def on_scale_of(self, series: Series) -> Self:
        """Convert the bounds from the data's units to those of `series.y`."""
        if not isinstance(series, Panel):
            return self
        shift, unit = series.scales.T
        return type(self)((self.low - shift) / unit, (self.high - shift) / unit)

    def like(self, values: np.ndarray, rows: np.ndarray) -> Self:
        """Shaped to compare with `values`. `rows` has the series of each entry on their first axis."""
        return type(self)(*(side[rows].reshape(-1, *[1] * (values.ndim - 1)) for side in self))

    def clip(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the values within the bounds."""
        return np.clip(values, *self.like(values, rows))

    def limit(self, forecast: Forecast, rows: np.ndarray) -> Forecast:
        """The forecast with its point within the bounds. Quantiles are clipped only when they are given out."""
        return forecast._replace(point=self.clip(forecast.point, rows))
