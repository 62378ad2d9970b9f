"""The run folder: its files, its manifest, and claiming it."""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from evoforecast.errors import InputError
from evoforecast.settings import Json
from evoforecast.storage import to_json, write_text

FORMAT = 2
MANIFEST = "run.json"
JOURNAL = "trials.jsonl"
ANALYSIS = "analysis.json"
ERRORS = "errors.log"
VALIDATION = "validation"
SUMMARY = "summary.csv"
WORK = "work"
LOCK = ".lock"
_SETTING_TITLES = {
    "data_hash": "the data",
    "series_hash": "the data",
    "plugin_hash": "the plugins",
    "model_hash": "the registered models",
}


class Status(StrEnum):
    """How far a run has come."""

    RUNNING = "running"
    CUT_SHORT = "cut short"
    COMPLETE = "complete"


def read_json(path: Path) -> Json:
    """A versioned JSON file of this or an earlier format."""
    try:
        content = json.loads(path.read_text("utf-8"))
        newer = content["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Name a whole run folder, or run again.") from None
    if newer:
        raise InputError(f"{path} has format {content['format']}, newer than this evoforecast's {FORMAT}. Upgrade it.")
    return content


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    """Write a versioned JSON file. NaN and infinity are not JSON; they are stored as null."""
    plain = json.loads(to_json({**content, "format": FORMAT}), parse_constant=lambda _: None)
    write_text(path, to_json(plain, indent=1) + "\n")


def _agrees(stored: Any, wanted: Any) -> bool:
    """A setting that the stored run predates is None unless it is given."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        added = [value for key, value in wanted.items() if key not in stored]
        same = all(_agrees(value, wanted.get(key)) for key, value in stored.items())
        return same and all(value is None for value in added)
    return bool(stored == wanted)


def check_folder(folder: Path, identity: Json) -> Json | None:
    """The manifest of the same run, or None if the folder is free. Anything else is refused."""
    if not (folder / MANIFEST).exists():
        if folder.is_file() or any(path.name != LOCK and path.suffix != ".partial" for path in folder.glob("*")):
            raise InputError(f"{folder} already holds other files. Choose a new or empty folder with --out.")
        return None
    manifest, wanted = read_json(folder / MANIFEST), json.loads(to_json(identity))
    stored = manifest.get("settings", {})
    keys = dict.fromkeys([*stored, *wanted])
    if manifest["format"] == 1:
        keys = {key: None for key in keys if not key.endswith("_hash") or (key in stored and key in wanted)}
    if differing := [key for key in keys if not _agrees(stored.get(key), wanted.get(key))]:
        what = ", ".join(_SETTING_TITLES.get(key, key) for key in differing)
        raise InputError(f"{folder} holds a different run: it differs in {what}. Choose another folder with --out.")
    return manifest


@contextmanager
def claimed(folder: Path, identity: Json) -> Iterator[Json | None]:
    """Hold the folder for one run. The operating system frees the lock if the process dies."""
    check_folder(folder, identity)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder} is in use by another run. Wait for it, or choose another --out.") from None
    try:
        manifest = check_folder(folder, identity)
        for leftover in (*folder.glob(".*.partial"), *folder.glob("model/.*.partial")):
            leftover.unlink()
        yield manifest
    finally:
        lock.release()


def write_errors(folder: Path, tracebacks: Mapping[str, str]) -> None:
    """Keep the traceback of each thing that failed."""
    if tracebacks:
        write_text(folder / ERRORS, "\n".join(f"== {name} ==\n{text}" for name, text in tracebacks.items()))
    else:
        (folder / ERRORS).unlink(missing_ok=True)


def clear_work(folder: Path) -> None:
    """Remove what only resuming needs."""
    shutil.rmtree(folder / WORK, ignore_errors=True)
