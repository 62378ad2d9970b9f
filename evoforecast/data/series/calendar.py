"""What the local clock and calendar say about each time."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast.data.series.holidays import WORKING_WEEKENDS, days_off, working_weekends

HOLIDAY_CODES = ("ordinary", "holiday", "day before", "day after")
DAY_TYPES = (
    "Sunday", "Monday", "Tuesday-Friday", "Saturday",
    "holiday Monday", "holiday Tuesday", "holiday Wednesday", "holiday Thursday", "holiday Friday",
    "holiday Saturday", "bridge Monday", "bridge Friday", "bridge Saturday",
)  # fmt: skip
MIDWEEK = 2
_ONE_DAY = np.timedelta64(1, "D")


def utc_offsets(times: pd.DatetimeIndex) -> np.ndarray:
    """The seconds by which each time's clock is ahead of UTC."""
    return (times.tz_localize(None) - times.tz_convert(None)).total_seconds().to_numpy()


def waves(share: np.ndarray, harmonics: int) -> np.ndarray:
    """The sines and then the cosines of a share of a cycle, on a new last axis."""
    angles = (2 * np.pi * share[..., None] * np.arange(1, harmonics + 1)).astype(np.float32)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


class Calendar:
    """One value per time in each attribute.

    `local` is what the clock shows at `times`, where that is not their own reading. With `saving_as_tzdata`,
    daylight saving is whatever the zone database calls so, as models of run format 1 have learned it.
    """

    def __init__(
        self,
        times: pd.DatetimeIndex,
        country: str | None,
        local: pd.DatetimeIndex | None = None,
        saving_as_tzdata: bool = False,
        holidays: Sequence[str] = (),
    ) -> None:
        self._times = times
        self._country = country
        self._holidays = tuple(holidays)
        self._saving_as_tzdata = saving_as_tzdata
        self._local = times.tz_localize(None) if local is None else local
        self.date = self._local.to_numpy().astype("datetime64[D]")
        self.day_share = (self._local.to_numpy() - self.date) / _ONE_DAY
        self.weekday = self._local.day_of_week.to_numpy()
        if country and WORKING_WEEKENDS in holidays:
            self.weekday = np.where(np.isin(self.date, working_weekends(country, *self._years)), MIDWEEK, self.weekday)
        self.month = self._local.month.to_numpy()
        self.year_share = (self._local.day_of_year.to_numpy() - 1) / 365.25
        self.years = (self._local.to_numpy() - np.datetime64("2000-01-01")) / _ONE_DAY / 365.25

    @property
    def _years(self) -> tuple[int, int]:
        return self._local[0].year - 1, self._local[-1].year + 1

    @cached_property
    def working_days_lost(self) -> np.ndarray:
        """For steps of a week or more: how many of each one's working days are holidays."""
        days = round(float(np.median(np.diff(self.date[:50]) / _ONE_DAY)))
        lost = [self.holiday_in(day) & ((self.weekday + day) % 7 < 5) for day in range(days)]
        return np.array(lost, np.float32).sum(axis=0)

    def holiday_in(self, days: int) -> np.ndarray:
        """Whether the day that lies `days` ahead is a holiday."""
        if not (self._country or self._holidays):
            return np.zeros(len(self.date), bool)
        dates = days_off(self._country, self._holidays, *self._years)
        return np.isin((self.date + days * _ONE_DAY).view(np.int64), dates.view(np.int64))

    @cached_property
    def holiday_code(self) -> np.ndarray:
        """Positions in `HOLIDAY_CODES`."""
        return np.select([self.holiday_in(0), self.holiday_in(-1), self.holiday_in(1)], [1, 3, 2], 0)

    @cached_property
    def day_type(self) -> np.ndarray:
        """Positions in `DAY_TYPES`. A bridge lies between a holiday and the weekend's rest."""
        day = self.weekday
        conditions = [
            day == 6,
            self.holiday_in(0),
            (day == 0) & self.holiday_in(1),
            (day == 4) & self.holiday_in(-1),
            (day == 5) & (self.holiday_in(-1) | self.holiday_in(-2)),
            day == 0,
            day == 5,
        ]
        return np.select(conditions, [0, 4 + day, 10, 11, 12, 1, 3], 2)

    @cached_property
    def daylight_saving(self) -> np.ndarray:
        """True while the clock is ahead of the year's winter time. Needs a time zone."""
        if self._times.tz is None:
            return np.zeros(len(self.date), bool)
        offsets = utc_offsets(self._times)
        if self._saving_as_tzdata:
            _, first, inverse = np.unique(offsets, return_index=True, return_inverse=True)
            return np.array([bool(self._times[int(position)].dst()) for position in first])[inverse]
        # The zone database calls Dublin's winter the exception, so offsets are compared instead.
        years, inverse = np.unique(self._local.year, return_inverse=True)
        januaries, julys = (
            utc_offsets(pd.DatetimeIndex([f"{year}-{month}-15 12:00" for year in years], tz=self._times.tz))
            for month in ("01", "07")
        )
        return offsets > np.minimum(januaries, julys)[inverse]

    @cached_property
    def special_days(self) -> np.ndarray:
        """Flags: a day off that falls on a working day, any holiday, before, after, bridge, year's end."""
        holiday, working = self.holiday_code == 1, self.weekday < 5
        day = self._local.day.to_numpy()
        year_end = ((self.month == 12) & (day >= 24)) | ((self.month == 1) & (day <= 2))
        flags = [holiday & working, holiday, self.holiday_code == 2, self.holiday_code == 3, self.day_type >= 10]
        return np.column_stack([*flags, year_end, self.daylight_saving]).astype(np.float32)
