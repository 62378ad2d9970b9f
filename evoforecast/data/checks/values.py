"""Checks of one column's latest values against its earlier ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast._utils.wording import number
from evoforecast.data.checks.finding import Finding, span
from evoforecast.data.series import runs

FEWEST_EARLIER = 20
MISSING_SHARE = 0.05
UNLIKE_MARGIN = 0.5
"""A value is unlike any before if it lies outside their range by this share of its width."""
LEVEL_RATIO = 3
JUMP = 2.5
"""A new level came at once if it lies so many margins from the days before it."""
SMALLEST_RANGE = 0.4
"""A short history may show a narrow range by chance, so it counts as at least this share of the level."""


@dataclass(frozen=True)
class Column:
    """The target or a covariate.

    Attributes:
        name: Its name.
        values: Its values, up to the last that a forecast reads.
        times: Their times.
        latest: The position from which values count as the latest. Only faults that reach them are reported.
        trusted: How many values are from before that, and known to the model.
        day: The steps in a day.
    """

    name: str
    values: np.ndarray
    times: pd.DatetimeIndex
    latest: int
    trusted: int
    day: int

    def finding(self, positions: np.ndarray | slice, problem: str, action: str) -> Finding:
        """Return a finding on the values at some positions."""
        return Finding(self.name, span(self.times[positions]), problem, action)

    @cached_property
    def daily_means(self) -> tuple[np.ndarray, int]:
        """The mean of each 24 hours that end with the last value, and how many of those days are trusted."""
        skipped = len(self.values) % self.day
        days = self.values[skipped:].reshape(-1, self.day)
        counts = np.isfinite(days).sum(axis=1)
        means = np.nansum(days, axis=1) / np.where(counts > self.day / 2, counts, np.nan)
        return means, max(self.trusted - skipped, 0) // self.day


def missing_values(column: Column, week: int) -> list[Finding]:
    """Report gaps in the latest values, or many in the last week, unless the column has always had as many."""
    missing, end = np.isnan(column.values), len(column.values)
    first_value = int(missing.argmin())
    earlier, count = missing[first_value : column.trusted], max(end - column.latest, 1)
    for length, fewest in ((count, 1), (max(week, count), MISSING_SHARE * week)):
        blocks = earlier[len(earlier) % length :].reshape(-1, length).sum(axis=1)
        usual = np.quantile(blocks, 0.9) if len(blocks) > 2 else 0
        positions = np.flatnonzero(missing[-length:]) + max(end - length, 0)
        positions = positions[positions >= first_value]
        if len(positions) >= fewest and len(positions) > usual:
            first = next(start for start, stop in runs(missing) if stop > positions[0])
            positions = np.union1d(positions, np.arange(first, positions[0]))
            problem = f"lacks {len(positions):,} value{'s' * (len(positions) > 1)}"
            subject = "They were" if len(positions) > 1 else "It was"
            return [column.finding(positions, problem, f"{subject} filled from earlier ones.")]
    return []


def new_level(column: Column) -> list[Finding]:
    """Report a level far outside any that the model has seen, if it came at once, as another unit does."""
    means, trusted = column.daily_means
    seen, present = means[:trusted][np.isfinite(means[:trusted])], np.flatnonzero(np.isfinite(means))
    if len(seen) < FEWEST_EARLIER / 2 or not len(later := present[present >= trusted]):
        return []
    low, high = seen.min(), seen.max()
    margin = UNLIKE_MARGIN * max(high - low, SMALLEST_RANGE * max(abs(low), abs(high)))
    # A positive series cannot fall far in absolute terms, so there the ratio tells.
    smallest = seen[seen > 0].min() if low >= 0 < high else -np.inf
    is_outside = (means < max(low, smallest)) | (means > high)
    is_far = (means < low - margin) | (means > high + margin) | ((means > 0) & (LEVEL_RATIO * means < smallest))
    streak = later[later > later[~is_outside[later]].max(initial=-1)]
    # The day of the change has both levels in it, so the second may be the first that is far.
    if low == high or not is_far[later[-1]] or not is_far[streak[:2]].any():
        return []
    before, after = np.median(means[present[present < streak[0]][-3:]]), np.median(means[streak[:3]])
    if abs(after - before) < JUMP * margin and not 0 < LEVEL_RATIO * after < before:
        return []  # It has drifted there, as the seasons or a market may.
    first = len(column.values) - (len(means) - streak[0]) * column.day
    seen_before = f"its {'daily means' if column.day > 1 else 'values'} were between {number(low)} and {number(high)}"
    problem = f"lies around {number(np.median(means[streak]))}, but {seen_before}"
    action = "It was used as it is. Are these rows of another series, or in other units?"
    return [column.finding(slice(first, len(column.values)), problem, action)]


def unlike_values(column: Column) -> np.ndarray:
    """Return the positions of the latest values that lie far outside the range of all earlier ones."""
    earlier, latest = column.values[: column.latest], column.values[column.latest :]
    if np.isfinite(earlier).sum() < FEWEST_EARLIER or (low := np.nanmin(earlier)) == (high := np.nanmax(earlier)):
        return np.empty(0, np.int64)
    margin = UNLIKE_MARGIN * (high - low)
    return column.latest + np.flatnonzero((latest < low - margin) | (latest > high + margin))
