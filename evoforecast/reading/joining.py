"""Bringing another source's columns onto the target's grid."""

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.reading.grid import aggregate, regularise
from evoforecast.reading.options import Source
from evoforecast.series.frequency import DAY, step_seconds


def align(
    frame: pd.DataFrame, past: list[str], grid: pd.DatetimeIndex, freq: str, source: Source, notes: list[str]
) -> pd.DataFrame:
    """A finer source is aggregated and a coarser one repeated. The result may run on beyond `grid`."""
    frame, own = regularise(frame, None, source, notes)
    step, own_step = step_seconds(freq), step_seconds(own)
    if own_step < DAY and step < DAY and (frame.index.tz is None) != (grid.tz is None):
        raise InputError(f"Only one of the target and {list(frame.columns)} has a time zone. Set timezone for both.")
    last = frame.index[-1].tz_localize(None) + pd.Timedelta(seconds=max(own_step - step, 0))
    beyond = int(min(max((last - grid[-1].tz_localize(None)).total_seconds(), 0), 400 * DAY) / step)
    grid = grid.append(pd.date_range(grid[-1], periods=beyond + 1, freq=freq)[1:])
    if own_step <= 1.2 * step:
        frame = frame.tz_localize(None) if grid.tz is None else frame.tz_convert(grid.tz)
        return aggregate(frame, grid, freq, source, round(step / own_step))
    # A day's mean is not known until the day is over, so past covariates wait one period.
    frame = frame.reindex(pd.date_range(frame.index[0], periods=len(frame) + 2, freq=own))
    frame[past] = frame[past].shift(1)
    return frame.reindex(grid.tz_localize(None) if frame.index.tz is None else grid, method="ffill").set_axis(grid)
