"""Which days, beside the public holidays, a series has kept as days off."""

import numpy as np
import pandas as pd

from evoforecast._utils.notes import say
from evoforecast._utils.wording import listed
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.holidays import WORKING_WEEKENDS, days_off, unofficial_days, working_weekends

WEEKS_AROUND = 3
CLEAR_WEEKEND = 3.0
"""Sundays must differ from working days by this many times the usual scatter, for a day to be told by its level."""
SHARE_OF_A_DAY_OFF = 0.6
KEPT_UNLESS_SEEN = "de_facto:"
"""A country stops on these days, so they count unless the data shows otherwise."""


def _shares_of_a_sunday(series: Series, public: np.ndarray) -> pd.Series:
    """For each working day, how far its mean lies from the usual one towards a Sunday's. Empty if that cannot tell."""
    values = pd.DataFrame(series.table.T).mean(axis=1)
    means = values.groupby(series.calendar.date[: len(series)]).mean().asfreq("D")
    means = means.mask(means.index.isin(public))
    weeks = [7 * count for count in range(-WEEKS_AROUND, WEEKS_AROUND + 1) if count]
    usual = pd.concat([means.shift(days) for days in weeks], axis=1).median(axis=1)
    is_working = means.index.day_of_week < 5
    sundays = usual.where(means.index.day_of_week == 6).ffill()
    if (means - usual)[is_working].isna().all() or (drop := (sundays - usual)[is_working]).isna().all():
        return pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    is_clear = abs(drop.median()) > CLEAR_WEEKEND * (means - usual)[is_working].abs().median()
    return ((means - usual)[is_working] / drop.median()).dropna()[: None if is_clear else 0]


def kept_days(series: Series) -> list[str]:
    """Return the further days off that the series shows, among those that its country may keep."""
    if not series.country:
        return []
    years = series.times[0].year - 1, series.times[-1].year + 1
    public = days_off(series.country, tuple(series.holidays), *years)
    has_days = step_seconds(series.freq) <= DAY
    shares = _shares_of_a_sunday(series, public) if has_days else pd.Series(index=pd.DatetimeIndex([]), dtype=float)
    kept = []
    for name, dates in unofficial_days(series.country, *years).items():
        seen = shares[shares.index.isin(dates)]
        is_off = seen.median() > SHARE_OF_A_DAY_OFF if len(seen) else name.startswith(KEPT_UNLESS_SEEN)
        if is_off and not np.isin(dates, public).all():
            kept.append(name)
    if kept:
        names = dict.fromkeys(name.partition(":")[2] for name in kept)
        say(f"These count as holidays too, though they are no public ones: {listed(list(names), 8)}.")
    return kept + [WORKING_WEEKENDS] * bool(len(working_weekends(series.country, *years)))
