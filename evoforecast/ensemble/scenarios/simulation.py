"""From a table of forecasts to sample paths, the sums and maxima of whole periods, and the chance of the peak."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.limits import Limit
from evoforecast._utils.memory import require_memory
from evoforecast._utils.notes import say
from evoforecast.data.series import runs
from evoforecast.data.series.forecast import interpolate
from evoforecast.data.series.hierarchy import Hierarchy
from evoforecast.ensemble.quantiles.columns import EDGES
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.ensemble.scenarios.copula import Copula
from evoforecast.ensemble.scenarios.whole_periods import Period, whole_periods

FEWEST_PATHS = 400
"""Periods rest on at least so many, whatever number is written."""
BYTES_PER_PATH_VALUE = 120
CENTRAL_SUMS = (0.25, 0.5, 0.75)
"""Outside these quantiles of the paths' sums, the sum of the steps' forecasts gives way to the middle one."""
NO_SERIES = ""
"""The name of a series that is alone."""


class Scenarios(NamedTuple):
    """The forecasts with `peak_chance`, the periods, and the paths. What was not asked for is None."""

    forecast: pd.DataFrame
    periods: pd.DataFrame | None = None
    paths: pd.DataFrame | None = None


def refuse_too_many_paths(paths: int | None, values: int) -> None:
    """Raise an `InputError` if so many paths of so many values would not fit in memory."""
    count, what = (paths or 0) * values, f"{paths or 0:,} paths of {values:,} values each"
    Limit.PATH_VALUES.check(count, what)
    require_memory(BYTES_PER_PATH_VALUE * count, what, Limit.PATH_VALUES.advice)


@dataclass(frozen=True)
class Simulation:
    """Draws paths that keep each step's quantiles, and the way errors go together.

    Attributes:
        copula: The past errors.
        freq: The step.
        bounds: Each series' lowest and highest value, by name.
        per: The periods to sum up, if any.
        paths: How many paths to give out, if any.
        hierarchy: The parts of each sum. Its paths are the sum of theirs.
    """

    copula: Copula
    freq: str
    bounds: Mapping[str, Sequence[float]]
    per: Period | None
    paths: int | None
    hierarchy: Hierarchy = field(default_factory=dict)

    def of(self, forecast: pd.DataFrame) -> Scenarios:
        """Simulate a table like `forecast.csv`, or one model's rows of a backtest."""
        refuse_too_many_paths(self.paths, len(forecast))
        table = forecast.reset_index(drop=True).drop(columns="peak_chance", errors="ignore")
        names = table["series"].to_numpy(object) if "series" in table else np.full(len(table), NO_SERIES, object)
        forecast_ids = table.groupby([names, "origin"], sort=False).ngroup().to_numpy()
        summary = _PeriodSummary(table, forecast_ids, self.freq, self.per) if self.per else None
        kept = np.empty((len(table), self.paths or 0))
        for rows, paths in self._draws(table, names):
            kept[rows] = paths[..., : kept.shape[1]]
            if summary:
                summary.add(rows, paths)
        paths_table = _paths_table(table, kept) if self.paths else None
        if summary is None:
            return Scenarios(table, None, paths_table)
        if summary.has_skewed_sums:
            say(
                "The steps' forecasts are medians, and here their sum lies far from the likely sum of a period. Such a "
                "period's forecast is the median of its paths, and so is not the sum of its steps' forecasts."
            )
        return Scenarios(table.assign(peak_chance=summary.peak_chance), summary.table(), paths_table)

    def _draws(self, table: pd.DataFrame, names: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each origin, its rows as series x steps, and their values as series x steps x paths."""
        columns = {0.5: "forecast"} | {level: name for name, level in (EDGES | levels_in(table.columns)).items()}
        levels, count = sorted(columns), max(self.paths or 0, FEWEST_PATHS)
        quantiles = np.sort(table[[columns[level] for level in levels]].to_numpy(float), axis=1)
        wanted = (np.arange(count) + 0.5) / count
        for origin, flat_rows in table.groupby("origin").indices.items():
            rows = flat_rows.reshape(len(set(names[flat_rows])), -1)
            present = names[rows[:, 0]]
            order = self.copula.draw(present, pd.Timestamp(origin), rows.shape[1], count).argsort(axis=-1)
            paths = np.empty(order.shape)
            np.put_along_axis(paths, order, interpolate(quantiles[rows], levels, wanted.tolist()), axis=-1)
            low, high = np.array([self.bounds[name] for name in present]).T[..., None, None]
            yield rows, self._with_sums(np.clip(paths, low, high), present.tolist())

    def _with_sums(self, paths: np.ndarray, names: list[str]) -> np.ndarray:
        places = {name: place for place, name in enumerate(names)}
        for name, parts in self.hierarchy.items():
            if name in places and set(parts) <= set(places):
                paths[places[name]] = paths[[places[part] for part in parts]].sum(axis=0)
        return paths


def _paths_table(forecast: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    paths, rows = np.divmod(np.arange(values.size), len(values))
    series = {"series": forecast["series"].array[rows]} if "series" in forecast else {}
    return pd.DataFrame(series | {"path": paths + 1, "time": forecast["time"].array[rows], "value": values.T.ravel()})


class _PeriodSummary:
    """Gathers the whole periods' statistics, origin by origin."""

    def __init__(self, table: pd.DataFrame, forecast_ids: np.ndarray, freq: str, per: Period) -> None:
        self._table = table
        self._starts = whole_periods(pd.DatetimeIndex(table["time"]), forecast_ids, freq, per)
        self._codes = pd.factorize(self._starts)[0]
        self._levels = EDGES | levels_in(table.columns)
        self._point = table["forecast"].to_numpy()
        self._actual = table["actual"].to_numpy() if "actual" in table else np.full(len(table), np.nan)
        self._first_rows: list[int] = []
        self._values: list[np.ndarray] = []
        self.has_skewed_sums = False
        self.peak_chance = np.full(len(table), np.nan)

    def add(self, rows: np.ndarray, paths: np.ndarray) -> None:
        codes = self._codes[rows[0]]
        for code in np.unique(codes[codes >= 0]):
            [(start, stop)] = runs(codes == code)
            within, values = rows[:, start:stop], paths[:, start:stop]
            maxima = values.max(axis=1)
            is_peak = values == maxima[:, None]
            self.peak_chance[within] = (is_peak / is_peak.sum(axis=1, keepdims=True)).mean(axis=-1)
            # The sum's forecast is that of the steps, so that the tables add up. A maximum lies above the steps'.
            points = np.column_stack([self._point[within].sum(axis=1), np.median(maxima, axis=-1)])
            actual = np.column_stack([self._actual[within].sum(axis=1), self._actual[within].max(axis=1)])
            sums = values.sum(axis=1)
            low, middle, high = np.quantile(sums, CENTRAL_SUMS, axis=-1)
            is_off = (points[:, 0] < low) | (points[:, 0] > high)
            points[:, 0], self.has_skewed_sums = (
                np.where(is_off, middle, points[:, 0]),
                self.has_skewed_sums or is_off.any(),
            )
            quantiles = np.quantile(np.stack([sums, maxima], axis=1), list(self._levels.values()), axis=-1)
            self._first_rows += within[:, 0].repeat(2).tolist()
            self._values.append(np.vstack([actual[None], points[None], quantiles]).reshape(len(quantiles) + 2, -1).T)

    def table(self) -> pd.DataFrame:
        names = ["actual", "forecast", *self._levels]
        values = pd.DataFrame(np.vstack([np.empty((0, len(names))), *self._values]), columns=names)
        for name, level in self._levels.items():
            if not EDGES["lower_80"] < level < EDGES["upper_80"]:  # The intervals always hold the forecast.
                values[name] = (np.minimum if level < 0.5 else np.maximum)(values[name], values["forecast"])
        keys = self._table.filter(["series", "model", "origin"]).assign(time=self._starts).iloc[self._first_rows]
        keys = keys.assign(statistic=np.resize(["sum", "max"], len(keys)))
        table = pd.concat([keys, values.set_axis(keys.index)], axis=1).sort_index(kind="stable")
        return table.drop(columns=[] if "actual" in self._table else ["actual"]).reset_index(drop=True)
