"""The folder of a saved estimator: a run folder's model and leaderboard, without a backtest."""

import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from evoforecast._utils.errors import warn
from evoforecast._utils.files import unique_slug
from evoforecast._utils.notes import Note, cautions, collecting, distinct
from evoforecast._utils.serialization import Untrusted, read_state, write_state
from evoforecast._utils.settings import Json
from evoforecast._utils.writing import new_folder
from evoforecast.data.history import Name
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.review import Review, sentences_of
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import library_versions
from evoforecast.runs.folder import MANIFEST, Status, stored_notes
from evoforecast.runs.inventory import checked, seal
from evoforecast.runs.model_files import save_part, save_reconciler
from evoforecast.runs.results import Results

Tables = dict[str, pd.DataFrame | None]
_PARAMETERS = "parameters.zip"
_RESOLVED_FOR_ITS_DATA = ("validation_start", "engine")


def _write(folder: Path, model: FittedModel, tables: Tables, manifest: Json, notes: list[Note]) -> None:
    folders = {name: "" if name is None else unique_slug(name) for name in model.parts}
    with collecting() as storage_notes:
        for name, part in model.parts.items():
            save_part(part, folder / folders[name])
    if model.reconciler:
        save_reconciler(model.reconciler, folder)
    Contents({}, tables=tables).write(folder)
    manifest |= {"status": Status.SAVED, "versions": library_versions(), **stored_notes(notes + storage_notes)}
    seal(folder, manifest | ({} if None in folders else {"series": folders, "shared_tables": True}))
    for note in distinct(cautions(storage_notes)):
        warn(note)


def save_estimator(
    path: Path, model: FittedModel, tables: Tables, parameters: Json, notes: list[Note], input_form: Json
) -> None:
    """Write an estimator's parts into a new folder, which appears whole or not at all."""
    plain = {
        name: value for name, value in parameters.items() if name not in ("models", "model") and not callable(value)
    }
    with new_folder(path, MANIFEST) as folder:
        write_state(folder / _PARAMETERS, parameters)
        _write(folder, model, tables, {"settings": plain, "input_form": input_form}, notes)


def update_saved(
    old: Results, model: FittedModel, reviews: dict[Name, Review], folder: Path, notes: list[Note]
) -> None:
    """Write a saved estimator with its model after an update into an empty folder."""
    shutil.copyfile(checked(old.folder, old.manifest, _PARAMETERS), folder / _PARAMETERS)
    tables = {"leaderboard": old.leaderboard, "covariates": old.covariates}
    kept: Json = {key: old.manifest[key] for key in ("settings", "input_form") if key in old.manifest}
    _write(folder, model, tables, kept, sentences_of(reviews) + notes)


def stored_parameters(stored: Results, trusted: bool) -> dict[str, Any]:
    """Return the parameters of a saved estimator, or a run's settings as such parameters."""
    if stored.manifest["status"] != Status.SAVED:
        settings = stored.settings.items()
        return {name: value for name, value in settings if value not in ([], {}) and name not in _RESOLVED_FOR_ITS_DATA}
    try:
        return read_state(checked(stored.folder, stored.manifest, _PARAMETERS), trusted)
    except Untrusted:
        warn(
            "The estimator forecasts as it did, but its models and its own metric are left at their defaults, "
            "since opening them could run code. To fit it afresh with them, load it with trusted=True."
        )
        return stored.settings
