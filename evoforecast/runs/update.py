"""Training a run's champion on newer data, without a search, into a new run."""

import shutil
import time
from pathlib import Path

from evoforecast._utils.execution import Workers
from evoforecast._utils.notes import Note, collecting
from evoforecast._utils.settings import Json
from evoforecast.data.history import Name
from evoforecast.data.series.periods import zone_name
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.observing import Observation
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.review import Review
from evoforecast.fitted.scenarios import scenarios_of
from evoforecast.fitted.serving import update_model
from evoforecast.fitted.tables import joined
from evoforecast.runs.backtest.profile import recent_values
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import MANIFEST, Status, read_json, stored_notes
from evoforecast.runs.inventory import checked
from evoforecast.runs.model_files import save_part
from evoforecast.runs.outputs import WriteReport, finish, forecast_tables
from evoforecast.runs.results import Results

_RENEWED = (MANIFEST, "forecast.csv", "periods.csv", "paths.csv", "daily.csv", "report.html")


def _copy_results(old: Path, new: Path) -> None:
    """The search and the backtest stay those of the run that chose the champion."""
    new.mkdir(parents=True, exist_ok=True)
    manifest = read_json(old / MANIFEST)
    for path in old.iterdir():
        if path.is_file() and path.name not in _RENEWED and not path.name.startswith("."):
            shutil.copyfile(checked(old, manifest, path.name), new / path.name)


def _manifest(old: Contents, notes: list[Note]) -> Json:
    # With this count in its settings, `run` never takes the folder for that of a search.
    settings = old.manifest["settings"] | {"updates": old.manifest["settings"].get("updates", 0) + 1}
    made = {"settings": settings, "versions": library_versions(), "hardware": hardware()}
    return old.manifest | made | stored_notes(notes)


def _save_part(old: Results, model: SeriesModel, review: Review, folder: Path, seconds: float) -> Results:
    series = model.history.series
    _copy_results(old.folder, folder)
    with collecting() as notes:
        save_part(model, folder)
        tables = forecast_tables(model)
    recent = {"recent": recent_values(series, model.task.horizon)} if series.count == 1 else {}
    manifest = _manifest(old.contents, review.sentences + notes) | {
        "data_hash": series.fingerprint(),
        "seconds": seconds,
    }
    judged = {key: value for key, value in vars(review).items() if review.origins or key == "sentences"}
    return Results(folder, Contents(manifest, old.analysis | recent | {"update": judged}, tables, earlier=old.contents))


def _save_parts(
    old: Results,
    model: FittedModel,
    reviews: dict[Name, Review],
    folder: Path,
    seconds: float,
    write_report: WriteReport,
) -> Results:
    """A series without new rows is carried over as it is."""
    _copy_results(old.folder, folder)
    parts, forecasts, notes = dict(old.contents.parts), {}, []
    for name, series in old.series.items():
        if name not in reviews:
            shutil.copytree(series.folder, folder / series.folder.name)
            continue
        earlier = Results(series.folder, parts[name])
        run = _save_part(earlier, model.parts[name], reviews[name], folder / series.folder.name, seconds)
        finish(run, Status.COMPLETE, write_report)
        parts[name] = run.contents
        notes += [note.about(name) for note in run.notes]
        if run.forecast is not None:
            forecasts[name] = run.forecast
    zone = zone_name(model.parts[next(iter(reviews))].history.series.times.tz)
    tables = dict.fromkeys(Scenarios._fields) | {"forecast": joined(forecasts) if forecasts else None}
    return Results(
        folder, Contents(_manifest(old.contents, notes) | {"timezone": zone}, None, tables, parts, old.contents)
    )


def update_into(
    old: Results, model: FittedModel, new: Observation, folder: Path, workers: Workers, write_report: WriteReport
) -> Results:
    """Refit the model with the new rows, and return the run that `finish` will write into an empty folder."""
    started = time.monotonic()
    model, reviews = update_model(model, new, old.leaderboard, workers)
    seconds = round(time.monotonic() - started, 1)
    if None in reviews:
        run = _save_part(old, model.parts[None], reviews[None], folder, seconds)
    else:
        run = _save_parts(old, model, reviews, folder, seconds, write_report)
    if (model.reconciler or None not in reviews) and (forecast := run.contents.table("forecast")) is not None:
        forecast = model.reconciler.apply(forecast) if model.reconciler else forecast
        run.contents.tables |= scenarios_of(model, forecast)._asdict()
    return run
