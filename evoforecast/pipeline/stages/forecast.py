"""Forecasting beyond the end of the data."""

import numpy as np

from evoforecast.evaluation.breakdown import daily_figures
from evoforecast.pipeline.context import RunContext
from evoforecast.runs.forecasting import forecast_from, missing_covariates
from evoforecast.runs.saved_model import SavedModel
from evoforecast.storage import write_csv


def write_forecast(context: RunContext) -> None:
    """From the model as stored, so that `predict` gives exactly the same."""
    model, series = SavedModel.load(context.folder), context.plan.loaded.series
    if missing := missing_covariates(model, series):
        context.notes.append(
            f"There is no forecast.csv: the known covariates {missing} are needed for {model.horizon} steps after the "
            "last value. Add them as rows with an empty target, and use 'evoforecast predict'."
        )
        return
    forecast = forecast_from(model, series, context.notes)
    write_csv(context.folder / "forecast.csv", forecast)
    if series.day > 1:
        positions = len(series) + np.arange(len(forecast))
        daily = daily_figures(series.extended(len(forecast)), positions, forecast["forecast"].to_numpy())
        if len(daily):
            write_csv(context.folder / "daily.csv", daily.reset_index())
