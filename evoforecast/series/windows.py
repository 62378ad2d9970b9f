"""All that a forecaster may see from a set of origins."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from evoforecast.series.series import Series


@dataclass(frozen=True, eq=False)
class Windows:
    """Values around each origin, by offset: 0 is the last observed step and 1 the first to forecast.

    The target and past covariates are refused beyond offset 0, and known covariates beyond the horizon. Offsets
    before the series begins give its first value.
    """

    _series: Series
    origins: np.ndarray
    horizon: int
    _assumed: np.ndarray | None = None

    @classmethod
    def at(cls, series: Series, origins: ArrayLike, horizon: int) -> Self:
        """Windows from the positions `origins`."""
        positions = np.asarray(origins, dtype=np.int64)
        return cls(series.extended(int(positions.max()) + 1 + horizon - len(series)), positions, horizon)

    def __len__(self) -> int:
        return len(self.origins)

    @property
    def steps(self) -> np.ndarray:
        """The offsets to forecast: 1 to the horizon."""
        return np.arange(1, self.horizon + 1)

    def select(self, rows: slice) -> Self:
        """The windows of some of the origins."""
        return replace(self, origins=self.origins[rows])

    def advanced(self, forecasts: np.ndarray) -> Self:
        """One-step windows that lie as far ahead as `forecasts` reach, and take them for observed."""
        return replace(self, origins=self.origins + forecasts.shape[1], horizon=1, _assumed=forecasts)

    def earlier(self, offsets: ArrayLike) -> tuple[Self, np.ndarray]:
        """Windows from earlier origins, each once, and where each origin's `offsets` lie among them.

        `offsets` are one row for all origins, or a row for each.
        """
        positions = np.clip(self.origins[:, None] + _at_most(offsets, 0), 0, self._observed([0]))
        wanted = np.zeros(positions.max() + 1, bool)
        wanted[positions] = True
        return replace(self, origins=np.flatnonzero(wanted), _assumed=None), (wanted.cumsum() - 1)[positions]

    def target(self, offsets: ArrayLike) -> np.ndarray:
        """Gap-filled values, origins x the shape of `offsets`."""
        values = self._series.filled[self._observed(offsets)]
        if self._assumed is not None and (ahead := self._assumed.shape[1]):
            recent = np.asarray(offsets) > -ahead
            values[:, recent] = self._assumed[:, np.asarray(offsets)[recent] + ahead - 1]
        return values

    def covariate(self, name: str, offsets: ArrayLike, filled: bool = True) -> np.ndarray:
        """A covariate, origins x the shape of `offsets`, with its gaps filled unless `filled` is false."""
        series = self._series
        values = series.covariates[name] if filled else (series.known | series.past)[name]
        return values[self._positions(offsets, self.horizon) if name in series.known else self._observed(offsets)]

    def calendar(self, attribute: str, offsets: ArrayLike) -> np.ndarray:
        """An attribute of `Calendar`."""
        return getattr(self._series.calendar, attribute)[self._positions(offsets, self.horizon)]

    def _observed(self, offsets: ArrayLike) -> np.ndarray:
        positions = self._positions(offsets, 0)
        if self._assumed is None:
            return positions
        true_origins = self.origins - self._assumed.shape[1]
        return np.minimum(positions, true_origins.reshape(-1, *[1] * (positions.ndim - 1)))

    def _positions(self, offsets: ArrayLike, limit: int) -> np.ndarray:
        return np.maximum(np.add.outer(self.origins, _at_most(offsets, limit)), 0)


def _at_most(offsets: ArrayLike, limit: int) -> np.ndarray:
    shifts = np.asarray(offsets, dtype=np.int64)
    if shifts.size and shifts.max() > limit:
        raise LookupError(f"Offset {shifts.max()} lies in the future: at most {limit} can be read here.")
    return shifts


def actuals(series: Series, origins: np.ndarray, horizon: int) -> np.ndarray:
    """The unfilled values that follow each origin; NaN beyond the series' end."""
    return np.append(series.y, np.full(horizon, np.nan))[np.add.outer(origins, np.arange(1, horizon + 1))]


def weekdays_of(series: Series, origins: ArrayLike, horizon: int) -> np.ndarray:
    """The weekday of each step that follows each origin."""
    windows = Windows.at(series, origins, horizon)
    return windows.calendar("weekday", windows.steps)


def looking_back(span: int, day: int) -> np.ndarray:
    """Offsets over the last `span` steps. Finer than half-hours, a sample of them says as much for far less."""
    return -np.arange(0, span, -(-day // 48))


def same_phase(steps: np.ndarray, period: int, count: int | None = None) -> np.ndarray:
    """The latest observed offset a whole number of periods before each step, or the latest `count` of them."""
    latest = -(-steps % period)
    return latest if count is None else latest[:, None] - period * np.arange(count)
