"""Training a run's champion on newer data, without a search, into a new run."""

import shutil
import time
from pathlib import Path

from evoforecast._utils.execution import Workers
from evoforecast._utils.settings import Json
from evoforecast.data.series import Panel
from evoforecast.data.series.periods import zone_name
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel, about
from evoforecast.fitted.new_data import NewData
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.tables import joined
from evoforecast.fitted.updating import update_model
from evoforecast.runs.backtest.profile import recent_values
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import LOCK, MANIFEST, Status
from evoforecast.runs.model_files import save_part
from evoforecast.runs.outputs import finish, forecast_tables
from evoforecast.runs.results import Results

_RENEWED = (LOCK, MANIFEST, "forecast.csv", "periods.csv", "paths.csv", "daily.csv", "report.html")


def _copy_results(old: Path, new: Path) -> None:
    """The search and the backtest stay those of the run that chose the champion."""
    new.mkdir(parents=True, exist_ok=True)
    for path in old.iterdir():
        if path.is_file() and path.name not in _RENEWED:
            shutil.copyfile(path, new / path.name)


def _manifest(old: Contents, notes: list[str]) -> Json:
    # With this count in its settings, `run` never takes the folder for that of a search.
    settings = old.manifest["settings"] | {"updates": old.manifest["settings"].get("updates", 0) + 1}
    made = {"settings": settings, "versions": library_versions(), "hardware": hardware()}
    return old.manifest | made | {"notes": list(dict.fromkeys(notes))}


def _save_part(
    old: Results, model: SeriesModel, review: Json, folder: Path, notes: list[str], seconds: float
) -> Contents:
    series, notes = model.history.series, [*review["sentences"], *notes]
    _copy_results(old.folder, folder)
    save_part(model, folder, notes)
    tables = forecast_tables(model, notes)
    recent = {} if isinstance(series, Panel) else {"recent": recent_values(series, model.task.horizon)}
    manifest = _manifest(old.contents, notes) | {"data_hash": series.fingerprint(), "seconds": seconds}
    return Contents(manifest, old.analysis | recent | {"update": review}, tables, earlier=old.contents)


def update_into(
    old: Results, model: FittedModel, new: NewData, folder: Path, workers: Workers, notes: list[str]
) -> None:
    """Write the updated run into an empty folder. A series without new rows is carried over as it is."""
    started = time.monotonic()
    model, reviews = update_model(model, new, old.leaderboard, workers, notes)
    seconds = round(time.monotonic() - started, 1)
    if None in reviews:
        contents = _save_part(old, model.parts[None], reviews[None], folder, notes, seconds)
    else:
        _copy_results(old.folder, folder)
        parts, forecasts = dict(old.contents.parts), {}
        for name, series in old.series.items():
            part, part_folder = Results(series.folder, parts[name]), folder / series.folder.name
            if name not in reviews:
                shutil.copytree(part.folder, part_folder)
                continue
            parts[name] = _save_part(part, model.parts[name], reviews[name], part_folder, [], seconds)
            finish(Results(part_folder, parts[name]), Status.COMPLETE)
            notes += about(name, parts[name].manifest["notes"])
            if (table := parts[name].table("forecast")) is not None:
                forecasts[name] = table
        manifest = _manifest(old.contents, notes) | {"timezone": zone_name(next(iter(new.values())).series.times.tz)}
        contents = Contents(manifest, None, dict.fromkeys(Scenarios._fields), parts, old.contents)
        contents.tables["forecast"] = joined(forecasts) if forecasts else None
    if (model.reconciler or None not in reviews) and (forecast := contents.table("forecast")) is not None:
        forecast = model.reconciler.apply(forecast, contents.manifest["notes"]) if model.reconciler else forecast
        contents.tables |= scenarios_of(model, forecast, [])._asdict()
    finish(Results(folder, contents), Status.COMPLETE)
