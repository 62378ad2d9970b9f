"""Exponential smoothing and Theta, estimated afresh from each origin's own history.

A backtest needs a fit for each series and origin, and a learner on top of them one for each training window. At tens
of milliseconds a fit, statsmodels is too slow for that, so these are compiled, and tested against it.
"""

from typing import Literal

import numpy as np

from evoforecast._utils.libraries import library
from evoforecast.data.series import Windows

Method = Literal["ets", "theta"]
LENGTH, FEWEST_SEASONS = 180, 4
"""By default a fit reads so many values, or so many seasons if those are more."""
CELLS_PER_CHUNK = 2_000_000


def smoothed(method: Method, windows: Windows, season: int, length: int = LENGTH) -> np.ndarray:
    """Return the method's forecasts, windows x steps, each from at most `length` values before its origin."""
    kernels = library("evoforecast.models.smoothers.kernels")
    length = max(length, FEWEST_SEASONS * season)
    size, parts = max(CELLS_PER_CHUNK // length, 1), []
    for start in range(0, len(windows), size):
        chunk = windows.select(slice(start, start + size))
        # Ratios and logarithms need the data's own zero, which a panel's scale has moved.
        zero = chunk.zero[:, None]
        values = np.ascontiguousarray(chunk.target(np.arange(1 - length, 1)) - zero, np.float64)
        lengths = np.clip(chunk.lengths, 1, length)
        parts.append(
            kernels.forecast_rows(values, lengths, season, chunk.reach, method == "theta")[:, chunk.gap :] + zero
        )
    return np.vstack(parts)
