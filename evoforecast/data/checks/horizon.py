"""Checks of the steps to forecast: where they begin, and what is known of them."""

import numpy as np
import pandas as pd

from evoforecast.data.checks.finding import Finding, span
from evoforecast.data.series import Series
from evoforecast.data.series.frequency import DAY, step_seconds
from evoforecast.data.series.local_clock import on_local_clock

FEWEST_OCCASIONS = 3
"""A time of the week that is empty this often, and never anything else, is taken to have no values."""
ORIGINS_COMPARED = 120


def known_ahead(series: Series, name: str) -> np.ndarray:
    """Return a known covariate after the series' end, as far as it had been issued by then."""
    if name not in series.vintages:
        return series.known[name][len(series) :]
    return series.vintages[name].latest(np.arange(len(series), len(series.times)), len(series) - 1)


def _needed_ahead(series: Series) -> list[str]:
    """A category that has never changed, such as a customer's class, is taken to go on."""
    changing = {
        series.indicators[name]
        for name, values in series.known.items()
        if name in series.indicators and np.fmax.reduce(values) > np.fmin.reduce(values)
    }
    return [name for name in series.known if name not in series.indicators] + [
        series.categories[column][0] for column in series.categories if column in changing
    ]


def missing_covariates(series: Series, steps: int, local_clock: bool) -> list[str]:
    """Return the known covariates that do not reach so many steps beyond the series' end."""
    view = on_local_clock(series) if local_clock else series
    end = view.extended(steps).times[len(view) + steps - 1]
    # A horizon may end in an hour that the clocks skip.
    last = int(series.extended(2 * steps).times.searchsorted(end, "right")) - 1 - len(series)
    return series.columns_of(
        name for name in _needed_ahead(series) if np.isnan(known_ahead(series, name)[max(last, 0) :]).all()
    )


def gaps_in_horizon(series: Series, steps: int, short: list[str]) -> list[Finding]:
    """Report known covariates that lack some of the `steps` after the series' end. The `short` ones end early."""
    findings = []
    for name in _needed_ahead(series):
        missing = np.flatnonzero(np.isnan(known_ahead(series, name)[:steps]))
        if len(missing):
            problem = f"lacks {len(missing)} of the horizon's {steps} values"
            action = "They were filled from earlier ones, which the intervals do not allow for."
            if name in short:
                action = (
                    "They were estimated from earlier ones, and the intervals are wider as far as the model leans on "
                    "them. For a better forecast, add them as rows with an empty target."
                )
            findings.append(
                Finding(series.indicators.get(name, name), span(series.times[len(series) + missing]), problem, action)
            )
    return findings


def stale_issues(series: Series, gap: int) -> list[Finding]:
    """Report covariates whose latest issue is older than it has usually been at this time of day."""
    findings, origin = [], len(series) - 1
    origins = np.arange(origin, 0, -series.day)[: ORIGINS_COMPARED + 1]
    for name, vintages in series.vintages.items():
        ages = origins - vintages.issued(origins + gap + 1, origins)
        earlier = ages[1:][np.isfinite(ages[1:])]
        if len(earlier) and ages[0] > np.quantile(earlier, 0.8) + series.day / 4:
            issued = series.times[[max(origin - int(ages[0]), 0)]]
            problem = (
                f"was last issued {ages[0]:.0f} steps before the origin, against {np.median(earlier):.0f} as a rule"
            )
            findings.append(
                Finding(name, span(issued), problem, "That issue was used, so the intervals may be too narrow.")
            )
    return findings


def never_observed(series: Series, steps: int) -> list[Finding]:
    """Report steps to forecast that fall at times of the week which have never had a value."""
    if step_seconds(series.freq) > DAY or not np.isnan(series.y).any():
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
    problem = f"never has a value at {len(times)} of the times to forecast, such as {' and '.join(examples[:2])}"
    return [Finding(series.name, span(times), problem, "Their forecasts are untested, and should be ignored.")]


def usual_origin(series: Series, day_share: float, gap: int) -> tuple[pd.Timestamp, list[Finding]]:
    """Return the time of day near the series' end from which the horizon covers whole days."""
    count, longer = len(series), series.extended(series.day + 1)
    around = np.arange(max(count - 1 - series.day, 0), count + series.day)
    origins = around[np.isclose(longer.calendar.day_share[around], day_share)]
    if count - 1 in origins or not len(origins):
        return series.last_time, []
    surplus = count - 1 - origins[origins < count].max(initial=-series.day)
    if surplus <= min(max(gap % series.day, series.day // 2), gap) or origins[-1] < count:
        end, times = count - surplus, series.times[count - surplus : count]
        problem = f"has {surplus} values after the time of day that the model forecasts from"
        action = "They were left out, so that the forecast covers whole days."
    else:
        end = int(origins[origins >= count][0]) + 1
        times = longer.times[count:end]
        problem = f"lacks the last {end - count} values before the time of day that the model forecasts from"
        action = "They were filled from earlier ones, so that the forecast covers whole days."
    return longer.times[end - 1], [Finding(series.name, span(times), problem, action)]
