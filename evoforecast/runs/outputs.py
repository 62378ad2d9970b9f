"""What a run and an update both write: the forecast beyond the data, the report and the manifest."""

from collections.abc import Callable

import pandas as pd

from evoforecast._utils.notes import collecting, say_failure
from evoforecast._utils.wording import quoted
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.serving import at_usual_origins, forecast_after
from evoforecast.runs.backtest.breakdown import daily_figures
from evoforecast.runs.folder import Status
from evoforecast.runs.inventory import seal
from evoforecast.runs.results import Results

WriteReport = Callable[[Results], None]


def _daily_table(model: SeriesModel, forecast: pd.DataFrame) -> pd.DataFrame | None:
    """Return each whole day's mean, peak and energy, for one series of sub-daily data."""
    series = model.history.series
    if series.day == 1 or series.count > 1:
        return None
    extended = series.extended(model.task.reach + series.day)
    daily = daily_figures(extended, extended.times.get_indexer(forecast["time"]), forecast["forecast"].to_numpy())
    return daily.reset_index() if len(daily) else None


def forecast_tables(part: SeriesModel) -> dict[str, pd.DataFrame | None]:
    """Return the tables `forecast`, `periods`, `paths` and `daily`. Each is None where it cannot be made."""
    model = FittedModel({None: part.named(None)})
    with collecting():
        at_origins = at_usual_origins(model, model.names)
    if all(lacking := [at_origins.lacking_covariates(name) for name in model.names]):
        # Data that simply ends is no failed feed, and its run is made for the backtest.
        say_failure(
            f"There is no forecast.csv. The known covariates {quoted(lacking[0])} are needed for {part.task.reach} "
            f"steps after {part.history.series.last_time}. Give them to predict, as rows with an empty target."
        )
        return dict.fromkeys([*Scenarios._fields, "daily"])
    model, forecast = forecast_after(model)
    return scenarios_of(model, forecast)._asdict() | {"daily": _daily_table(model.parts[None], forecast)}


def finish(run: Results, status: Status, write_report: WriteReport) -> None:
    """Write the results that are in memory, then the report, and last the manifest that declares them whole."""
    run.contents.write(run.folder)
    write_report(run)
    run.manifest["status"] = status
    seal(run.folder, run.manifest)
