"""What a run was made from, as its manifest keeps it, so that it can be made again."""

import copy
import os
from pathlib import Path

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast.data.reading.formats.files import expand
from evoforecast.selection.planning.config import Experiment

_OF_THE_MACHINE = {"workers", "scheduler", "time_limit", "out"}


def _tables_with_files(settings: Json) -> list[Json]:
    return [table for table in (settings, *(settings.get("sources") or ())) if table.get("files")]


def recipe_of_run(experiment: Experiment) -> Json:
    """Return the settings as they were given, with each file under its whole path."""
    recipe = experiment.model_dump(exclude_unset=True, exclude=_OF_THE_MACHINE)
    for table in _tables_with_files(recipe):
        table["files"] = [os.path.abspath(path) for path in expand(table["files"])]
    recipe["plugins"] = [os.path.abspath(path) for path in experiment.plugins]
    if experiment.pretrained and os.path.isdir(experiment.pretrained):
        recipe["pretrained"] = os.path.abspath(experiment.pretrained)
    return recipe | ({"portfolio": os.path.abspath(experiment.portfolio)} if experiment.portfolio else {})


def stored_recipe(manifest: Json) -> Json:
    """Return a stored run's recipe. For an earlier format, that is as much as its resolved settings tell."""
    if manifest["settings"].get("updates"):
        raise InputError("An update cannot be made again by itself. Give the run that it began from.")
    if "recipe" in manifest:
        return copy.deepcopy(manifest["recipe"])
    stored = {key: value for key, value in manifest["settings"].items() if key in Experiment.model_fields}
    stored = {key: value for key, value in stored.items() if value not in (None, [], {}) and key != "engine"}
    return stored | {"files": manifest.get("files", [])}


def with_files_found(settings: Json, data_folder: Path | None, *places: Path) -> Json:
    """Return the settings with each data file where it lies now: in `data_folder`, where it was, or in other places."""

    def found(name: str) -> str:
        path = Path(name)
        tails = [Path(*path.parts[-count:]) for count in range(len(path.parts) - path.is_absolute(), 0, -1)]
        moved = [folder / tail for folder in ([data_folder] if data_folder else places) for tail in tails]
        if (there := next((one for one in ([] if data_folder else [path]) + moved if one.is_file()), None)) is None:
            raise InputError(f"The data file {name} is not there any more. Name the folder that has it with --data.")
        return str(there)

    settings = copy.deepcopy(settings)
    for table in _tables_with_files(settings):
        table["files"] = [found(name) for name in table["files"]]
    return settings
