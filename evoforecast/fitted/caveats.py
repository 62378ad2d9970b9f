"""What a forecast rests on that was filled in, or was never seen."""

import numpy as np

from evoforecast.series import Series
from evoforecast.series.frequency import DAY, step_seconds
from evoforecast.series.local_clock import on_local_clock

FEWEST_OCCASIONS = 3
"""A time of the week that is empty this often, and never anything else, is taken to have no values."""


def _filled_covariates(series: Series, steps: int) -> list[str]:
    notes = []
    for name in series.known:
        if missing := int(np.isnan(_at_hand(series, name)[:steps]).sum()):
            notes.append(
                f"The known covariate '{name}' lacks {missing} of the horizon's {steps} values. They were filled "
                "from earlier ones, which the intervals do not allow for."
            )
    for name, values in series.past.items():
        present = np.flatnonzero(np.isfinite(values))
        if len(present) and (age := len(series) - 1 - int(present[-1])) > series.delays.get(name, 0):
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


def outside_bounds(stored: Series, series: Series, low: float, high: float) -> list[str]:
    """Return a note if values that follow the `stored` history lie outside the bounds."""
    values = series.y[series.times.searchsorted(stored.times[len(stored) - 1], "right") :]
    if count := int(((values < low) | (values > high)).sum()):
        return [
            f"{count} new values lie outside the run's bounds, which no forecast leaves. Run again with --min or --max."
        ]
    return []


def caveats(series: Series, steps: int) -> list[str]:
    """Return notes on the forecast of the `steps` that follow the series."""
    series = series.extended(steps)
    return _filled_covariates(series, steps) + _never_observed(series, steps)


def _at_hand(series: Series, name: str) -> np.ndarray:
    """A known covariate after the series' end, as far as it had been issued by then."""
    if name not in series.vintages:
        return series.known[name][len(series) :]
    return series.vintages[name].latest(np.arange(len(series), len(series.times)), len(series) - 1)


def missing_covariates(series: Series, steps: int, local_clock: bool) -> list[str]:
    """Known covariates that do not reach so many steps beyond the series' end."""
    view = on_local_clock(series) if local_clock else series
    end = view.extended(steps).times[len(view) + steps - 1]
    # A horizon may end in an hour that the clocks skip.
    last = int(series.extended(2 * steps).times.searchsorted(end, "right")) - 1 - len(series)
    return [name for name in series.known if np.isnan(_at_hand(series, name)[max(last, 0) :]).all()]
