"""Times that mark the end of their period, moved to its start."""

import numpy as np
import pandas as pd

from evoforecast._utils.notes import say
from evoforecast.data.reading.times.clocks import Stamped, misfits, on_the_clock, zone_of_repeats
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.periods import first_days, labels_last_day, month_numbers, months_per_step

LAST_MINUTE = 60
"""A stamp such as 00:59 ends the same period as 01:00."""


def on_the_clock_from_ends(rows: Stamped, freq: str, zone: str | None) -> pd.DataFrame:
    """Like `on_the_clock`, for rows that are stamped with the ends of periods of `freq`."""
    step = int(step_seconds(freq))
    if step >= DAY:
        dates = pd.DatetimeIndex(rows.wall)
        return rows.values.set_axis(_starting_dates(dates, freq))
    say(f"Times end their period, so each is moved back by {freq}, to its start.")
    shortfall = -rows.wall.astype("datetime64[s]").astype(np.int64) % step
    if step > 2 * LAST_MINUTE and shortfall.max() <= LAST_MINUTE:
        rows = rows._replace(wall=rows.wall + shortfall.astype("m8[s]"))
    # At a clock change, some write the start's clock plus a step, and others what the clock shows at the end.
    earlier = rows._replace(wall=rows.wall - np.timedelta64(step, "s"))
    written = rows.zone or zone or zone_of_repeats(earlier) or zone_of_repeats(rows)
    if np.isfinite(rows.offset).any() or (written and misfits(rows, written) < misfits(earlier, written)):
        frame = on_the_clock(rows, zone, True)
        return frame.set_axis(frame.index - pd.Timedelta(seconds=step))
    return on_the_clock(earlier, zone, True)


def _starting_dates(ends: pd.DatetimeIndex, freq: str) -> pd.DatetimeIndex:
    if labels_last_day(freq):
        return ends
    if months := months_per_step(freq):
        say(f"Each date ends the period before it, and is moved back by {freq}, to that period's start.")
        return first_days(month_numbers(ends) - months)
    days = 1 if freq == "B" else round(step_seconds(freq) / DAY)
    if days == 1:
        say("Times end their day, so midnight stands for the day before it.")
        return (ends - pd.Timedelta(hours=12)).normalize()
    say(f"Each date is the last of its period's {days} days, and is moved to the first.")
    return ends.normalize() - pd.Timedelta(days=days - 1)
