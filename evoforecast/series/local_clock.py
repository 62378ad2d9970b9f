"""The series as the local clock shows it, on which every day has the same number of steps.

People follow the clock, so models work on this view: daily origins keep their hour, and a lag of a day is the same
hour yesterday. The hour that the clocks skip is a gap in it, and the hour that they repeat has its later value.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.series.frequency import step_seconds
from evoforecast.series.periods import latest_instants
from evoforecast.series.series import Series

HOUR = 3600
LONGEST_CLOCK_CHANGE = 2 * HOUR


def _clock_positions(times: pd.DatetimeIndex, first: pd.Timestamp, freq: str) -> np.ndarray:
    return (times.tz_localize(None) - first).total_seconds().to_numpy() / step_seconds(freq)


def on_local_clock(series: Series) -> Series:
    """The view of `series`; or `series` itself, if it has no zone or a clock change would fall inside a step."""
    if series.times.tz is None or HOUR % step_seconds(series.freq):
        return series
    first = series.times.tz_localize(None).min()
    exact = _clock_positions(series.times, first, series.freq)
    if (exact % 1).any():
        return series
    positions = exact.astype(np.int64)
    observed = int(positions[len(series) - 1]) + 1
    local = pd.date_range(first, periods=positions.max() + 1, freq=series.freq, unit="us")

    def placed(values: np.ndarray, count: int) -> np.ndarray:
        latest = pd.Series(values).groupby(positions[: len(values)]).last()
        return latest.reindex(range(count)).to_numpy(copy=True)

    return replace(
        series,
        times=latest_instants(local, series.times.tz),
        local_times=local,
        y=placed(series.y, observed),
        known={name: placed(values, len(local)) for name, values in series.known.items()},
        past={name: placed(values, observed) for name, values in series.past.items()},
    )


@dataclass(frozen=True)
class Coverage:
    """Which steps of a series the forecasts made on its view stand for. Arrays have a row for each origin.

    Attributes:
        origins: The last observed position in the series.
        positions: The positions that follow it.
        columns: The column of the view's forecast for each of them. It is below 0 in the second run of a repeated
            hour whose first run has been observed.
        covered: Which of them lie within the horizon: 23 or 25 of them, for 24 hours on the day of a clock change.
    """

    origins: np.ndarray
    positions: np.ndarray
    columns: np.ndarray
    covered: np.ndarray

    @classmethod
    def of(cls, series: Series, view: Series, origins: np.ndarray, horizon: int) -> Self:
        """`origins` are positions in `view`."""
        if view.local_times is None:
            positions = np.add.outer(origins, np.arange(1, horizon + 1))
            columns = positions - origins[:, None] - 1
            return cls(origins, positions, columns, np.ones(positions.shape, bool))
        reach = horizon + int(LONGEST_CLOCK_CHANGE / step_seconds(series.freq))
        latest = series.times.searchsorted(view.times[origins], "right") - 1
        own_origins = np.minimum(latest, len(series) - 1)
        positions = np.add.outer(own_origins, np.arange(1, reach + 1))
        on_clock = _clock_positions(series.extended(reach).times, view.local_times[0], series.freq).astype(np.int64)
        columns = on_clock[positions] - origins[:, None] - 1
        covered = columns < horizon
        # Origins within a skipped hour would repeat the one before it.
        covered[1:] &= (np.diff(own_origins) > 0)[:, None]
        width = max(horizon, int(np.flatnonzero(covered.any(axis=0)).max(initial=0)) + 1)
        return cls(own_origins, positions[:, :width], columns[:, :width], covered[:, :width])

    def take(self, values: np.ndarray) -> np.ndarray:
        """Values that are origins x the view's steps, laid out like `positions`. NaN where not covered."""
        columns = np.clip(self.columns, 0, values.shape[1] - 1)
        return np.where(self.covered, np.take_along_axis(values, columns, axis=1), np.nan)

    def actuals(self, series: Series) -> np.ndarray:
        """The series' own values at `positions`. NaN where missing or not covered."""
        inside = self.covered & (self.positions < len(series))
        return np.where(inside, series.y.take(self.positions, mode="clip"), np.nan)
