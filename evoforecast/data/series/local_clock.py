"""The series as the local clock shows it, on which every day has the same number of steps.

People follow the clock, so models work on this view: daily origins keep their hour, and a lag of a day is the same
hour yesterday. The hour that the clocks skip is a gap in it, and the hour that they repeat has its later value.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.data.series.frequency import step_seconds
from evoforecast.data.series.periods import latest_instants
from evoforecast.data.series.series import Series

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
        table = pd.DataFrame(np.atleast_2d(values).T)
        latest = table.groupby(positions[: len(table)]).last().reindex(range(count))
        return np.array(latest.to_numpy().T, order="C").reshape(*values.shape[:-1], count)

    return replace(
        series,
        times=latest_instants(local, series.times.tz),
        local_times=local,
        y=placed(series.y, observed),
        known={name: placed(values, len(local)) for name, values in series.known.items()},
        past={name: placed(values, observed) for name, values in series.past.items()},
        # An origin in a repeated hour stands for its later showing, so neither showing gets anything too early.
        vintages={name: issues.moved(positions) for name, issues in series.vintages.items()},
    )


@dataclass(frozen=True)
class Coverage:
    """Which steps of a series the forecasts made on its view stand for. Arrays have a row for each origin.

    Attributes:
        origins: The last observed position in the series.
        positions: The positions that follow it, after any gap.
        columns: The column of the view's forecast for each of them. It is below 0 in the second run of a repeated
            hour whose first run has been observed.
        covered: Which of them lie within the horizon: 23 or 25 of them, for 24 hours on the day of a clock change.
    """

    origins: np.ndarray
    positions: np.ndarray
    columns: np.ndarray
    covered: np.ndarray

    @classmethod
    def of(cls, series: Series, view: Series, origins: np.ndarray, horizon: int, gap: int = 0) -> Self:
        """Find the steps that are forecast from `origins`, which are positions in `view`."""
        if view.local_times is None:
            columns = np.tile(np.arange(horizon), (len(origins), 1))
            return cls(origins, origins[:, None] + gap + 1 + columns, columns, np.ones(columns.shape, bool))
        spare = int(LONGEST_CLOCK_CHANGE / step_seconds(series.freq))
        times = series.extended(gap + horizon + 2 * spare).times
        view_times = view.extended(gap).times
        series_origins = np.minimum(times.searchsorted(view_times[origins], "right") - 1, len(series) - 1)
        before_first = times.searchsorted(view_times[origins + gap], "right") - 1 if gap else series_origins
        positions = np.add.outer(before_first, np.arange(1, horizon + spare + 1))
        on_clock = _clock_positions(times, view.local_times[0], series.freq).astype(np.int64)
        columns = on_clock[positions] - origins[:, None] - gap - 1
        covered = columns < horizon
        # Origins within a skipped hour would repeat the one before it.
        covered[1:] &= (np.diff(series_origins) > 0)[:, None]
        width = max(horizon, int(np.flatnonzero(covered.any(axis=0)).max(initial=0)) + 1)
        return cls(series_origins, positions[:, :width], columns[:, :width], covered[:, :width])

    def take(self, values: np.ndarray) -> np.ndarray:
        """Values that are series x origins x the view's steps, laid out like `positions`. NaN where not covered."""
        columns = np.clip(self.columns, 0, values.shape[-1] - 1)
        return np.where(self.covered, np.take_along_axis(values, columns[None], axis=-1), np.nan)

    def actuals(self, series: Series) -> np.ndarray:
        """Each series' own values at `positions`. NaN where missing or not covered."""
        inside = self.covered & (self.positions < len(series))
        return np.where(inside, series.table.take(self.positions, axis=1, mode="clip"), np.nan)
