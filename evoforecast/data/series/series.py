"""A regular time series with its covariates."""

import hashlib
import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.series.calendar import Calendar
from evoforecast.data.series.filling import fill_from_past, fill_periods
from evoforecast.data.series.frequency import YEAR, step_seconds, steps_per_day
from evoforecast.data.series.periods import latest_instants, periods_of, steps_after
from evoforecast.data.series.spikes import find_spikes
from evoforecast.data.series.vintages import Vintages


@dataclass(frozen=True, eq=False)
class Series(PickledWithoutCaches):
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
        excluded: The start and the end of each period that nothing may learn from, as text.
        suspect: Which values of the target no gap is filled from, since a stuck meter followed them.
        keeps_spikes: Whether the repair of spikes is turned off.
        holidays: Days off beside the country's public holidays; see the module `holidays`.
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
    suspect: np.ndarray | None = None
    keeps_spikes: bool = False
    holidays: Sequence[str] = ()

    def __len__(self) -> int:
        return self.y.shape[-1]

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

    @cached_property
    def first_change(self) -> np.ndarray:
        """The position at which each series first differs from its first value; its length if it never does."""
        first = self.table[np.arange(self.count), self.first_observed]
        differs = np.abs(self.table - first[:, None]) > 0
        return np.where(differs.any(axis=1), differs.argmax(axis=1), len(self))

    @property
    def last_time(self) -> pd.Timestamp:
        """The time of the target's last step."""
        return self.times[len(self) - 1]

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
        return Calendar(self.times, self.country, self.local_times, self.saving_as_tzdata, self.holidays)

    @property
    def has_holidays(self) -> bool:
        """Whether any day is known as a holiday."""
        return bool(self.country or self.holidays)

    def with_holidays(self, days: Sequence[str]) -> Self:
        """Return the series with those further days off, beside any that it has."""
        return replace(self, holidays=list(dict.fromkeys([*self.holidays, *days]))) if days else self

    @cached_property
    def filled(self) -> np.ndarray:
        """The target, with its gaps filled from earlier values."""
        return self._filled_row(0)

    def _filled_row(self, row: int) -> np.ndarray:
        values = self.table[row]
        sound = values if self.suspect is None else np.where(np.atleast_2d(self.suspect)[row], np.nan, values)
        filled = fill_from_past(sound, self.day if self.day > 1 else self.season)
        if self.excluded:
            filled = np.where(self.is_excluded, fill_periods(sound, self.is_excluded, self.season, self.year), filled)
        return filled if self.suspect is None else np.where(np.isnan(values), filled, values)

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

    def with_columns(self, columns: Collection[str]) -> Self:
        """Return the series with only the covariates that come from those columns."""
        wanted = set(columns)

        def kept(by_name: dict[str, Any]) -> dict[str, Any]:
            return {name: item for name, item in by_name.items() if self.indicators.get(name, name) in wanted}

        fields: dict[str, Any] = {
            key: kept(getattr(self, key)) for key in ("known", "past", "vintages", "delays", "categories")
        }
        return replace(self, **fields)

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
        if self.keeps_spikes:
            return self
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
            suspect=None if self.suspect is None else self.suspect[..., :count],
            known=known,
            past=past,
            vintages=vintages,
        )

    def between(self, first: int, stop: int) -> Self:
        """Return one series with its target at those positions, which may reach beyond it. Known covariates run on."""
        longer = self.extended(stop - len(self))
        span = slice(first, None if self.known else stop)

        def cut(values: np.ndarray) -> np.ndarray:
            return values[first:stop] if stop <= len(values) else np.r_[values, np.full(stop, np.nan)][first:stop]

        return replace(
            self,
            times=longer.times[span],
            local_times=None if longer.local_times is None else longer.local_times[span],
            y=cut(self.y),
            suspect=None if self.suspect is None else self.suspect[first:stop],
            known={name: values[span] for name, values in longer.known.items()},
            past={name: cut(values) for name, values in self.past.items()},
            vintages={
                name: issues.moved(np.arange(len(longer.times)) - first) for name, issues in self.vintages.items()
            },
        )

    def extended(self, steps: int) -> Self:
        """Return the series with times for at least `steps` after the last value."""
        missing = len(self) + steps - len(self.times)
        if missing <= 0:
            return self
        if missing not in self._extensions:
            self._extensions[missing] = self._with_further_times(missing)
        return self._extensions[missing]

    def reaching(self, time: pd.Timestamp) -> Self:
        """Return the series with times up to at least `time`."""
        steps = (time - self.last_time).total_seconds() / step_seconds(self.freq)
        # Months and business days are not all equally long.
        return self.extended(math.ceil(1.1 * steps) + 2) if time > self.times[-1] else self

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
        roles = [*self.rivals, *map(tuple, self.excluded), *self.holidays] or ""
        repairs = [self.keeps_spikes, [] if self.suspect is None else np.flatnonzero(self.suspect).tolist()]
        names = f"{list(self.known)} {list(self.past)} {self.delays}{roles}"
        return f"{self.fingerprint()} {about} {names}{repairs if any(repairs) else ''}"
