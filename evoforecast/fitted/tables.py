"""Forecasts as tables, on the data's own time steps and in its units."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from evoforecast._utils.notes import say
from evoforecast.data.series import Windows
from evoforecast.data.series.local_clock import Coverage
from evoforecast.data.series.windows import same_phase
from evoforecast.fitted.explanation import explain_forecast
from evoforecast.fitted.outages import Lasts, outages_of, predict_through_outage
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.request import Request
from evoforecast.fitted.retasking import retasked
from evoforecast.selection.span import Columns, series_column


def joined(tables: Mapping[Any, pd.DataFrame]) -> pd.DataFrame:
    """Put each series' table below the last, with `series` as the first column. A table under None has all."""
    if None in tables:
        return tables[None]
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


def _beyond_horizon(windows: Windows, columns: np.ndarray, day: int) -> np.ndarray:
    """A skipped hour carries the last steps beyond the horizon. They go on from its end as the last day did."""
    last = windows.horizon - 1
    day_before = windows.target(same_phase(np.r_[last, columns] + 1 + windows.gap, day))
    return np.where(columns > last, day_before[:, 1:] - day_before[:, :1], 0)


def _table_at_origin(
    model: SeriesModel, windows: Windows, values: Columns, drivers: Columns, request: Request
) -> pd.DataFrame:
    history, rows, steps = model.history, windows.series_rows, request.steps_of(model.task)
    horizon = len(steps)
    series, truth = history.series, history.truth
    coverage = Coverage.of(series, truth, windows.origins[:1], horizon, steps.start - 1)
    count = int(coverage.covered.sum()) if request.whole_days and horizon % series.day == 0 else horizon
    if count != horizon:
        say(f"The clocks change within the horizon, so its whole local days have {count} steps.")
    positions = coverage.positions[0, :count]
    columns = coverage.columns[0, :count] + steps.start - 1 - windows.gap
    within, shift = np.clip(columns, 0, windows.horizon - 1), _beyond_horizon(windows, columns, truth.day)
    made = {key: history.in_units(column[:, within] + shift, rows) for key, column in values.items()}
    if drivers:
        zero = truth.in_units(np.zeros(shift.shape), rows)
        parts = {key: truth.in_units(column[:, within], rows) - zero for key, column in drivers.items()}
        made |= {"baseline": made["forecast"] - sum(parts.values())} | parts
    times = series.extended(int(positions[-1]) + 1 - len(series)).times
    keys = series_column(series, rows.repeat(count)) | {
        "model": model.ensemble.name,
        "origin": times[coverage.origins[0]],
        "time": times[np.tile(positions, len(rows))],
        "step": np.tile(np.arange(1, count + 1), len(rows)),
    }
    return pd.DataFrame(keys | {key: column.ravel() for key, column in made.items()})


def _columns(model: SeriesModel, windows: Windows, lasts: Lasts, request: Request) -> tuple[Columns, Columns]:
    """The forecast with its quantiles and, if they are asked for, its drivers."""
    if lasts:
        prediction = predict_through_outage(model, windows, lasts)
    else:
        prediction, _ = model.predict(windows, model.member_forecasts(windows))
    drivers = explain_forecast(model, windows) if request.explain else {}
    if drivers and model.ensemble.correction:
        drivers["from recent errors"] = prediction.point - prediction.mixed_in - prediction.uncorrected
    if drivers and model.ensemble.mixture:
        drivers["from members mixed in"] = np.asarray(prediction.mixed_in)
    return model.ensemble.columns(prediction, request.quantiles or model.levels), drivers


def forecast_table(model: SeriesModel, rows: np.ndarray, request: Request, is_short: bool) -> pd.DataFrame:
    """Forecast each of the series in `rows` from its origin. A horizon of whole days covers whole local days.

    `is_short` says that the known covariates of some do not reach through the horizon.
    """
    origins, steps = model.history.origins[rows], request.steps_of(model.task)
    request = request.model_copy(update={"gap": steps.start - 1, "horizon": len(steps)})
    if steps.start <= model.task.gap:
        model = retasked(model, steps, int(origins.max()))
    every, model = model.windows(origins, rows), model.for_origin(int(origins.max()))
    tables = []
    for lasts, places in outages_of(model, every).items() if is_short else [((), range(len(rows)))]:
        windows = every.select(np.array(places))
        made = _columns(model, windows, lasts, request)
        for origin in np.unique(windows.origins):
            chosen = windows.origins == origin
            values, drivers = ({key: column[chosen] for key, column in columns.items()} for columns in made)
            tables.append(_table_at_origin(model, windows.select(chosen), values, drivers, request))
    if behind := int((origins < origins.max()).sum()):
        say(f"{behind} series end before the others, and each is forecast from its own end.")
    return pd.concat(tables, ignore_index=True)
