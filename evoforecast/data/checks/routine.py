"""All checks of one series, in order. They only tell: the repairs lie behind `History.inputs`."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evoforecast._utils.wording import number
from evoforecast.data.checks.finding import Finding, span
from evoforecast.data.checks.horizon import known_ahead, never_observed, stale_issues
from evoforecast.data.checks.values import Column, missing_values, new_level, unlike_values
from evoforecast.data.preparing.repairs import ALL_REPAIRS, Repair
from evoforecast.data.preparing.stuck import DAYS_OF_DOUBT, Stretch, doubts_on, resting_steps, stuck_stretches
from evoforecast.data.series import Series, runs

SEASONS_LOOKED_BACK = 2
RECENT_DAYS = 28
"""The last days may be at fault even if the model has been trained on them, so they are no yardstick."""


class Expectation(NamedTuple):
    """What a model expects of a series.

    Attributes:
        known_rows: How many of the series' rows the model has been trained on.
        horizon: The steps that it forecasts.
        gap: The steps before the first of them.
        bounds: The target's lowest and highest value.
        repairs: The kinds of `Repair` that are made.
        for_training: Whether the rows are to be trained on. All new rows then count as the latest.
    """

    known_rows: int
    horizon: int
    gap: int
    bounds: tuple[float, float]
    repairs: tuple[str, ...] = ALL_REPAIRS
    for_training: bool = False


def _column(series: Series, name: str, values: np.ndarray, expected: Expectation) -> Column:
    count = len(series)
    latest = min(count - series.day, expected.known_rows if expected.for_training else count)
    trusted = min(expected.known_rows or count, max(count - RECENT_DAYS * series.day, count // 2))
    return Column(name, values, series.times[: len(values)], max(latest, 0), trusted, series.day)


def _stuck_lately(column: Column, since: int) -> list[Stretch]:
    return [stretch for stretch in stuck_stretches(column.values, column.day) if stretch.stuck.stop > since]


def _stuck(column: Column, stretch: Stretch, action: str) -> Finding:
    value = column.values[stretch.whole.start]
    problem = f"stays at {value:,.10g} for {stretch.length:,} steps, far longer than before"
    return column.finding(stretch.whole, problem, action)


def _stuck_target(column: Column, expected: Expectation) -> list[Finding]:
    action = "It was used as it is."
    if Repair.STUCK in expected.repairs:
        action = (
            f"The models read that as a gap, until it has lasted {DAYS_OF_DOUBT * column.day:,} steps. If it is true, "
            "leave 'stuck' out of --repairs."
        )
    return [_stuck(column, stretch, action) for stretch in _stuck_lately(column, column.latest - column.day)]


def _excluded(series: Series) -> list[Finding]:
    """A short period that has ended does no harm."""
    reach = SEASONS_LOOKED_BACK * series.season
    start, stop = (runs(series.is_excluded) or [(0, 0)])[-1]
    if stop < len(series) and (stop - start <= reach or stop <= len(series) - reach):
        return []
    action = "The forecast rests in part on what was filled in for them, which the intervals do not allow for."
    return [Finding(series.name, span(series.times[start:stop]), "has recent values in an excluded period", action)]


def _wild_target(series: Series, column: Column, reach: int) -> list[Finding]:
    is_spike = np.isnan(series.without_spikes(reach).y) & np.isfinite(series.y)
    positions = np.union1d(unlike_values(column), np.flatnonzero(is_spike[-1:]) + len(series) - 1)
    if not len(positions):
        return []
    values = series.y[positions]
    wildest = values[np.abs(values - np.nanmedian(series.y)).argmax()]
    action = "It was used as it is."
    if is_spike[positions].all():
        action = "It is taken for a spike, which the built-in models, apart from the naive ones, read as a gap."
    return [column.finding(positions, f"reaches {number(wildest)}, far outside its usual range", action)]


def _outside_bounds(column: Column, expected: Expectation) -> list[Finding]:
    first = max(column.latest, expected.known_rows)
    low, high = expected.bounds
    positions = first + np.flatnonzero((column.values[first:] < low) | (column.values[first:] > high))
    if not len(positions):
        return []
    problem = f"has {len(positions):,} values outside the run's bounds of {low:g} and {high:g}"
    return [column.finding(positions, problem, "No forecast leaves those. Run again with other --min or --max.")]


def _target(series: Series, expected: Expectation) -> list[Finding]:
    reach, given = expected.gap + expected.horizon, _column(series, series.name, series.y, expected)
    y = np.where(doubts_on(series.y, series.day), np.nan, series.y) if Repair.STUCK in expected.repairs else series.y
    sound = replace(series, y=y, keeps_spikes=Repair.SPIKES not in expected.repairs)
    column, despiked = (replace(given, values=one.y) for one in (sound, sound.without_spikes(reach)))
    # What the user has excluded is no surprise.
    unexplained = np.where(series.is_excluded, series.filled, series.y) if series.excluded else series.y
    return [
        *_stuck_target(given, expected),
        *missing_values(replace(given, values=unexplained), 7 * series.day),
        *(new_level(despiked) or _wild_target(sound, column, reach)),
        *_outside_bounds(column, expected),
    ]


def _covariate(series: Series, name: str, expected: Expectation) -> list[Finding]:
    if name in series.known:
        observed = series.known[name][: len(series)]
        values = np.r_[observed, known_ahead(series, name)[: expected.gap + expected.horizon]]
    else:
        values = observed = series.past[name][: len(series) - series.delays.get(name, 0)]
    column, used = _column(series, name, values, expected), "It was used as it is."
    findings = missing_values(replace(column, values=observed), 7 * series.day)
    stuck = [one for one in _stuck_lately(column, column.latest) if one.length >= resting_steps(series.day)]
    if doubts := [_stuck(column, stretch, used) for stretch in stuck] or new_level(column):
        return findings + doubts
    if len(positions := unlike_values(column)):
        findings.append(
            column.finding(positions, f"reaches {number(values[positions[0]])}, far outside its usual range", used)
        )
    return findings


def check_series(series: Series, expected: Expectation) -> list[Finding]:
    """Return what looks wrong in the series' latest rows."""
    findings, steps = _target(series, expected), expected.gap + expected.horizon
    extended = series.extended(steps) if series.known or np.isnan(series.y).any() else series
    for name in series.numeric_covariates:
        findings += _covariate(extended if name in series.known else series, name, expected)
    if not expected.for_training:
        findings += _excluded(series) + stale_issues(extended, expected.gap) + never_observed(extended, steps)
    return findings
