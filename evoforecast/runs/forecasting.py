"""A saved model's forecast from the end of a series."""

from dataclasses import replace

import numpy as np
import pandas as pd

from evoforecast.committees import combine
from evoforecast.evaluation.backtest import forecast_at
from evoforecast.evaluation.intervals import bounds
from evoforecast.presets.registry import code_of
from evoforecast.runs.caveats import caveats
from evoforecast.runs.saved_model import SavedModel
from evoforecast.series import Series, Windows
from evoforecast.series.local_clock import Coverage, on_local_clock
from evoforecast.series.windows import same_phase, weekdays_of


def _view(model: SavedModel, series: Series) -> Series:
    return on_local_clock(series) if model.local_clock else series


def missing_covariates(model: SavedModel, series: Series) -> list[str]:
    """Known covariates that do not reach the end of the horizon."""
    view = _view(model, series)
    last = len(view) + model.horizon - 1
    # A horizon may end in an hour that the clocks skip.
    last = (
        int(series.extended(2 * model.horizon).times.searchsorted(view.extended(model.horizon).times[last], "right"))
        - 1
    )
    return [name for name, values in series.known.items() if np.isnan(values[max(last, len(series)) :]).all()]


def _member_forecasts(model: SavedModel, inputs: Series, notes: list[str]) -> dict[str, np.ndarray]:
    origin, trained_on = np.array([len(inputs) - 1]), _view(model, model.history)
    forecasts = {}
    for name, saved in model.members.items():
        member = saved.build()
        if saved.code and saved.code != code_of(saved.kind):
            notes.append(f"The code of '{saved.kind}' has changed since the run, so its intervals may not hold.")
        steps_since_fit = len(inputs) - 1 - int(inputs.times.searchsorted(trained_on.times[saved.rows - 1]))
        if member.tied_to_time_of_day and steps_since_fit % np.gcd(saved.task.stride, inputs.day):
            member.fit(inputs.head(len(inputs)))
            notes.append(f"The data ends at another time of day than '{name}' knows, so it was fitted again.")
        forecasts[name] = forecast_at(member, inputs, origin)
    return forecasts


def _on_real_steps(forecast: np.ndarray, columns: np.ndarray, inputs: Series) -> np.ndarray:
    """A skipped hour carries the last steps beyond the horizon. They go on from its end as the last day did."""
    last = len(forecast) - 1
    within = np.clip(columns, 0, last)
    if columns.max() <= last:
        return forecast[within]
    window = Windows.at(inputs, [len(inputs) - 1], 1)
    [day_before] = window.target(same_phase(np.r_[last, columns] + 1, inputs.day))
    return forecast[within] + np.where(columns > last, day_before[1:] - day_before[0], 0)


def forecast_from(model: SavedModel, series: Series, notes: list[str]) -> pd.DataFrame:
    """The steps that follow `series`, with intervals. A horizon of whole days covers whole local days."""
    view, horizon = _view(model, series), model.horizon
    inputs = replace(view, y=model.cleaner.clean(view.y).values) if model.cleaner else view
    origin = np.array([len(view) - 1])
    [forecast] = combine(model.combiner, _member_forecasts(model, inputs, notes), weekdays_of(view, origin, horizon))
    coverage = Coverage.of(series, view, origin, horizon)
    count = int(coverage.covered.sum()) if horizon % series.day == 0 else horizon
    if count != horizon:
        notes.append(f"The clocks change within the horizon, so its whole local days have {count} steps.")
    columns = coverage.columns[0, :count]
    values = _on_real_steps(forecast, columns, inputs)
    times = series.extended(count).times[len(series) - 1 : len(series) + count]
    notes += caveats(series, count)
    table = {"model": model.name, "origin": times[0], "time": times[1:], "step": np.arange(1, count + 1)}
    widths = model.half_widths[:, np.clip(columns, 0, horizon - 1)]
    return pd.DataFrame(table | {"forecast": values} | bounds(values, widths))
