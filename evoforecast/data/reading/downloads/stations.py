"""Unpacking one weather station from INMET's yearly archive."""

import re
import zipfile
import zlib
from pathlib import Path

from evoforecast._utils.errors import InputError
from evoforecast._utils.limits import Limit
from evoforecast._utils.notes import Note, Notify
from evoforecast._utils.writing import atomic_file
from evoforecast.data.reading.formats.table import folded

_END_DATE = re.compile(r"_A_(\d\d)-(\d\d)-(\d{4})(?=\.CSV$)", re.I)


def _set_aside_shorter(target: Path, notify: Notify) -> None:
    """A running year's file is named by its last day, so an earlier download would be read beside this one."""
    if not (end := _END_DATE.search(target.name)):
        return
    for other in target.parent.iterdir():
        other_end = _END_DATE.search(other.name)
        if (
            other_end
            and other.name[: other_end.start()] == target.name[: end.start()]
            and other_end.groups()[::-1] < end.groups()[::-1]
        ):
            moved = other.parent / "superseded" / other.name
            moved.parent.mkdir(exist_ok=True)
            other.replace(moved)
            notify(Note(f"{target.name} supersedes {other.name}, which was moved to {moved.parent}."))


def extract_station(path: Path, station: str, notify: Notify) -> list[Path]:
    """The files of the stations whose name holds `station`, whatever its case and accents. There may be none."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if not member.is_dir() and folded(station) in folded(Path(member.filename).name)
            ]
            size = sum(member.file_size for member in members)
            Limit.UNPACKED_BYTES.check(size, f"The unpacked size of {path}")
            # Only a member's own name is used, so that it cannot land outside the folder.
            targets = [path.parent / Path(member.filename).name for member in members]
            for member, target in zip(members, targets, strict=True):
                if not target.exists() or target.stat().st_mtime < path.stat().st_mtime:
                    with atomic_file(target) as file:
                        file.write(archive.read(member))
                _set_aside_shorter(target, notify)
            return targets
    except (zipfile.BadZipFile, zlib.error, NotImplementedError):
        raise InputError(f"{path} is damaged. Fetch it again with --refresh.") from None
