"""What a run and an update both write: the forecast beyond the data, the report and the manifest."""

import pandas as pd

from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.checking import checked_forecast
from evoforecast.fitted.model import FittedModel, MissingCovariates
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.tables import daily_table
from evoforecast.report import write_report
from evoforecast.runs.folder import MANIFEST, Status, write_json
from evoforecast.runs.results import Results


def forecast_tables(model: SeriesModel, notes: list[str]) -> dict[str, pd.DataFrame | None]:
    """Return the tables `forecast`, `periods`, `paths` and `daily`. Each is None where it cannot be made."""
    try:
        model_now, forecast = checked_forecast(FittedModel({None: model}), None, notes)
    except MissingCovariates as error:
        notes.append(f"There is no forecast.csv. {error}")
        return dict.fromkeys([*Scenarios._fields, "daily"])
    return scenarios_of(model_now, forecast, notes)._asdict() | {"daily": daily_table(model_now.parts[None], forecast)}


def finish(run: Results, status: Status) -> None:
    """Write the results that are in memory, then the report, and last the manifest that declares them whole."""
    run.contents.write(run.folder)
    write_report(run)
    run.manifest["status"] = status
    write_json(run.folder / MANIFEST, run.manifest)
