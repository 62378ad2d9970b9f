"""All that a forecaster may see from a set of origins."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.series.panel import Panel
from evoforecast.data.series.series import Series

FEWEST_CONSTANT_VALUES = 12
DAYS_LOOKED_BACK = 7
"""Where no forecast has been issued for a step, that of the same time on one of so many earlier days stands in."""


@dataclass(frozen=True, eq=False)
class Windows(PickledWithoutCaches):
    """Values around each origin, by offset: 0 is the last observed step, and `steps` are those to forecast.

    The target and past covariates are refused beyond offset 0, and known covariates beyond the last step. Offsets
    before the series begins give its first value.

    Attributes:
        origins: The position of each window's origin.
        horizon: How many steps are forecast.
        gap: How many lie between the origin and the first of them.
        rows: In a panel, the series of each window.
    """

    _series: Series
    origins: np.ndarray
    horizon: int
    gap: int = 0
    rows: np.ndarray | None = None
    _assumed: np.ndarray | None = None

    @classmethod
    def at(cls, series: Series, origins: ArrayLike, horizon: int, gap: int = 0, rows: np.ndarray | None = None) -> Self:
        """Windows from the positions `origins`. In a panel, unless `rows` says whose each is, every series has all."""
        positions = np.asarray(origins, dtype=np.int64)
        extended = series.extended(int(positions.max()) + 1 + gap + horizon - len(series))
        if not isinstance(series, Panel):
            rows = None
        elif rows is None:
            rows, positions = np.repeat(np.arange(series.count), len(positions)), np.tile(positions, series.count)
        return cls(extended, positions, horizon, gap, rows)

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def steps(self) -> np.ndarray:
        """The offsets to forecast."""
        return np.arange(self.gap + 1, self.reach + 1)

    @property
    def reach(self) -> int:
        """The offset of the last step."""
        return self.gap + self.horizon

    @property
    def series_rows(self) -> np.ndarray:
        """The series of each window; for a single series, zeros."""
        return np.zeros(len(self), np.int64) if self.rows is None else self.rows

    @property
    def lengths(self) -> np.ndarray:
        """How many steps each window's series has had, up to its origin."""
        return self.origins + 1 - self._series.first_observed[self.series_rows]

    @property
    def are_constant(self) -> np.ndarray:
        """Whether each window's series has had one value only, for at least two seasons."""
        is_old = self.lengths >= max(2 * self._series.season, FEWEST_CONSTANT_VALUES)
        return is_old & (self.origins < self._series.first_change[self.series_rows])

    @property
    def zero(self) -> np.ndarray:
        """Where the data's zero lies on the scale of each window's series."""
        at_zero, at_one = (self._series.in_units(np.full(len(self), value), self.series_rows) for value in (0.0, 1.0))
        return at_zero / (at_zero - at_one)

    def on_target_scale(self, values: np.ndarray) -> np.ndarray:
        """Convert values in the data's units, with origins first, to the scale of each window's series."""
        if self.rows is None:
            return values
        return values / _along_origins(self._series.units[self.rows], values) + _along_origins(self.zero, values)

    @property
    def weekdays(self) -> np.ndarray:
        """The weekday of each step to forecast."""
        return self.calendar("weekday", self.steps)

    @property
    def are_one_history(self) -> bool:
        """Whether the origins rise, and each window sees all that the one before it does."""
        is_one_series = not np.diff(self.series_rows).any()
        return is_one_series and not self._series.vintages and bool((np.diff(self.origins) >= 0).all())

    @cached_property
    def key(self) -> str:
        """A cache key that is equal only for windows that show the same."""
        hashed = hashlib.blake2b(f"{self._series.key} {self.horizon} {self.gap}".encode(), digest_size=16)
        for array in (self.origins, self.rows, self._assumed):
            hashed.update(b"-" if array is None else array.tobytes())
        return hashed.hexdigest()

    def select(self, chosen: slice | np.ndarray) -> Self:
        """The windows of some of the origins."""
        return replace(self, origins=self.origins[chosen], rows=None if self.rows is None else self.rows[chosen])

    def without_spikes(self, since: int = 0) -> Self:
        """Return the windows with the target's spikes from a position on filled, as gaps are."""
        series = self._series.without_spikes(self.reach, since)
        return self if series is self._series else replace(self, _series=series)

    def of_series(self, row: int) -> Self:
        """Return the windows of one series of a panel, at the same origins."""
        return replace(self, rows=np.full(len(self), row), _assumed=None)

    def advanced(self, forecasts: np.ndarray) -> Self:
        """One-step windows that lie as far ahead as `forecasts` reach, and take them for observed."""
        return replace(self, origins=self.origins + forecasts.shape[1], horizon=1, gap=0, _assumed=forecasts)

    def earlier(self, offsets: ArrayLike) -> tuple[Self, np.ndarray]:
        """Windows from earlier origins, each once, and where each origin's `offsets` lie among them.

        `offsets` are one row for all origins, or a row for each.
        """
        positions = np.clip(self.origins[:, None] + _at_most(offsets, 0), 0, self._observed([0]))
        length = int(positions.max()) + 1
        first = 0 if self.rows is None else int(self.rows.min())
        cells = positions if self.rows is None else positions + length * (self.rows[:, None] - first)
        wanted = np.zeros(cells.max() + 1, bool)
        wanted[cells] = True
        rows, origins = np.divmod(np.flatnonzero(wanted), length)
        earlier = replace(self, origins=origins, rows=None if self.rows is None else rows + first, _assumed=None)
        return earlier, (wanted.cumsum() - 1)[cells]

    def target(self, offsets: ArrayLike, filled: bool = True) -> np.ndarray:
        """The target, origins x the shape of `offsets`, with its gaps filled unless `filled` is false."""
        positions = self._observed(offsets)
        values = self._take(self._series.filled if filled else self._series.y, positions)
        if self._assumed is not None and (ahead := self._assumed.shape[1]):
            recent = np.asarray(offsets) > -ahead
            values[:, recent] = self._assumed[:, np.asarray(offsets)[recent] + ahead - 1]
        return values

    def covariate(self, name: str, offsets: ArrayLike, filled: bool = True) -> np.ndarray:
        """A covariate, origins x the shape of `offsets`, with its gaps filled unless `filled` is false."""
        series = self._series
        if name in series.vintages:
            return self._as_issued(name, self._positions(offsets, self.reach), filled)
        values = series.covariates[name] if filled else (series.known | series.past)[name]
        if name in series.known:
            return self._take(values, self._positions(offsets, self.reach))
        positions = self._observed(offsets) - series.delays.get(name, 0)
        return np.where(positions < 0, np.nan, self._take(values, np.maximum(positions, 0)))

    def calendar(self, attribute: str, offsets: ArrayLike) -> np.ndarray:
        """An attribute of `Calendar`."""
        return getattr(self._series.calendar, attribute)[self._positions(offsets, self.reach)]

    def _as_issued(self, name: str, positions: np.ndarray, filled: bool) -> np.ndarray:
        vintages = self._series.vintages[name]
        origins = np.broadcast_to(_along_origins(self._observed(0), positions), positions.shape)
        values = vintages.latest(positions, origins)
        for days in range(1, DAYS_LOOKED_BACK + 1) if filled else ():
            if not (absent := np.isnan(values)).any():
                break
            values[absent] = vintages.latest(positions[absent] - days * self._series.day, origins[absent])
        return values

    def _take(self, values: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return values[positions] if self.rows is None else values[_along_origins(self.rows, positions), positions]

    def _observed(self, offsets: ArrayLike) -> np.ndarray:
        positions = self._positions(offsets, 0)
        if self._assumed is None:
            return positions
        return np.minimum(positions, _along_origins(self.origins - self._assumed.shape[1], positions))

    def _positions(self, offsets: ArrayLike, limit: int) -> np.ndarray:
        return np.maximum(np.add.outer(self.origins, _at_most(offsets, limit)), 0)


def _along_origins(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    return values.reshape(-1, *[1] * (like.ndim - 1))


def _at_most(offsets: ArrayLike, limit: int) -> np.ndarray:
    shifts = np.asarray(offsets, dtype=np.int64)
    if shifts.size and shifts.max() > limit:
        raise LookupError(f"Offset {shifts.max()} lies in the future: at most {limit} can be read here.")
    return shifts


def outcomes(series: Series, windows: Windows, steps: np.ndarray | None = None, filled: bool = False) -> np.ndarray:
    """What follows each origin: for training and scoring, never for forecasting.

    Unless `filled`, it is NaN where missing, beyond the series' end, and from an origin before a series' warm-up.
    """
    positions = np.add.outer(windows.origins, windows.steps if steps is None else steps)
    values, within = series.filled if filled else series.y, np.minimum(positions, len(series) - 1)
    found = values[within] if windows.rows is None else values[windows.rows[:, None], within]
    if filled:
        return found
    scored = (positions < len(series)) & (windows.origins >= series.first_origins[windows.series_rows])[:, None]
    return np.where(scored, found, np.nan)


def actuals(series: Series, origins: np.ndarray, horizon: int, gap: int = 0) -> np.ndarray:
    """The `outcomes` of the windows at `origins`."""
    return outcomes(series, Windows.at(series, origins, horizon, gap))


def looking_back(span: int, day: int) -> np.ndarray:
    """Offsets over the last `span` steps. Finer than half-hours, a sample of them says as much for far less."""
    return -np.arange(0, span, -(-day // 48))


def same_phase(steps: np.ndarray, period: int, count: int | None = None) -> np.ndarray:
    """The latest observed offset a whole number of periods before each step, or the latest `count` of them."""
    latest = -(-steps % period)
    return latest if count is None else latest[:, None] - period * np.arange(count)
