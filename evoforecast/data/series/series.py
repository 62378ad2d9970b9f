"""A regular time series with its covariates."""

import hashlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from evoforecast.data.series.calendar import Calendar
from evoforecast.data.series.frequency import YEAR, step_seconds, steps_per_day
from evoforecast.data.series.periods import latest_instants, periods_of, steps_after
from evoforecast.data.series.spikes import find_spikes
from evoforecast.data.series.vintages import Vintages


@dataclass(frozen=True, eq=False)
class Series:
    """A target and its covariates on a regular grid. NaN is missing.

    Attributes:
        times: The label of each step. Those after the first `len(self)` carry known covariates only.
        y: The target.
        freq: The step, as a pandas frequency.
        season: Steps in a season.
        known: Covariates that are known in advance, by name.
        past: Covariates that are known only up to an origin, by name.
        name: The target's name.
        country: Whose holidays count.
        local_times: Set where the steps are those of the local clock; see `local_clock`.
        saving_as_tzdata: See `Calendar`.
        vintages: For known covariates that have issue times, every value issued. `known` has the latest.
        delays: For past covariates that are published late, by how many steps.
        categories: For each column of text, its indicators among the covariates, which are named `COLUMN=VALUE`.
        rivals: The known covariates that are someone else's forecast of the target.
        excluded: The start and the end of each period whose values have been erased, as text.
    """

    times: pd.DatetimeIndex
    y: np.ndarray
    freq: str
    season: int = 1
    known: dict[str, np.ndarray] = field(default_factory=dict)
    past: dict[str, np.ndarray] = field(default_factory=dict)
    name: str = "y"
    country: str | None = None
    local_times: pd.DatetimeIndex | None = None
    saving_as_tzdata: bool = False
    vintages: dict[str, Vintages] = field(default_factory=dict)
    delays: dict[str, int] = field(default_factory=dict)
    categories: dict[str, list[str]] = field(default_factory=dict)
    rivals: Sequence[str] = ()
    excluded: Sequence[Sequence[str]] = ()

    def __len__(self) -> int:
        return self.y.shape[-1]

    def __getstate__(self) -> dict[str, Any]:
        # Cached properties are cheaper to rebuild than to send to a worker.
        return self.fields()

    def fields(self) -> dict[str, Any]:
        """What it is made of, by name."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def count(self) -> int:
        """How many series this is."""
        return 1

    @property
    def table(self) -> np.ndarray:
        """The target, with a row for each series."""
        return np.atleast_2d(self.y)

    @cached_property
    def first_observed(self) -> np.ndarray:
        """The position at which each series begins."""
        return np.isfinite(self.table).argmax(axis=1)

    @property
    def last_observed(self) -> np.ndarray:
        """The position at which each series ends."""
        return np.array([len(self) - 1])

    @property
    def first_origins(self) -> np.ndarray:
        """The position from which each series can be an origin."""
        return np.zeros(1, np.int64)

    @property
    def scales_by_name(self) -> dict[str, list[float]]:
        """The scale that each series of a panel is on. A single series keeps its units."""
        return {}

    @property
    def units(self) -> np.ndarray:
        """What a step of 1 on each series' scale is in the data's units."""
        return np.ones(1)

    def origin_spacing(self, stride: int) -> int:
        """Origins that lie a multiple of this apart fall on the times of day that those at `stride` do."""
        return math.gcd(stride, self.day)

    def in_units(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Values like `y` in the data's units. `rows` has the series of each entry on their first axis."""
        return values

    def rescaled(self) -> Self:
        """Return it ready for training, with no series of a panel outweighing the others."""
        return self

    def member(self, row: int) -> "Series":
        """One series on its own, in the data's units."""
        return self

    @cached_property
    def day(self) -> int:
        """Steps in a day; 1 for steps of a day or more."""
        return steps_per_day(self.freq)

    @cached_property
    def year(self) -> float:
        """Steps in a year."""
        return YEAR / step_seconds(self.freq)

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.times, self.country, self.local_times, self.saving_as_tzdata)

    @cached_property
    def filled(self) -> np.ndarray:
        """The target, with its gaps filled from earlier values."""
        return self._filled_row(self.y)

    def _filled_row(self, values: np.ndarray) -> np.ndarray:
        filled = fill_from_past(values, self.day if self.day > 1 else self.season)
        # An excluded period may last weeks, so it repeats a whole season and keeps its weekends.
        return np.where(self.is_excluded, fill_from_past(values, self.season), filled) if self.excluded else filled

    @cached_property
    def is_excluded(self) -> np.ndarray:
        """Which steps of the target overlap an excluded period."""
        overlaps = np.zeros(len(self), bool)
        for start, end in self.excluded:
            steps = periods_of(self.times[: len(self)], self.freq)
            overlaps |= (steps.starts < pd.Timestamp(end)) & (steps.ends > pd.Timestamp(start))
        return overlaps

    @cached_property
    def indicators(self) -> dict[str, str]:
        """The column of text that each indicator belongs to."""
        return {name: column for column, names in self.categories.items() for name in names}

    def columns_of(self, covariates: Iterable[str]) -> list[str]:
        """Return the data's columns that the covariates come from."""
        return list(dict.fromkeys(self.indicators.get(name, name) for name in covariates))

    @property
    def numeric_covariates(self) -> dict[str, np.ndarray]:
        """The `covariates` that are no indicators."""
        return {name: values for name, values in self.covariates.items() if name not in self.indicators}

    @property
    def typical_values(self) -> np.ndarray:
        """Enough of `filled` to learn a scale from. Of a large panel, that is some of the series."""
        return self.filled

    @cached_property
    def covariates(self) -> dict[str, np.ndarray]:
        """Known and past covariates, filled from earlier values. Leading gaps stay NaN."""
        return {name: fill_from_past(values, self.day) for name, values in (self.known | self.past).items()}

    def without_spikes(self, reach: int, since: int = 0) -> Self:
        """Return the series with its spikes from a position on missing, for forecasts of so many steps."""
        if (reach, since) not in self._despiked:
            spikes = find_spikes(np.atleast_2d(self.filled), self.year, reach) & np.isfinite(self.table)
            spikes[:, :since] = False
            y = np.where(spikes.reshape(self.y.shape), np.nan, self.y)
            self._despiked[reach, since] = replace(self, y=y) if spikes.any() else None
        return self._despiked[reach, since] or self

    @cached_property
    def _despiked(self) -> dict[tuple[int, int], Any]:
        return {}

    def head(self, count: int) -> Self:
        """The first `count` times, and nothing of what follows."""
        vintages = {name: issues.head(count) for name, issues in self.vintages.items()}
        known = {name: values[..., :count].copy() for name, values in self.known.items()}
        for name, issues in vintages.items():
            known[name][:] = issues.latest(np.arange(known[name].shape[-1]), count - 1)
        past = {name: values[..., :count].copy() for name, values in self.past.items()}
        for name, delay in self.delays.items():
            past[name][..., max(count - delay, 0) :] = np.nan
        return replace(
            self,
            times=self.times[:count],
            local_times=None if self.local_times is None else self.local_times[:count],
            y=self.y[..., :count].copy(),
            known=known,
            past=past,
            vintages=vintages,
        )

    def extended(self, steps: int) -> Self:
        """Return the series with times for at least `steps` after the last value."""
        missing = len(self) + steps - len(self.times)
        if missing <= 0:
            return self
        if missing not in self._extensions:
            self._extensions[missing] = self._with_further_times(missing)
        return self._extensions[missing]

    @cached_property
    def _extensions(self) -> dict[int, Any]:
        """Kept, since each has its own calendar and fillings to compute."""
        return {}

    def _with_further_times(self, missing: int) -> Self:
        blank = np.full((*self.y.shape[:-1], missing), np.nan)
        known = {name: np.concatenate([values, blank], axis=-1) for name, values in self.known.items()}
        if self.local_times is None:
            return replace(self, times=self.times.append(steps_after(self.times, missing, self.freq)), known=known)
        local = steps_after(self.local_times, missing, self.freq)
        times = self.times.append(latest_instants(local, self.times.tz))
        return replace(self, times=times, local_times=self.local_times.append(local), known=known)

    def to_frame(self) -> pd.DataFrame:
        """Return a table of `time`, the target and the covariates."""
        columns = {self.name: self.y} | self.known | self.past
        return pd.DataFrame({"time": self.times} | {name: pd.Series(values) for name, values in columns.items()})

    def fingerprint(self) -> str:
        """A hash of the times and all values."""
        digest = hashlib.sha256(self.times.as_unit("us").asi8.tobytes())
        for values in (self.y, *self.known.values(), *self.past.values()):
            for row in np.atleast_2d(values):
                digest.update(np.nan_to_num(row, nan=np.inf).tobytes())
        for issues in self.vintages.values():
            digest.update(b"".join(array.tobytes() for array in (issues.steps, issues.origins, issues.values)))
        if self.delays:
            digest.update(repr(self.delays).encode())
        return digest.hexdigest()

    @cached_property
    def key(self) -> str:
        """A cache key that is equal only for series that give a model the same inputs."""
        about = (self.freq, self.season, self.country, str(self.times.tz), self.saving_as_tzdata, self.y.shape)
        roles = [*self.rivals, *map(tuple, self.excluded)] or ""
        return f"{self.fingerprint()} {about} {list(self.known)} {list(self.past)} {self.delays}{roles}"


def fill_from_past(values: np.ndarray, period: int) -> np.ndarray:
    """A gap repeats the last period's shape from the last value seen, or that value if there is no shape yet."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled = values.copy()
    for start, stop in runs(missing):
        if start > period and np.isfinite(filled[start - period - 1]):
            shape = filled[start - period + np.arange(stop - start) % period]
            # The offset that joins the shape to the last value fades over one period.
            fade = np.clip(1 - np.arange(stop - start) / period, 0, 1) if period > 1 else 0.0
            filled[start:stop] = shape + fade * (filled[start - 1] - filled[start - period - 1])
        elif start > 0:
            filled[start:stop] = filled[start - 1]
    return filled


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
