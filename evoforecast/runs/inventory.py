"""The size and checksum of each file of a stored folder, which its manifest lists. Earlier formats have none."""

from collections.abc import Iterator
from pathlib import Path

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast._utils.writing import checksum
from evoforecast.runs.folder import FORMAT, MANIFEST, WORK, write_json

INVENTORY = "inventory"


def _files(folder: Path) -> Iterator[Path]:
    """A folder within that has a manifest answers for its own files."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.name in (MANIFEST, WORK) or (path / MANIFEST).exists():
            continue
        yield from _files(path) if path.is_dir() else [path]


def seal(folder: Path, manifest: Json, name: str = MANIFEST, version: int = FORMAT) -> None:
    """Write the manifest, with the files that are in the folder now. It goes last, and declares them whole."""
    manifest[INVENTORY] = {
        path.relative_to(folder).as_posix(): {"bytes": path.stat().st_size, "sha256": checksum(path)}
        for path in _files(folder)
        if path != folder / name
    }
    write_json(folder / name, manifest, version)


def _damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is missing or damaged: {reason}. Restore it, or run again with another --out.")


def check_sizes(folder: Path, manifest: Json) -> None:
    """Raise an `InputError` that names the first file which is missing or cut."""
    for name, entry in manifest.get(INVENTORY, {}).items():
        if not (path := folder / name).is_file():
            raise _damaged(path, "the folder's manifest lists it, but it is not there")
        if (size := path.stat().st_size) != entry["bytes"]:
            raise _damaged(path, f"it has {size:,} bytes, and was written with {entry['bytes']:,}")


def checked(folder: Path, manifest: Json, name: str) -> Path:
    """Return the path of a file that is about to be read, if it is as it was written."""
    path, entry = folder / name, manifest.get(INVENTORY, {}).get(name)
    if entry and not (path.is_file() and checksum(path) == entry["sha256"]):
        raise _damaged(path, "its checksum does not match")
    return path
