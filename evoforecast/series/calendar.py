"""What the local clock and calendar say about each time."""

from functools import cache, cached_property

import numpy as np
import pandas as pd

from evoforecast.errors import InputError

HOLIDAY_CODES = ("ordinary", "holiday", "day before", "day after")
DAY_TYPES = (
    "Sunday", "Monday", "Tuesday-Friday", "Saturday",
    "holiday Monday", "holiday Tuesday", "holiday Wednesday", "holiday Thursday", "holiday Friday",
    "holiday Saturday", "bridge Monday", "bridge Friday", "bridge Saturday",
)  # fmt: skip
_ONE_DAY = np.timedelta64(1, "D")


@cache
def holiday_dates(country: str, first_year: int, last_year: int) -> np.ndarray:
    """Holidays of `BR` or, with a subdivision, `BR-SP`."""
    import holidays
    from dateutil.easter import easter

    code, _, subdivision = country.upper().partition("-")
    years = range(first_year, last_year + 1)
    try:
        dates = np.array(list(holidays.country_holidays(code, subdivision or None, years)), "datetime64[D]")
    except NotImplementedError:
        raise InputError(f"No holidays are known for '{country}'. Use an ISO code such as BR, DE or BR-SP.") from None
    if code in ("BR", "BRA"):
        # Carnival and Corpus Christi are optional by law, but the country stops for them.
        easters = np.array([easter(year) for year in years], "datetime64[D]")
        dates = np.concatenate([dates, *(easters + days * _ONE_DAY for days in (-48, -47, 60))])
    return np.unique(dates)


def waves(share: np.ndarray, harmonics: int) -> np.ndarray:
    """The sines and then the cosines of a share of a cycle, on a new last axis."""
    angles = (2 * np.pi * share[..., None] * np.arange(1, harmonics + 1)).astype(np.float32)
    return np.concatenate([np.sin(angles), np.cos(angles)], axis=-1)


class Calendar:
    """One value per time in each attribute."""

    def __init__(self, times: pd.DatetimeIndex, country: str | None) -> None:
        self._times, self._country = times, country
        self._local = times.tz_localize(None)
        self.date = self._local.to_numpy().astype("datetime64[D]")
        self.day_share = (self._local.to_numpy() - self.date) / _ONE_DAY
        self.weekday = self._local.day_of_week.to_numpy()
        self.month = self._local.month.to_numpy()
        self.year_share = (self._local.day_of_year.to_numpy() - 1) / 365.25
        self.years = (self._local.to_numpy() - np.datetime64("2000-01-01")) / _ONE_DAY / 365.25

    def holiday_in(self, days: int) -> np.ndarray:
        """Whether the day that lies `days` ahead is a holiday."""
        if not self._country:
            return np.zeros(len(self.date), bool)
        dates = holiday_dates(self._country, self._local[0].year - 1, self._local[-1].year + 1)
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
        """Needs a time zone. True while the clock is ahead of its standard time."""
        if self._times.tz is None:
            return np.zeros(len(self.date), bool)
        offsets = (self._local - self._times.tz_convert(None)).to_numpy()
        _, first, inverse = np.unique(offsets, return_index=True, return_inverse=True)
        return np.array([bool(self._times[int(position)].dst()) for position in first])[inverse]

    @cached_property
    def special_days(self) -> np.ndarray:
        """Flags: a day off that falls on a working day, any holiday, before, after, bridge, year's end."""
        holiday, working = self.holiday_code == 1, self.weekday < 5
        day = self._local.day.to_numpy()
        year_end = ((self.month == 12) & (day >= 24)) | ((self.month == 1) & (day <= 2))
        flags = [holiday & working, holiday, self.holiday_code == 2, self.holiday_code == 3, self.day_type >= 10]
        return np.column_stack([*flags, year_end, self.daylight_saving]).astype(np.float32)
