"""The run folder: its files, its manifest, and claiming it."""

import json
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import JobStore
from evoforecast._utils.files import to_json, write_text
from evoforecast._utils.notes import Note, distinct, say
from evoforecast._utils.serialization import Untrusted, read_state, write_state
from evoforecast._utils.settings import Json
from evoforecast._utils.writing import STAGE, locked, refuse_occupied

FORMAT = 4
MANIFEST = "run.json"
JOURNAL = "trials.jsonl"
PROBE_JOURNAL = "covariates.jsonl"
ANALYSIS = "analysis.json"
ERRORS = "errors.log"
WORK = "work"
_SETTING_TITLES = {
    "data_hash": "the data",
    "series_hash": "the data",
    "plugin_hash": "the plugins",
    "portfolio_hash": "the portfolio",
    "model_hash": "the registered models",
}


class Status(StrEnum):
    """How far a run has come."""

    RUNNING = "running"
    CUT_SHORT = "cut short"
    COMPLETE = "complete"
    SAVED = "saved estimator"
    EVOLUTION = "evolution"


def read_json(path: Path, newest: int = FORMAT) -> Json:
    """A versioned JSON file of this or an earlier format."""
    try:
        content = json.loads(path.read_text("utf-8"))
        newer = content["format"] > newest
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Name a whole run folder, or run again.") from None
    if newer:
        raise InputError(f"{path} has format {content['format']}, newer than this evoforecast's {newest}. Upgrade it.")
    return content


def as_json(content: Mapping[str, Any], version: int = FORMAT) -> Json:
    """Return the content as a JSON file holds it, with its format. NaN and infinity become None."""
    return json.loads(to_json({**content, "format": version}), parse_constant=lambda _: None)


def write_json(path: Path, content: Mapping[str, Any], version: int = FORMAT) -> None:
    """Write a versioned JSON file."""
    write_text(path, to_json(as_json(content, version), indent=1) + "\n")


def stored_notes(notes: Iterable[Note]) -> Json:
    """Return the keys under which a manifest has its notes."""
    notes = distinct(notes)
    return {"notes": notes, "note_categories": [note.category for note in notes]}


def _agrees(stored: Any, wanted: Any) -> bool:
    """A setting that the stored run predates is None unless it is given."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        added = [value for key, value in wanted.items() if key not in stored]
        same = all(_agrees(value, wanted.get(key)) for key, value in stored.items())
        return same and all(value is None for value in added)
    return bool(stored == wanted)


def _was_the_default(key: str, manifest: Json, wanted: Json) -> bool:
    """The same command must find an earlier release's run, though the defaults have changed since."""
    stored = manifest.get("settings", {})
    if key == "refit_every" and manifest["format"] < 3:
        return stored.get(key) == 0 and wanted.get(key) == "auto"
    if key == "models" and wanted.get("default_models"):
        # Every earlier default had these, and one of the two.
        is_default = "greedy" in stored[key] and bool({"ridge", "stream-forest"} & set(stored[key]))
        return is_default or bool(stored.get("default_models"))
    return False


def check_folder(folder: Path, identity: Json) -> Json | None:
    """Return the manifest of the same run, or None if the folder is free. Anything else is refused."""
    if not (folder / MANIFEST).exists():
        refuse_occupied(folder)
        return None
    manifest, wanted = read_json(folder / MANIFEST), json.loads(to_json(identity))
    if manifest.get("status") == Status.SAVED:
        raise InputError(f"{folder} holds a saved AutoForecaster. Choose another folder with --out.")
    stored = manifest.get("settings", {})
    keys = dict.fromkeys([*stored, *wanted])
    if manifest["format"] == 1:
        keys = {key: None for key in keys if not key.endswith("_hash") or (key in stored and key in wanted)}
    if 1 < manifest["format"] < FORMAT and stored.get("model_hash") and wanted.get("model_hash"):
        del keys["model_hash"]  # Those releases hashed the same models otherwise.
    keys.pop("default_models", None)
    if manifest["format"] < FORMAT:
        keys = {key: None for key in keys if not _was_the_default(key, manifest, wanted)}
    if differing := [key for key in keys if not _agrees(stored.get(key), wanted.get(key))]:
        what = ", ".join(_SETTING_TITLES.get(key, key) for key in differing)
        raise InputError(f"{folder} holds a different run: it differs in {what}. Choose another folder with --out.")
    return manifest


@contextmanager
def claimed(folder: Path, identity: Json) -> Iterator[Json | None]:
    """Hold the folder for one run. The operating system frees the lock if the process dies."""
    check_folder(folder, identity)
    with locked(folder):
        manifest = check_folder(folder, identity)
        for leftover in (*folder.glob(f".*-*{STAGE}"), *folder.glob(f"model/.*{STAGE}")):
            leftover.unlink()
        yield manifest


def write_errors(folder: Path, tracebacks: Mapping[str, str]) -> None:
    """Keep the traceback of each thing that failed."""
    if tracebacks:
        write_text(folder / ERRORS, "\n".join(f"== {name} ==\n{text}" for name, text in tracebacks.items()))
    else:
        (folder / ERRORS).unlink(missing_ok=True)


class WorkFolder(JobStore):
    """Finished fits of an unfinished run, as files in its folder."""

    def __init__(self, run: Path) -> None:
        self._folder = run / WORK
        self._folder.mkdir(exist_ok=True)

    def _path(self, key: str) -> Path:
        return self._folder / f"{FORMAT}-{key}"

    def get(self, key: str) -> Json | None:
        if not (path := self._path(key)).exists():
            return None
        try:
            return read_state(path)
        except Untrusted:
            return None  # Fitting again is safer than unpickling, and gives the same.
        except InputError:
            say(f"{WORK}/{path.name} was damaged, so that fit was made again.")
            return None

    def put(self, key: str, state: Json) -> None:
        write_state(self._path(key), state)

    def clear(self) -> None:
        """Remove what only resuming needs."""
        shutil.rmtree(self._folder, ignore_errors=True)
