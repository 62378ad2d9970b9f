"""Forecasts as tables, on the data's own time steps and in its units."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.data.history import History
from evoforecast.data.series import Panel, Series, Windows
from evoforecast.data.series.local_clock import Coverage
from evoforecast.data.series.windows import same_phase
from evoforecast.fitted.explanation import explain_forecast
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.contract.forecaster import Task
from evoforecast.runs.backtest.breakdown import daily_figures

Columns = dict[str, np.ndarray]


def joined(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Put each series' table below the last, with `series` as the first column. A table under None has all."""
    if None in tables:
        return tables[None]
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


@dataclass(frozen=True)
class Span:
    """The origins of a validation or test span, from which every series is forecast.

    Its arrays are series x origins x steps.
    """

    history: History
    task: Task
    origins: np.ndarray

    @cached_property
    def coverage(self) -> Coverage:
        """The time steps that the forecasts stand for."""
        return Coverage.of(self.history.series, self.history.truth, self.origins, self.task.horizon, self.task.gap)

    @cached_property
    def actual(self) -> np.ndarray:
        """The original values. In a panel, a series is not scored before its warm-up."""
        has_begun = self.origins >= self.history.truth.first_origins[:, None]
        return np.where(has_begun[..., None], self.coverage.actuals(self.history.series), np.nan)

    def by_series(self, values: np.ndarray) -> np.ndarray:
        """Reshape windows x steps to series x origins x steps."""
        return values.reshape(self.history.series.count, -1, values.shape[-1])

    def in_units(self, values: np.ndarray) -> np.ndarray:
        """Lay out forecasts, which are windows x steps on the members' scale, like `actual`."""
        return self.coverage.take(self.history.in_units(self.by_series(values), np.arange(self.history.series.count)))

    def table(self, name: str, actual: np.ndarray, columns: Columns) -> pd.DataFrame:
        """Return one row for each series, origin and step."""
        series, coverage = self.history.series, self.coverage
        shown = np.broadcast_to(coverage.covered & (coverage.positions < len(series)), actual.shape)
        if isinstance(series, Panel):
            shown = shown & np.isfinite(actual).any(axis=-1, keepdims=True)
        rows, origins, steps = np.nonzero(shown)
        keys = _series_column(series, rows) | {
            "model": name,
            "origin": series.times[coverage.origins[origins]],
            "time": series.times[coverage.positions[origins, steps]],
            "step": steps + 1,
            "actual": actual[shown],
        }
        return pd.DataFrame(keys | {key: values[shown] for key, values in columns.items()})


def _series_column(series: Series, rows: np.ndarray) -> dict[str, object]:
    return {"series": pd.Index(series.names)[rows]} if isinstance(series, Panel) else {}


def _beyond_horizon(windows: Windows, columns: np.ndarray, day: int) -> np.ndarray:
    """A skipped hour carries the last steps beyond the horizon. They go on from its end as the last day did."""
    last = windows.horizon - 1
    day_before = windows.target(same_phase(np.r_[last, columns] + 1 + windows.gap, day))
    return np.where(columns > last, day_before[:, 1:] - day_before[:, :1], 0)


def _table_at_origin(
    model: SeriesModel, windows: Windows, values: Columns, drivers: Columns, notes: list[str]
) -> pd.DataFrame:
    history, rows, horizon = model.history, windows.series_rows, windows.horizon
    series, truth = history.series, history.truth
    coverage = Coverage.of(series, truth, windows.origins[:1], horizon, windows.gap)
    count = int(coverage.covered.sum()) if horizon % series.day == 0 else horizon
    if count != horizon:
        notes.append(f"The clocks change within the horizon, so its whole local days have {count} steps.")
    columns, positions = coverage.columns[0, :count], coverage.positions[0, :count]
    within, shift = np.clip(columns, 0, horizon - 1), _beyond_horizon(windows, columns, truth.day)
    made = {key: history.in_units(column[:, within] + shift, rows) for key, column in values.items()}
    if drivers:
        zero = truth.in_units(np.zeros(shift.shape), rows)
        parts = {key: truth.in_units(column[:, within], rows) - zero for key, column in drivers.items()}
        made |= {"baseline": made["forecast"] - sum(parts.values())} | parts
    times = series.extended(int(positions[-1]) + 1 - len(series)).times
    keys = _series_column(series, rows.repeat(count)) | {
        "model": model.ensemble.name,
        "origin": times[coverage.origins[0]],
        "time": times[np.tile(positions, len(rows))],
        "step": np.tile(np.arange(1, count + 1), len(rows)),
    }
    return pd.DataFrame(keys | {key: column.ravel() for key, column in made.items()})


def forecast_table(model: SeriesModel, rows: np.ndarray, notes: list[str], explain: bool = False) -> pd.DataFrame:
    """Forecast each of the series in `rows` from its last value. A horizon of whole days covers whole local days."""
    windows = model.windows(model.history.truth.last_observed[rows], rows)
    model = model.for_origin(int(windows.origins.max()), notes)
    prediction, _ = model.predict(windows, model.member_forecasts(windows, notes))
    values = model.ensemble.columns(prediction, model.levels)
    drivers = explain_forecast(model, windows, notes) if explain else {}
    if drivers and model.ensemble.correction:
        drivers["from recent errors"] = prediction.point - prediction.uncorrected
    tables = []
    for origin in np.unique(windows.origins):
        chosen = windows.origins == origin
        selected = [{key: column[chosen] for key, column in columns.items()} for columns in (values, drivers)]
        tables.append(_table_at_origin(model, windows.select(chosen), selected[0], selected[1], notes))
    return pd.concat(tables, ignore_index=True)


def daily_table(model: SeriesModel, forecast: pd.DataFrame) -> pd.DataFrame | None:
    """Return each whole day's mean, peak and energy, for one series of sub-daily data."""
    series = model.history.series
    if series.day == 1 or isinstance(series, Panel):
        return None
    extended = series.extended(model.task.gap + model.task.horizon + series.day)
    daily = daily_figures(extended, extended.times.get_indexer(forecast["time"]), forecast["forecast"].to_numpy())
    return daily.reset_index() if len(daily) else None
