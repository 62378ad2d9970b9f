"""Keeping a long log short: old forecasts give way to sums, from which later ones come out the same."""

import numpy as np

from evoforecast.data.series import Bounds, Series, Windows
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.quantiles.forecast_log import HALF_LIVES, Folded, ForecastLog
from evoforecast.ensemble.quantiles.tracking import GAINS, excess_misses, parts_of_day

MOST_VALUES, DAYS_KEPT = 100_000, 30
"""A log of more values keeps the forecasts of so many days or horizons, in which a revised actual still counts."""


def _add_errors(sums: np.ndarray, rows: np.ndarray, ages: np.ndarray, amounts: np.ndarray, unit: int) -> None:
    """`amounts` are half-lives, or one for all, x kinds x values. An age counts the steps back from `until`."""
    day = sums.shape[-1]
    for place, half_life in enumerate(HALF_LIVES):
        weights = 0.5 ** (ages // day * day / (half_life * unit))
        for kind, values in enumerate(amounts[place % len(amounts)]):
            added = np.bincount(rows * day + day - 1 - ages % day, weights * values, len(sums) * day)
            sums[:, place, kind] += added.reshape(-1, day)


def folded(log: ForecastLog, truth: Series, gap: int, inner: Bounds) -> ForecastLog:
    """Return the log with its old forecasts folded into sums, if it is long. `inner` is as for `tracked`."""
    horizon, day = log.point.shape[1], truth.day
    unit, reach = max(day, horizon), gap + horizon
    until = int(log.origins.max(initial=0)) - DAYS_KEPT * unit
    is_old = log.origins + reach <= until
    if log.point.size <= MOST_VALUES or not is_old.any() or (log.folded and log.folded.until > until):
        return log
    old, (part_of_day, parts) = log.select(is_old), parts_of_day(truth)
    windows = Windows.at(truth, old.origins, horizon, gap, old.rows).without_spikes()
    sums, misses = np.zeros((truth.count, len(HALF_LIVES), 4, day)), np.zeros((truth.count, parts, len(GAINS)))
    positions, actual = old.outcomes(truth.without_spikes(reach), windows.steps)
    known, errors = np.isfinite(actual), actual - old.point
    naive_errors = actual - windows.target(same_phase(windows.steps, truth.season))
    amounts = np.array([np.abs(errors), errors, old.spread, np.abs(naive_errors)])[None, :, known]
    _add_errors(sums, old.rows[np.nonzero(known)[0]], until - positions[known], amounts, unit)
    excess = excess_misses(old.edges, old.outcomes(truth, windows.steps)[1], inner.like(old.edges[..., 0], old.rows))
    np.add.at(misses, (old.rows[:, None], part_of_day[positions]), excess)
    if earlier := log.folded:
        count = len(earlier.errors)
        ages = np.tile(until - earlier.until + np.arange(day)[::-1], count)
        amounts = np.moveaxis(earlier.errors, 0, 2).reshape(len(HALF_LIVES), 4, -1)
        _add_errors(sums, np.arange(count).repeat(day), ages, amounts, unit)
        misses[:count] += earlier.misses
    return log.select(~is_old)._replace(folded=Folded(until, sums, misses))
