"""The forecasts issued so far, and what their errors say at a later origin."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from evoforecast.data.series import Series, Windows
from evoforecast.data.series.windows import same_phase

HALF_LIVES = (1.0, 4.0, 20.0)
"""Of the moving averages, in days or, if the horizon is longer, in horizons."""
PRIOR = 0.3
"""Each average starts from this many days or horizons of errors of the expected size."""


class Folded(NamedTuple):
    """All that forecasts which have left a log still count for.

    Attributes:
        until: The last position that any of them is about.
        errors: Series x `HALF_LIVES` x amounts x the steps of the day that ends there: the fading sums of the errors'
            size, of the errors, of the size that was expected, and of the seasonal naive forecast's errors' size.
        misses: Series x parts of the day x intervals: the sums of the misses beyond those that were to be expected.
    """

    until: int
    errors: np.ndarray
    misses: np.ndarray


class ForecastLog(NamedTuple):
    """The forecasts that a model has made, one row for each.

    Attributes:
        origins: Where it was issued.
        rows: For which series.
        point: Its point at each step.
        spread: The size of error that was expected there, before looking at recent errors.
        edges: Its 80% and its 95% interval at each step, each as lower and upper edge.
        folded: What earlier forecasts have left, if any have been taken out.
    """

    origins: np.ndarray
    rows: np.ndarray
    point: np.ndarray
    spread: np.ndarray
    edges: np.ndarray
    folded: Folded | None = None

    @classmethod
    def from_state(cls, state: list[Any]) -> Self:
        """Rebuild it from its fields as plain data."""
        log = cls(*state)
        return log._replace(folded=log.folded and Folded(*log.folded))

    @classmethod
    def empty(cls, horizon: int) -> Self:
        """Return a log without forecasts."""
        none, values = np.empty(0, np.int64), np.empty((0, horizon), np.float32)
        return cls(none, none, values, values, np.empty((0, horizon, 2, 2), np.float32))

    @classmethod
    def of(cls, windows: Windows, point: np.ndarray, spread: np.ndarray) -> Self:
        """Forecasts that have no intervals yet."""
        no_edges = np.zeros((*point.shape, 2, 2), np.float32)
        return cls(windows.origins, windows.series_rows, point, spread.astype(np.float32), no_edges)

    @property
    def _arrays(self) -> tuple[np.ndarray, ...]:
        return self.origins, self.rows, self.point, self.spread, self.edges

    def _with_arrays(self, arrays: Iterable[np.ndarray]) -> Self:
        origins, rows, point, spread, edges = arrays
        return type(self)(origins, rows, point, spread, edges, self.folded)

    def select(self, chosen: np.ndarray) -> Self:
        """Return some of the forecasts."""
        return self if chosen.all() else self._with_arrays(array[chosen] for array in self._arrays)

    def moved(self, steps: int) -> Self:
        """Return the log for a series that begins so many steps earlier, or later."""
        folded = self.folded and self.folded._replace(until=self.folded.until + steps)
        return self._replace(origins=self.origins + steps, folded=folded).select(self.origins + steps >= 0)

    def before(self, origins: np.ndarray) -> Self:
        """Return the forecasts that were made before each series' origin."""
        log = self.select(self.origins < origins[self.rows])
        if not (folded := self.folded):
            return log
        is_kept = origins[: len(folded.errors)] >= folded.until + folded.errors.shape[-1]
        return log._replace(folded=Folded(folded.until, *((sums.T * is_kept).T for sums in folded[1:])))

    def followed_by(self, later: "ForecastLog") -> Self:
        """The forecasts of both."""
        return self._with_arrays(map(np.concatenate, zip(self._arrays, later._arrays, strict=True)))

    def outcomes(self, truth: Series, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The position of each step, and its actual; NaN where there is none yet, or before a series' warm-up."""
        positions = np.add.outer(self.origins, steps)
        actual = truth.table[self.rows[:, None], np.minimum(positions, len(truth) - 1)]
        has_begun = self.origins >= truth.first_origins[self.rows]
        return positions, np.where((positions < len(truth)) & has_begun[:, None], actual, np.nan)


class RecentErrors(NamedTuple):
    """Windows x steps x `HALF_LIVES`: the size of recent errors, and their mean, over the size that was expected.

    Each is given over all steps, and over those at the step's own time of day.
    """

    size: np.ndarray
    size_at_time_of_day: np.ndarray
    bias: np.ndarray
    bias_at_time_of_day: np.ndarray


def _decayed(by_day: np.ndarray, decay: float) -> np.ndarray:
    """Along the days, which are the last axis but one: each day's value, plus the fading sum of the days before."""
    days = np.moveaxis(by_day, -2, 0).copy()
    for before, day in pairwise(days):
        day += decay * before
    return np.moveaxis(days, 0, -2).reshape(*by_day.shape[:-2], -1)


def _with_folded(booked: np.ndarray, folded: Folded | None, half_life: int, first: int) -> np.ndarray:
    if folded is None or folded.until - first >= booked[0, 0].size:
        return booked
    amounts, count, _, day = booked.shape
    whole, stop = booked.reshape(amounts, count, -1).copy(), folded.until + 1 - first
    whole[:, : len(folded.errors), stop - day : stop] += folded.errors[:, half_life, :amounts].swapaxes(0, 1)
    return whole.reshape(booked.shape)


def recent_errors(
    log: ForecastLog, truth: Series, windows: Windows, typical_spread: float, stride: int
) -> RecentErrors:
    """Return moving averages of the errors that are known at each origin.

    Each error is booked at the time that it is about, and a window reads no time after its origin.
    """
    day, unit = truth.day, max(truth.day, windows.horizon)
    positions, actual = log.outcomes(truth, windows.steps)
    first = int(min(windows.origins.min(), positions.min(initial=log.folded.until if log.folded else len(truth)))) - day
    length = -(-(int(windows.origins.max()) + 1 - first) // day) * day
    known = np.isfinite(actual) & (positions - first < length)
    cells = (log.rows[:, None] * length + positions - first)[known]
    errors = (actual - log.point)[known]
    amounts = (np.abs(errors), errors, log.spread[known])
    booked = np.array([np.bincount(cells, values, truth.count * length) for values in amounts], np.float64)
    booked = booked.reshape(len(amounts), truth.count, -1, day)
    rows, origins = windows.series_rows[:, None], windows.origins[:, None] - first
    prior = PRIOR * typical_spread * (unit / day) * (windows.horizon / stride)
    found = np.empty((4, len(windows), windows.horizon, len(HALF_LIVES)), np.float32)
    for place, half_life in enumerate(HALF_LIVES):
        sums = _decayed(_with_folded(booked, log.folded, place, first), 0.5 ** (day / (half_life * unit)))
        over_all = [total[rows, origins - np.arange(day)].mean(axis=1, keepdims=True) for total in sums]
        at_time_of_day = [total[rows, origins + same_phase(windows.steps, day)] for total in sums]
        for kind, (size, bias, expected) in enumerate((over_all, at_time_of_day)):
            found[kind, ..., place] = (size + prior) / (expected + prior)
            found[2 + kind, ..., place] = bias / (expected + prior)
    return RecentErrors(*found)
