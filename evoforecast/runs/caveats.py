"""What a forecast rests on that was filled in, or was never seen."""

import numpy as np

from evoforecast.series import Series
from evoforecast.series.frequency import DAY, step_seconds

FEWEST_OCCASIONS = 3
"""A time of the week that is empty this often, and never anything else, is taken to have no values."""


def _filled_covariates(series: Series, steps: int) -> list[str]:
    notes = []
    for name, values in series.known.items():
        if missing := int(np.isnan(values[len(series) : len(series) + steps]).sum()):
            notes.append(
                f"The known covariate '{name}' lacks {missing} of the horizon's {steps} values. They were filled "
                "from earlier ones, which the intervals do not allow for."
            )
    for name, values in series.past.items():
        present = np.flatnonzero(np.isfinite(values))
        if len(present) and (age := len(series) - 1 - int(present[-1])):
            notes.append(f"The covariate '{name}' lacks its last {age} values, which were filled from earlier ones.")
    return notes


def _never_observed(series: Series, steps: int) -> list[str]:
    if step_seconds(series.freq) > DAY:
        return []
    calendar, count = series.calendar, len(series)
    _, slots = np.unique(calendar.weekday + calendar.day_share, return_inverse=True)
    occasions = np.bincount(slots[:count], minlength=slots.max() + 1)
    values = np.bincount(slots[:count], np.isfinite(series.y), minlength=slots.max() + 1)
    unseen = ((occasions >= FEWEST_OCCASIONS) & (values == 0))[slots[count : count + steps]]
    if not unseen.any():
        return []
    times = series.times[count : count + steps][unseen]
    examples = list(dict.fromkeys(times.strftime("%A %H:%M" if series.day > 1 else "%A")))
    return [
        f"{len(times)} of the steps forecast fall at times that never have a value, such as "
        f"{' and '.join(examples[:2])}. Their forecasts are untested, and should be ignored."
    ]


def caveats(series: Series, steps: int) -> list[str]:
    """Notes on the forecast of the `steps` that follow the series."""
    series = series.extended(steps)
    return _filled_covariates(series, steps) + _never_observed(series, steps)
