"""The time of year, of week and of day, and holidays."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.calendar import waves
from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.view import Block, View

MOST_DAILY_HARMONICS = 8


def calendar(view: View) -> list[Block]:
    """A row per origin describes each day of the horizon by its middle step."""
    key = ("calendar", view.settings.annual, view.settings.calendar, view.fitted["weekdays"], view.fitted["holidays"])
    return view.remember_blocks(key, lambda: _blocks(view))


def _blocks(view: View) -> Iterator[Block]:
    windows, steps, day = view.windows, view.steps, view.day
    days = steps if view.stepwise else steps[min(day, len(steps)) // 2 :: day]
    first = days if view.stepwise else days[0]
    if view.settings.annual:
        yield Block("time of year", waves(windows.calendar("year_share", first), 2))
    if not view.settings.calendar:
        return
    if view.stepwise:
        distance = np.column_stack([steps / windows.reach, 1 / steps])
        yield Block("step", np.broadcast_to(distance, (len(windows), *distance.shape)))
    if day > 1:
        harmonics = min(day // 2, MOST_DAILY_HARMONICS) if view.stepwise else 2
        yield Block("time of day", waves(windows.calendar("day_share", first), harmonics))
    if view.fitted["weekdays"]:
        yield Block("weekday", np.eye(7, dtype=np.float32)[windows.calendar("weekday", first)])
    if view.fitted["holidays"] or view.fitted["weekdays"]:
        special = _special_days(view, days)
        yield Block("special day", special if view.stepwise else special.reshape(len(windows), -1))


def _special_days(view: View, steps: np.ndarray) -> np.ndarray:
    flags = view.windows.calendar("special_days", steps)
    if not view.fitted["holidays"]:
        return flags[..., -2:]  # The year's end and daylight saving need no country.
    # A lag that falls on a day off is a poor guide, which the model can learn only if it is told.
    lagged = np.column_stack([same_phase(steps, view.day), same_phase(steps, view.season)])
    return np.concatenate([flags, view.windows.calendar("special_days", lagged)[..., 0]], axis=-1)
