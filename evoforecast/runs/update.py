"""Training a run's champion on newer data, without a search, into a new run."""

import shutil
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.evaluation.profile import recent_values
from evoforecast.execution import Failure, Workers
from evoforecast.models.contract.forecaster import Learned
from evoforecast.runs.adding_up import AddingUp
from evoforecast.runs.champion import Champion
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import ANALYSIS, LOCK, MANIFEST, WORK, Status, write_json
from evoforecast.runs.forecasting import write_forecast_tables
from evoforecast.runs.new_data import NewData
from evoforecast.runs.result import Run, stacked
from evoforecast.runs.review import review
from evoforecast.runs.saved_model import MODEL, SavedMember, SavedModel, rows_to_fit
from evoforecast.series import Panel, Series
from evoforecast.settings import Json
from evoforecast.storage import write_csv

_RENEWED = (MODEL, WORK, LOCK, MANIFEST, "forecast.csv", "daily.csv", "report.html")


def _refit(history: Series, is_warm: bool, saved: SavedMember) -> Learned:
    model = saved.build()
    (model.refit if is_warm else model.fit)(history)
    return model.learned


def _refitted(champion: Champion, workers: Workers) -> dict[str, SavedMember]:
    model = champion.model
    rows = rows_to_fit(champion.inputs, champion.task, champion.fitted_rows)
    same_start = champion.series.times[0] == model.history.times[0] and champion.series.count == model.history.count
    same_time_of_day = (rows - champion.fitted_rows) % champion.inputs.origin_spacing(champion.task.stride) == 0
    titles, members = list(model.members), dict(model.members)
    history = champion.inputs.head(rows)
    workers.share(history)
    for number, learned, _ in workers.map(
        partial(_refit, history, same_start and same_time_of_day), list(members.values())
    ):
        if isinstance(learned, Failure):
            raise InputError(f"'{titles[number]}' could not be trained on the newer data. {learned.reason}")
        members[titles[number]] = replace(members[titles[number]], learned=learned, rows=rows)
    return members


def _copy_results(old: Path, new: Path) -> None:
    """The search and the backtest stay those of the run that chose the champion."""
    new.mkdir(parents=True, exist_ok=True)
    for path in old.iterdir():
        if path.is_file() and path.name not in _RENEWED:
            shutil.copyfile(path, new / path.name)


def _finish(old: Run, folder: Path, changes: Json) -> None:
    # With this count in its settings, `run` never takes the folder for that of a search.
    settings = old.settings | {"updates": old.settings.get("updates", 0) + 1}
    made = {"status": Status.COMPLETE, "settings": settings, "versions": library_versions(), "hardware": hardware()}
    write_json(folder / MANIFEST, old.manifest | made | changes)


def _update_one(
    old: Run, model: SavedModel, series: Series, memories: Json, folder: Path, workers: Workers, notes: list[str]
) -> None:
    started, champion = time.monotonic(), Champion(model, series)
    replayed, calibration, correction = champion.replay(np.arange(series.count))
    found = review(old, champion, replayed)
    updated = replace(
        model,
        members=_refitted(champion, workers),
        history=series,
        bounds=champion.bounds,
        calibration=calibration,
        correction=correction and correction.after_refit(champion.fitted_rows, len(champion.truth)),
        scales=champion.truth.scales_by_name,
        **memories,
    )
    _copy_results(old.folder, folder)
    updated.save(folder)
    notes = [*found["sentences"], *notes]
    write_forecast_tables(folder, Champion(updated, series), notes)
    recent = {} if isinstance(series, Panel) else {"recent": recent_values(series, model.horizon)}
    write_json(folder / ANALYSIS, old.analysis | recent | {"update": found})
    seconds = round(time.monotonic() - started, 1)
    _finish(old, folder, {"data_hash": series.fingerprint(), "seconds": seconds, "notes": notes})


def _update_each(new: NewData, folder: Path, workers: Workers, notes: list[str]) -> None:
    """A series without new rows is carried over as it is."""
    _copy_results(new.run.folder, folder)
    forecasts: dict[str, pd.DataFrame | None] = {}
    for name, part in new.run.series.items():
        old, own = Run(part.folder), folder / part.folder.name
        if name not in new.series:
            shutil.copytree(old.folder, own)
            continue
        model = new.model_of(name)
        _update_one(
            old, model, new.series[name], {"memories": new.memories.get(name, model.memories)}, own, workers, []
        )
        notes += [f"Series '{name}': {note}" for note in Run(own).notes]
        forecasts[name] = Run(own).forecast
    if any(table is not None for table in forecasts.values()):
        write_csv(folder / "forecast.csv", stacked(forecasts))
    _finish(new.run, folder, {"notes": notes})


def update_into(new: NewData, folder: Path, workers: Workers, notes: list[str]) -> None:
    """Write the updated run into an empty folder."""
    run, notes = new.run, notes + new.refusals
    if not new.has_newer_values:
        raise InputError("The data has no value after those that the run was trained on. Give newer rows.")
    if new.pooled:
        by_series = new.pooled.memories_by_series | {
            name: new.memories.get(name, new.pooled.memories) for name in new.series
        }
        _update_one(run, new.pooled, new.panel(), {"memories_by_series": by_series}, folder, workers, notes)
    elif run.series:
        _update_each(new, folder, workers, notes)
    else:
        _update_one(run, new.model_of(None), new.series[None], {"memories": new.memories[None]}, folder, workers, notes)
    updated = Run(folder)
    if (adding_up := AddingUp.load(folder)) and updated.forecast is not None:
        write_csv(folder / "forecast.csv", adding_up.apply(updated.forecast, updated.notes))
        write_json(folder / MANIFEST, updated.manifest)
