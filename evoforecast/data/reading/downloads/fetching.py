"""Filling the data folder from a public data set."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from evoforecast._utils.errors import InputError, Progress, ignore, unknown
from evoforecast._utils.notes import Note, Notify
from evoforecast.data.reading.downloads.datasets import BY_HAND, DATASETS, MARKETS
from evoforecast.data.reading.downloads.stations import extract_station
from evoforecast.data.reading.downloads.transfer import download


def _note_if_stale(path: Path, part: str, notify: Notify) -> None:
    fetched = datetime.date.fromtimestamp(path.stat().st_mtime)
    if part.isdigit() and fetched.year <= int(part):
        notify(
            Note(f"{path} was fetched on {fetched}, before {part} was over. Give --refresh for the rows since then.")
        )


def fetch(
    name: str,
    parts: Sequence[str],
    folder: Path,
    *,
    station: str | None = None,
    refresh: bool = False,
    mirror: str | None = None,
    timeout: float = 60,
    progress: Progress = ignore,
    notify: Notify = ignore,
) -> list[Path]:
    """Download the years or markets in `parts`. Files already in `folder` are kept, unless `refresh`."""
    if name not in DATASETS:
        raise InputError(BY_HAND["ccee"]) if name in ("ccee", "pld") else unknown("data set", name, DATASETS)
    if mirror and not mirror.startswith(("http://", "https://")):
        raise InputError(f"--mirror must start with http:// or https://, but is '{mirror}'.")
    dataset, paths = DATASETS[name], []
    for part in parts:
        if name == "prices" and part not in MARKETS:
            raise unknown("market", part, MARKETS)
        address = dataset.path.format(part)
        path = folder / dataset.folder / Path(address).name
        path.parent.mkdir(parents=True, exist_ok=True)
        if refresh or not path.exists():
            download(f"{(mirror or dataset.server).rstrip('/')}/{address}", path, timeout, progress)
        else:
            _note_if_stale(path, part, notify)
        found = extract_station(path, station, notify) if station and name == "inmet" else [path]
        if not found:
            notify(Note(f"{part} has no station '{station}', and is skipped."))
        paths += found
    if not paths:
        raise InputError(f"None of these years has the station '{station}'. Give a code such as A307, or a town.")
    return paths
