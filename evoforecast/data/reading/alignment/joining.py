"""Bringing another source's columns onto the target's grid."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.wording import quoted
from evoforecast.data.reading.alignment.aggregation import aggregate
from evoforecast.data.reading.alignment.grid import MOMENT, Rows, regularise
from evoforecast.data.reading.options import Source
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import Periods, periods_of, steps_after

FURTHEST_AHEAD = 400 * DAY
"""How far a source may carry the grid beyond the target's end."""
SAME_STEP = 1.2


def _on_clock_of(periods: Periods, zone: object) -> Periods:
    """The periods in `zone`, or by their wall-clock times if either side has none."""
    if zone is None or periods.starts.tz is None:
        starts = periods.starts.tz_localize(None)
        return Periods(starts, starts + (periods.ends - periods.starts))
    return Periods(periods.starts.tz_convert(zone), periods.ends.tz_convert(zone))


def _extended(grid: pd.DatetimeIndex, freq: str, end: pd.Timestamp) -> pd.DatetimeIndex:
    ahead = (end.tz_localize(None) - periods_of(grid[-1:], freq).starts[0].tz_localize(None)).total_seconds()
    count = int(np.clip(ahead, 0, FURTHEST_AHEAD) / step_seconds(freq)) + 1
    longer = grid.append(steps_after(grid, count, freq))
    starts = _on_clock_of(periods_of(longer, freq), end.tz).starts
    return longer[: max(len(grid), int((starts < end).sum()))]


def _aggregated(
    frame: pd.DataFrame, past: list[str], given: Periods, wanted: Periods, source: Source, seconds: float
) -> pd.DataFrame:
    middles = given.starts + (given.ends - given.starts) / 2
    joined = aggregate(frame.set_axis(middles), wanted, seconds, source)
    # A past value is not known until its period is over.
    joined[past] = aggregate(frame.set_axis(given.ends - MOMENT), wanted, seconds, source)[past]
    return joined


def _repeated(
    frame: pd.DataFrame, past: list[str], given: Periods, wanted: Periods, following: Periods
) -> pd.DataFrame:
    frame = frame.reset_index(drop=True)
    middles = wanted.starts + (wanted.ends - wanted.starts) / 2
    joined = frame.reindex(given.holding(middles)).reset_index(drop=True)
    # A day's mean is not known until the day is over, so a past value stands from its end until the next one's.
    published = Periods(given.ends, following.ends)
    joined[past] = frame[past].reindex(published.holding(wanted.starts)).reset_index(drop=True)
    return joined


def align(rows: Rows, past: list[str], grid: pd.DatetimeIndex, freq: str, source: Source) -> pd.DataFrame:
    """Put a source's rows on the target's grid.

    A finer source is aggregated and a coarser one repeated. The result may run on beyond `grid`.
    """
    frame = regularise(rows, rows.freq, source)
    step, source_step = step_seconds(freq), step_seconds(rows.freq)
    if max(step, source_step) < DAY and (frame.index.tz is None) != (grid.tz is None):
        raise InputError(f"Only one of the target and {quoted(frame.columns)} has a time zone. Set timezone for both.")
    given = _on_clock_of(periods_of(frame.index, rows.freq), grid.tz)
    grid = _extended(grid, freq, given.ends[-1])
    wanted = _on_clock_of(periods_of(grid, freq), given.starts.tz)
    if source_step <= SAME_STEP * step:
        return _aggregated(frame, past, given, wanted, source, source_step).set_axis(grid)
    next_labels = frame.index[1:].append(steps_after(frame.index, 1, rows.freq))
    following = _on_clock_of(periods_of(next_labels, rows.freq), grid.tz)
    return _repeated(frame, past, given, wanted, following).set_axis(grid)
