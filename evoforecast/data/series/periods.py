"""Each step is a period with a start and an end.

Its label is its start, except under frequencies such as `ME`, which label a period with its last day.
"""

import datetime
import zoneinfo
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas import offsets
from pandas.tseries.frequencies import to_offset

from evoforecast._utils.errors import InputError

ONE_DAY = pd.Timedelta(days=1)
_MONTHS_IN = {
    offsets.MonthBegin: 1, offsets.MonthEnd: 1, offsets.BusinessMonthBegin: 1, offsets.BusinessMonthEnd: 1,
    offsets.QuarterBegin: 3, offsets.QuarterEnd: 3, offsets.BQuarterBegin: 3, offsets.BQuarterEnd: 3,
    offsets.YearBegin: 12, offsets.YearEnd: 12, offsets.BYearBegin: 12, offsets.BYearEnd: 12,
}  # fmt: skip


class Periods(NamedTuple):
    """Spans of time, each of which holds its start but not its end."""

    starts: pd.DatetimeIndex
    ends: pd.DatetimeIndex

    def holding(self, times: pd.DatetimeIndex) -> np.ndarray:
        """The position of the period that holds each time, or -1."""
        instants = times.as_unit("us").asi8
        positions = np.searchsorted(self.starts.as_unit("us").asi8, instants, "right") - 1
        return np.where(instants < self.ends.as_unit("us").asi8[positions], positions, -1)


def months_per_step(freq: str) -> int:
    """Return the calendar months in a step; 0 unless that is a whole number."""
    offset = to_offset(freq)
    return offset.n * _MONTHS_IN.get(type(offset), 0)


def labels_last_day(freq: str) -> bool:
    """Whether the frequency labels a period with its last (business) day."""
    return type(to_offset(freq)).__name__.endswith("End")


def month_numbers(times: pd.DatetimeIndex) -> np.ndarray:
    """Months since January 1970."""
    return times.tz_localize(None).to_numpy().astype("datetime64[M]").astype(np.int64)


def first_days(months: np.ndarray) -> pd.DatetimeIndex:
    """The first day of each of the `month_numbers`."""
    return pd.DatetimeIndex(months.astype("datetime64[M]").astype("datetime64[us]"))


def periods_of(labels: pd.DatetimeIndex, freq: str) -> Periods:
    """The periods that `labels` stand for. A business day ends at midnight: weekends lie in no period."""
    offset = to_offset(freq)
    if length := months_per_step(freq):
        first_months = month_numbers(labels) - (length - 1 if labels_last_day(freq) else 0)
        return Periods(first_days(first_months), first_days(first_months + length))
    if labels_last_day(freq):
        return Periods(labels - offset + ONE_DAY, labels + ONE_DAY)
    if isinstance(offset, offsets.BusinessDay) and offset.n == 1:
        return Periods(labels, labels + ONE_DAY)
    return Periods(labels, labels + offset)


def steps_after(times: pd.DatetimeIndex, count: int, freq: str) -> pd.DatetimeIndex:
    """The `count` labels that follow `times`."""
    return pd.date_range(times[-1], periods=count + 1, freq=freq, unit=times.unit)[1:]


def latest_instants(local: pd.DatetimeIndex, zone: datetime.tzinfo) -> pd.DatetimeIndex:
    """When the clock last shows each time; for a time that it skips, the moment before the jump."""
    return local.tz_localize(zone, ambiguous=np.zeros(len(local), bool), nonexistent="shift_backward")


def zone_name(zone: datetime.tzinfo | None) -> str | None:
    """A name that pandas reads back as the same zone, whichever library made it. None if it has none."""
    if zone is None:
        return None
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if (offset := zone.utcoffset(None)) is not None:
        return str(datetime.timezone(offset))
    # dateutil keeps only the path of the zone's file.
    name = str(getattr(zone, "_filename", "")).rpartition("zoneinfo/")[2]
    return name if name in zoneinfo.available_timezones() else None


def moment(text: str, setting: str, times: pd.DatetimeIndex, end_of_period: bool = False) -> pd.Timestamp:
    """A time given as a setting, on the series' clock. As an end, a date includes its whole day."""
    try:
        if not text[:4].isdigit():
            raise ValueError(text)
        time = pd.Timestamp(text)
    except ValueError:
        raise InputError(
            f"{setting} is '{text}', which is not a time. Write it as 2019-01-31 or '2019-01-31 06:00'."
        ) from None
    if end_of_period and len(text) <= len("2019-01-31"):
        time = pd.Period(text).end_time.floor("s")
    if time.tz is None:
        return time.tz_localize(times.tz, True, "shift_forward")
    return time.tz_convert(times.tz) if times.tz else time.tz_localize(None)
