"""A regression that tells in a millisecond what an input would add. Every search for covariates is scored by it."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from evoforecast.data.series.calendar import waves
from evoforecast.data.series.series import Series
from evoforecast.data.series.windows import Windows, outcomes, same_phase
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.features.formulas import Formula, evaluate, operands
from evoforecast.models.metrics import mean_present

ORIGINS, STEPS = 600, 8
FEWEST_ORIGINS = 40
DAYS_BEFORE, SPREAD_DAYS = 7, 14
RIDGE = 1e-4

Readings = np.ndarray
"""3 x rows: an input at the step to forecast, at that time on the last day, and on the last days on average."""
Curve = np.ndarray
"""Terms x rows: what the regression gets of one input."""


def _squashed(values: np.ndarray) -> np.ndarray:
    return 2 * np.arcsinh(values / 2)


def curve_of(readings: Readings) -> Curve:
    """Return terms that can bend, as load does with temperature. The target's lags hold the same effect, as it was."""
    now, yesterday, usual = _squashed((readings - readings[0].mean()) / (readings[0].std() + np.float32(1e-20)))
    return np.array([now, np.abs(now), np.tanh(2 * now), yesterday, np.abs(yesterday), usual, np.abs(usual)])


class Probe:
    """Least squares of the target's departure from its last days, on its lags, the calendar and any included curves.

    Attributes:
        positions: The origin of each row.
        target: What is left of each row's departure.
        base: The terms that it has from the start.
    """

    def __init__(self, series: Series, task: Task, row: int | None = None) -> None:
        """Sample origins from all of the series; in a panel, from that `row` or else from all."""
        random, spacing = np.random.default_rng(0), series.origin_spacing(task.stride)
        first, last = min(DAYS_BEFORE * series.day, len(series) // 5), len(series) - 1 - task.reach
        origins = np.arange(last - -task.reach % spacing, first, -spacing)
        origins = origins if len(origins) >= ORIGINS / 2 else np.arange(last, first, -1)
        count = ORIGINS if row is None and series.count > 1 else min(ORIGINS, len(origins))
        origins = np.sort(np.resize(random.permutation(origins), count))
        rows = random.integers(series.count, size=count) if row is None else np.full(count, row)
        self._series, self._windows = series, Windows.at(series, origins, task.horizon, task.gap, rows)
        self._steps = self._windows.steps[np.unique(np.linspace(0, task.horizon - 1, STEPS).astype(int))]
        earlier = self._windows.target(same_phase(self._steps, series.day, SPREAD_DAYS))
        usual, actual = earlier[..., :DAYS_BEFORE].mean(axis=-1), outcomes(series, self._windows, self._steps)
        self._scored = np.isfinite(actual) & np.isfinite(earlier).all(axis=-1)
        self.positions = np.broadcast_to(origins[:, None], actual.shape)[self._scored]
        self.separate_rows = min(len(self.positions) / 2, len(series) * (series.count if row is None else 1) / 4)
        spread = np.nan_to_num(earlier.std(axis=-1).mean(axis=1, keepdims=True))
        spread += 0.3 * np.median(spread) + 0.03 * spread.mean() + 1e-12
        lags = [self._windows.target(offsets) for offsets in (0 * self._steps, same_phase(self._steps, series.season))]
        departures = [(values - usual) / spread for values in (actual, earlier[..., 0], *lags, np.nanmean(usual))]
        self.target, *known = (_squashed(values[self._scored]).astype(np.float32) for values in departures)
        self.base = np.array([np.ones(len(self.target)), *known, *self._calendar_terms()], np.float32)
        self._basis = np.empty((0, len(self.target)), np.float32)
        self.include(self.base)

    @staticmethod
    def suits(series: Series, task: Task) -> bool:
        """Tell whether there is enough to probe."""
        return 0.8 * len(series) - task.reach >= FEWEST_ORIGINS and np.isfinite(series.y).mean() > 0.05

    def _calendar_terms(self) -> list[np.ndarray]:
        clock = waves(self._windows.calendar("day_share", self._steps), 2)[self._scored].T
        days = [
            self._windows.calendar("weekday", steps)
            for steps in (self._steps, same_phase(self._steps, self._series.day))
        ]
        holiday = self._windows.calendar("special_days", self._steps)[..., 0]
        return [*clock, holiday[self._scored], *((weekday == day)[self._scored] for weekday in days for day in (5, 6))]

    def readings(self, source: str | Formula) -> Readings:
        """Return the readings of a covariate or of a formula."""
        names = [source] if isinstance(source, str) else operands(source)
        now = self._steps if set(names) <= set(self._series.known) else 0 * self._steps
        before = same_phase(now, self._series.day, DAYS_BEFORE + 1)
        offsets = np.column_stack([now, before[:, :-1] if now.any() else before[:, 1:]])
        distinct, places = np.unique(offsets, return_inverse=True)
        if isinstance(source, str):
            values = self._windows.covariate(source, distinct)
        else:
            values = evaluate(source, self._windows, distinct)
        values = values[:, places.reshape(offsets.shape)][self._scored]
        values = np.where(np.isnan(values), np.nan_to_num(mean_present(values[:, 0])), values)
        return np.array([values[:, 0], values[:, 1], values[:, 1:].mean(axis=1)], np.float32)

    def rest_of(self, terms: np.ndarray) -> np.ndarray:
        """Return the part of each term that those included do not have."""
        return terms - (terms @ self._basis.T) @ self._basis

    def include(self, curve: Curve) -> None:
        """From now on, an input must add to this one."""
        rest = self.rest_of(curve).astype(np.float64)
        sizes, directions = np.linalg.eigh(rest @ rest.T)
        kept = sizes > RIDGE * rest.shape[1]
        new = ((directions[:, kept] / np.sqrt(sizes[kept])).T @ rest).astype(np.float32)
        self._basis, self.target = np.vstack([self._basis, new]), self.target - (new @ self.target) @ new

    def copy(self) -> Self:
        """Return a probe that can include curves without changing this one."""
        return copy.copy(self)

    def at_other_times(self, share: float) -> Self:
        """Return a probe that reads covariates so far round the span, by whole days, where they can tell nothing."""
        other, origins, day = self.copy(), self._windows.origins, self._series.day
        span = max((origins[-1] - origins[0]) // day, 1) * day
        moved = origins[0] + (origins - origins[0] + round(share * span / day) * day) % span
        other._windows = replace(self._windows, origins=moved)
        return other

    def gain(self, curve: Curve) -> float:
        """Return the share of the squared error that the terms would remove."""
        shared, count = curve @ self._basis.T, len(self.target)
        products = (curve @ curve.T - shared @ shared.T).astype(np.float64) + RIDGE * count * np.eye(len(curve))
        moments = curve @ self.target
        # Rounding keeps the last bits of a sum from deciding between equal candidates.
        return round(
            float(moments @ np.linalg.solve(products, moments) / (self.target @ self.target + 1e-9 * count)), 6
        )
