"""Telling a series' step from its times."""

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.errors import InputError
from evoforecast.data.series.frequency import DAY
from evoforecast.data.series.periods import month_numbers

_MONTH_CODES = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
BURST_RATIO = 4
DAYS_AROUND_MONTH_END = 4
"""A last business day lies this near the month's end, holidays included."""


def _usual(lengths: np.ndarray) -> int:
    """The shortest of the frequent lengths; the longer ones are gaps."""
    distinct, counts = np.unique(lengths, return_counts=True)
    return int(distinct[counts >= 0.5 * counts.max()][0])


def _step_between_bursts(steps: np.ndarray, usual: int) -> int | None:
    """A logger may write most of its rows in brief bursts. Its step is then the one that covers most of the time."""
    minutes = np.round(steps / 60).astype(np.int64)
    if usual >= 60 or not (is_long := 60 * minutes >= BURST_RATIO * usual).any():
        return None
    is_regular = is_long & (minutes == np.bincount(np.minimum(minutes[is_long], DAY)).argmax())
    in_a_row = is_regular[1:] & is_regular[:-1]
    return 60 * int(minutes[is_regular][0]) if steps[1:][in_a_row].sum() > steps.sum() / 2 else None


def _calendar_frequency(times: pd.DatetimeIndex) -> str | None:
    """Steps of whole months, anchored as the times are: fiscal quarters, half-years, last business days."""
    months = month_numbers(times)
    evenly_spaced = len(times) > 2 and len(np.unique(np.diff(times.normalize()))) == 1
    at_end = bool((times.days_in_month - times.day <= DAYS_AROUND_MONTH_END).mean() > 0.9)
    on_same_day = times.day.nunique() == 1 or bool(times.is_month_end.all())
    near_same_day = at_end or times.day.nunique() <= 4 or bool((times.day <= DAYS_AROUND_MONTH_END + 1).all())
    if not on_same_day and (evenly_spaced or not near_same_day):
        return None
    length = _usual(np.maximum(np.diff(months), 1))
    ends = bool(times.is_month_end.all()) or (at_end and not on_same_day)
    business = offsets.BusinessMonthEnd() if ends else offsets.BusinessMonthBegin()
    on_business_days = not on_same_day and np.mean([business.is_on_offset(time) for time in times[:60]]) > 0.7
    prefix, side = "B" if on_business_days else "", "E" if ends else "S"
    if length not in (3, 12):
        return f"{length if length > 1 else ''}{prefix}M{side}"
    anchor = int(np.bincount(months % length).argmax())
    name = f"{prefix}{'Q' if length == 3 else 'Y'}{side}"
    is_calendar = anchor == (length - 1 if ends else 0)
    return name if is_calendar else f"{name}-{_MONTH_CODES[anchor]}"


def infer_frequency(times: pd.DatetimeIndex) -> str:
    """The pandas frequency that most of the sorted, distinct `times` follow."""
    if len(times) < 2:
        raise InputError("There are fewer than two times, so the frequency is unknown. Give more rows.")
    steps = np.diff(times.as_unit("s").asi8)
    # Loggers' stamps wobble by seconds, and days by the hour of a clock change.
    grain = DAY if np.median(steps) > 0.9 * DAY else 60 if np.median(steps) > 240 else 1
    step = _usual(np.maximum(np.round(steps / grain), 1) * grain)
    step = _step_between_bursts(steps, step) or step
    if np.median(steps) >= 26 * DAY and (monthly := _calendar_frequency(times.tz_localize(None))):
        return monthly
    if step == DAY:
        return "B" if len(times) > 14 and times.day_of_week.max() < 5 else "D"
    return f"{step // DAY}D" if step % DAY == 0 else str(to_offset(pd.Timedelta(seconds=step)).freqstr)
