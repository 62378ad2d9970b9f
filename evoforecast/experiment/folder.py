"""The run folder: claiming it, its manifest, and reading it back."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from evoforecast.errors import InputError
from evoforecast.storage import to_json, write_text

FORMAT = 1
MANIFEST, JOURNAL, ANALYSIS, WORK, LOCK = "run.json", "trials.jsonl", "analysis.json", "work", ".lock"


def read_json(path: Path) -> dict[str, Any]:
    """A versioned JSON file of this or an earlier format."""
    try:
        content = json.loads(path.read_text("utf-8"))
        newer = content["format"] > FORMAT
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Name a whole run folder, or run again.") from None
    if newer:
        raise InputError(f"{path} has format {content['format']}, newer than this evoforecast's {FORMAT}. Upgrade it.")
    return content


def write_json(path: Path, content: dict[str, Any]) -> None:
    # NaN and infinity are not JSON; they are stored as null.
    plain = json.loads(to_json({"format": FORMAT} | content), parse_constant=lambda _: None)
    write_text(path, to_json(plain, indent=1) + "\n")


def check_folder(folder: Path, identity: dict[str, Any]) -> dict[str, Any] | None:
    """The manifest of the same run, or None if the folder is free. Anything else is refused."""
    if not (folder / MANIFEST).exists():
        if folder.is_file() or any(p.name != LOCK and p.suffix != ".partial" for p in folder.glob("*")):
            raise InputError(f"{folder} already holds other files. Choose a new or empty folder with --out.")
        return None
    manifest, wanted = read_json(folder / MANIFEST), json.loads(to_json(identity))
    stored = manifest.get("settings", {})
    # A setting that the stored run predates has its default, which kept the old behaviour.
    if differing := [key for key in stored if stored[key] != wanted.get(key)] or ([] if stored else ["settings"]):
        what = ", ".join("the data" if key == "data_hash" else key for key in differing)
        raise InputError(f"{folder} holds a different run: it differs in {what}. Choose another folder with --out.")
    return manifest


@contextmanager
def claimed(folder: Path, identity: dict[str, Any]) -> Iterator[dict[str, Any] | None]:
    """Hold the folder for one run. The operating system frees the lock if the process dies."""
    check_folder(folder, identity)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder} is in use by another run. Wait for it, or choose another folder with --out."
        ) from None
    try:
        manifest = check_folder(folder, identity)
        for leftover in (*folder.glob(".*.partial"), *folder.glob("model/.*.partial")):
            leftover.unlink()
        yield manifest
    finally:
        lock.release()


def clear_work(folder: Path) -> None:
    shutil.rmtree(folder / WORK, ignore_errors=True)
