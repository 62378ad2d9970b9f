"""A column that places each row within its day: a clock time, or the number of an hour or a settlement period."""

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import say
from evoforecast.data.reading.conventions import Conventions
from evoforecast.data.reading.formats.table import Table, name_words
from evoforecast.data.reading.formats.text import as_text
from evoforecast.data.reading.times.grammar import hour_label
from evoforecast.data.reading.times.stamps import (
    SECONDS,
    Times,
    are_intervals,
    each_distinct,
    end_at_24,
    plus,
    split_stamps,
)
from evoforecast.data.reading.times.zones import COMMON_ZONES
from evoforecast.data.series.frequency import DAY

HOUR = 3600
_PERIOD_SECONDS = {25: 3600, 50: 1800, 100: 900, 300: 300}
"""By the most periods that a day can have."""
_COUNTED_FROM_ONE = {"period", "periodo", "ending", "he"}


def add_time_of_day(table: Table, name: str, dates: Times, zone: str | None, conventions: Conventions) -> Times:
    """Return the dates with the time of day from the column `name`."""
    column = as_text(table.cells[name])
    if _are_clocks_with_points(column):
        column = column.str.replace(".", ":", regex=False)
    numbers = each_distinct(column, _number_in, float)
    if np.isnan(numbers).mean() > 0.5:
        _, seconds, offset = split_stamps(column)
        seconds = np.where(column.str.contains(r"\d"), seconds, np.nan)
        return Times(
            plus(dates.wall, seconds), np.fmin(offset, dates.offset), are_intervals(column), end_at_24(seconds)
        )
    if np.nanmax(numbers) > max(_PERIOD_SECONDS) or column.str.fullmatch(r"0\d\d\d").all():  # 0000 to 2300
        seconds = HOUR * (numbers // 100) + 60 * (numbers % 100)
        return Times(plus(dates.wall, seconds), dates.offset, end_at_24=end_at_24(seconds))
    return _add_numbered_periods(table, name, numbers, dates, zone, conventions)


def _are_clocks_with_points(column: pd.Series) -> bool:
    """Whether 13.30 is half past one. Hours with decimals would show 13.50 or 13.75."""
    minutes = set(column.head(2000).str.extract(r"^\d\d?\.(\d\d)$")[0].dropna().astype(int))
    return 30 in minutes and max(minutes) < 60


def _number_in(text: str) -> float:
    return pd.to_numeric(hour_label(text) or text.strip(), errors="coerce")


def _add_numbered_periods(
    table: Table, name: str, numbers: np.ndarray, dates: Times, zone: str | None, conventions: Conventions
) -> Times:
    first, last = np.nanmin(numbers), np.nanmax(numbers)
    length = next(seconds for most, seconds in _PERIOD_SECONDS.items() if last <= most)
    says_so = length < HOUR or bool(name_words(name) & _COUNTED_FROM_ONE)
    from_one = bool(first >= 1 and (last * length >= DAY or says_so))
    if conventions.remembered and conventions.period_seconds:
        # A few new rows may not reach the day's last period.
        length = min(length, conventions.period_seconds)
        from_one = conventions.counted_from_one and bool(first >= 1)
    conventions.period_seconds, conventions.counted_from_one = length, from_one
    if from_one:
        say(f"'{name}' counts from 1, so 1 is the period that starts at midnight.")
    seconds = length * (numbers - from_one)
    day_ends = pd.Series(seconds).groupby(dates.wall).transform("max").to_numpy() + length
    # An unfinished last day is short without any clock change.
    unfinished = (dates.wall == np.fmax.reduce(dates.wall)) & (day_ends < DAY)
    if zone and (conventions.numbered_through_changes or _fits_clock_change(dates.wall, day_ends, zone).any()):
        conventions.numbered_through_changes = True
        local = _midnights(dates.wall, zone) + pd.to_timedelta(seconds, "s")
        wall = local.tz_localize(None)
        return Times(wall.to_numpy(SECONDS), (wall - local.tz_convert(None)).total_seconds().to_numpy(), from_one)
    odd = day_ends > DAY
    short = (day_ends == DAY - HOUR) & ~unfinished
    if zone is None and short.any():
        for common in COMMON_ZONES:
            odd[short] |= _fits_clock_change(dates.wall[short], day_ends[short], common)
    if odd.any():
        row = int(odd.argmax())
        count, date = int(day_ends[row] / length), dates.wall[row].astype("datetime64[D]")
        advice = f"The clocks of {zone} do not change then; name the right zone" if zone else "Name the zone"
        raise InputError(f"'{name}' has {count} periods on {date}, as on a clock change. {advice} with --timezone.")
    return Times(plus(dates.wall, seconds), dates.offset, from_one)


def _midnights(dates: np.ndarray, zone: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(dates).tz_localize(zone, np.ones(len(dates), bool), "shift_forward")


def _fits_clock_change(dates: np.ndarray, day_ends: np.ndarray, zone: str) -> np.ndarray:
    """Rows of a day of 23 or 25 hours whose periods are numbered straight through its clock change."""
    lengths = (_midnights(dates + np.timedelta64(1, "D"), zone) - _midnights(dates, zone)).total_seconds().to_numpy()
    return (lengths != DAY) & (day_ends == lengths)
