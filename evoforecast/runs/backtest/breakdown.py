"""Where in the calendar a forecast errs, and its daily mean, peak and energy."""

from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.data.series import Series
from evoforecast.data.series.calendar import DAY_TYPES, HOLIDAY_CODES
from evoforecast.data.series.frequency import step_seconds
from evoforecast.models.metrics import mape_objection

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
CLOCK_WEEKS = ("other weeks", "week before spring", "week after spring", "week before autumn", "week after autumn")


def daily_figures(series: Series, positions: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    """Mean, peak and energy (value x hours) of each local day that `positions` cover, overlaps averaged."""
    by_time = pd.Series(values.ravel()).groupby(positions.ravel()).mean().dropna()
    days = by_time.groupby(series.calendar.date[by_time.index].astype(str))
    hours = step_seconds(series.freq) / 3600
    table = pd.DataFrame(
        {"mean": days.mean(), "peak": days.max(), "energy": days.sum() * hours, "hours": days.size() * hours}
    )
    # A day of 23 hours is whole when the clocks go forward.
    return table[table.hours >= 23].rename_axis("date")


def _summary(actual: Any, forecast: Any, relative: bool) -> dict[str, float]:
    error = np.asarray(forecast - actual)
    error = 100 * error / np.asarray(actual) if relative else error
    return {"count": len(error), "error": float(np.abs(error).mean()), "bias": float(error.mean())}


def _clock_weeks(series: Series) -> np.ndarray:
    saving, week = series.calendar.daylight_saving, 7 * series.day
    codes = np.zeros(len(saving), int)
    for change in np.flatnonzero(np.diff(saving)) + 1:
        first = 1 if saving[change] else 3
        codes[max(change - week, 0) : change], codes[change : change + week] = first, first + 1
    return codes


def calendar_groups(series: Series) -> dict[str, tuple[np.ndarray, tuple[str, ...]]]:
    """Return, for each way to group the times, each time's group and the groups' names."""
    calendar = series.calendar
    kinds = np.select([calendar.holiday_code == 1, calendar.weekday == 6, calendar.weekday == 5], [3, 2, 1], 0)
    return {
        "kind of day": (kinds, ("working days", "Saturdays", "Sundays", "holidays")),
        "day type": (calendar.day_type, DAY_TYPES),
        "holiday": (calendar.holiday_code, HOLIDAY_CODES),
        "month": (calendar.month - 1, MONTHS),
        "hour": ((24 * calendar.day_share + 1e-9).astype(int), tuple(f"{hour:02}h" for hour in range(24))),
        "clock change": (_clock_weeks(series), CLOCK_WEEKS),
    }


def breakdown(series: Series, positions: np.ndarray, forecast: np.ndarray) -> Json:
    """Mean absolute error and bias by calendar group: percentages, unless actuals reach zero."""
    present = np.isfinite(series.y[positions])
    positions, forecast = positions[present], forecast[present]
    actual = series.y[positions]
    relative = not mape_objection(actual)
    groupings = {title: found for title, found in calendar_groups(series).items() if title != "kind of day"}
    groups = {}
    for title, (codes, labels) in groupings.items():
        group = codes[positions]
        if len(found := np.unique(group)) > 1:
            groups[title] = {labels[c]: _summary(actual[group == c], forecast[group == c], relative) for c in found}
    daily = {}
    real, made = (daily_figures(series, positions, values) for values in (actual, forecast))
    if series.day > 1 and len(real):
        daily = {f"daily {name}": _summary(real[name], made[name], relative) for name in ("mean", "peak", "energy")}
        for title, days in (("peaks too high", made.peak > real.peak), ("peaks too low", made.peak < real.peak)):
            if days.any():
                daily[title] = _summary(real.peak[days], made.peak[days], relative)
    return {"relative": relative, "groups": groups, "daily": daily}
