"""Forecasting beyond the end of the data."""

from evoforecast.execution import Failure, attempt
from evoforecast.pipeline.context import RunContext
from evoforecast.runs.champion import Champion
from evoforecast.runs.explanation import overall_drivers
from evoforecast.runs.forecasting import write_forecast_tables
from evoforecast.runs.saved_model import SavedModel


def write_forecast(context: RunContext) -> dict[str, float]:
    """From the model as stored, so that `predict` gives exactly the same. Returns what drives its forecasts."""
    model = SavedModel.load(context.folder)
    champion = Champion(model, model.history)
    drivers = {} if context.cut_short else attempt(overall_drivers, champion)
    if isinstance(drivers, Failure):
        context.notes.append(f"What drives the champion's forecasts could not be measured. {drivers.reason}")
        drivers = {}
    write_forecast_tables(context.folder, champion, context.notes)
    return drivers
