"""All checks of one series, in order, with the repairs that the forecast rests on."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evoforecast.data.checks.finding import Finding
from evoforecast.data.checks.horizon import (
    at_usual_origin,
    known_ahead,
    never_observed,
    stale_issues,
    with_last_value,
)
from evoforecast.data.checks.values import Column, missing_values, new_level, stuck_stretches, unlike_values
from evoforecast.data.series import Series

RECENT_DAYS = 28
"""The last days may be at fault even if the model has been trained on them, so they are no yardstick."""


class Expectation(NamedTuple):
    """What a model expects of a series.

    Attributes:
        known_rows: How many of the series' rows the model has been trained on.
        horizon: The steps that it forecasts.
        gap: The steps before the first of them.
        bounds: The target's lowest and highest value.
        origin_day_share: The time of day that its origins must have, if a gap ties them to one.
        for_training: Whether the rows are to be trained on. All new rows then count as the latest.
    """

    known_rows: int
    horizon: int
    gap: int
    bounds: tuple[float, float]
    origin_day_share: float | None = None
    for_training: bool = False


def _column(series: Series, name: str, values: np.ndarray, expected: Expectation) -> Column:
    count = len(series)
    latest = min(count - series.day, expected.known_rows if expected.for_training else count)
    trusted = min(expected.known_rows or count, max(count - RECENT_DAYS * series.day, count // 2))
    return Column(name, values, series.times[: len(values)], max(latest, 0), trusted, series.day)


def _without_stuck_values(series: Series, expected: Expectation) -> tuple[Series, list[Finding]]:
    column = _column(series, series.name, series.y, expected)
    if not (stretches := stuck_stretches(column)):
        return series, []
    y, findings = series.y.copy(), []
    for stretch in stretches:
        y[stretch] = np.nan
        if stretch.stop > column.latest - series.day:
            action = "Those count as missing, and the forecast goes on from the last sound values."
            findings.append(column.finding(stretch, _stuck(series.y, stretch), action))
    return with_last_value(replace(series, y=y)), findings


def _stuck(values: np.ndarray, stretch: slice) -> str:
    return (
        f"stays at {values[stretch.start]:.6g} for {stretch.stop - stretch.start:,} steps, far longer than ever before"
    )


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
    return [column.finding(positions, f"reaches {wildest:.6g}, far outside its usual range", action)]


def _outside_bounds(column: Column, expected: Expectation) -> list[Finding]:
    first = max(column.latest, expected.known_rows)
    low, high = expected.bounds
    positions = first + np.flatnonzero((column.values[first:] < low) | (column.values[first:] > high))
    if not len(positions):
        return []
    problem = f"has {len(positions):,} values outside the run's bounds of {low:g} and {high:g}"
    return [column.finding(positions, problem, "No forecast leaves those. Run again with other --min or --max.")]


def _target(series: Series, given: Series, expected: Expectation) -> list[Finding]:
    """`given` is the series before its repairs, whose gaps are its own."""
    column, reach = _column(series, series.name, series.y, expected), expected.gap + expected.horizon
    despiked = replace(column, values=series.without_spikes(reach).y)
    return [
        *missing_values(_column(given, given.name, given.y, expected), 7 * series.day),
        *(new_level(despiked) or _wild_target(series, column, reach)),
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
    stuck = [stretch for stretch in stuck_stretches(column) if stretch.stop > column.latest]
    if doubts := [column.finding(stretch, _stuck(values, stretch), used) for stretch in stuck] or new_level(column):
        return findings + doubts
    if len(positions := unlike_values(column)):
        findings.append(
            column.finding(positions, f"reaches {values[positions[0]]:.6g}, far outside its usual range", used)
        )
    return findings


def check_series(series: Series, expected: Expectation) -> tuple[Series, list[Finding]]:
    """Return the series that a forecast should rest on, and what looks wrong in its latest rows."""
    repaired, findings = _without_stuck_values(series, expected)
    # What the user has excluded is no surprise.
    given = replace(series, y=np.where(series.is_excluded, series.filled, series.y)) if series.excluded else series
    findings += _target(repaired, given, expected)
    if expected.origin_day_share is not None and not expected.for_training:
        repaired, moved = at_usual_origin(repaired, expected.origin_day_share, expected.gap)
        findings += moved
    steps = expected.gap + expected.horizon
    extended = repaired.extended(steps) if repaired.known or np.isnan(repaired.y).any() else repaired
    for name in series.numeric_covariates:
        findings += _covariate(extended if name in series.known else series, name, expected)
    if not expected.for_training:
        findings += stale_issues(extended, expected.gap) + never_observed(extended, steps)
    return repaired, findings
