"""Writing files and folders so that a kill or a full disk leaves the old state or the new one."""

import hashlib
import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from filelock import FileLock, SoftFileLock, Timeout

from evoforecast._utils.errors import InputError

LOCK = ".lock"
STAGE = ".partial"
"""How the name of anything unfinished ends."""
_MOVING = "moving"
_deferred: ContextVar[dict[Path, Path] | None] = ContextVar("deferred", default=None)


def checksum(path: Path) -> str:
    """Return a file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """A binary file that appears under `path` whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}{STAGE}")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if (deferred := _deferred.get()) is None:
            partial.replace(path)
        else:
            deferred[path] = partial
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def _mark_of(path: Path) -> Path:
    """While several files are put in place, each has one beside it with its checksum."""
    return path.with_name(f".{path.name}{STAGE}")


@contextmanager
def together() -> Iterator[None]:
    """The atomic files that are written within appear only at the end, all of them or none."""
    partials: dict[Path, Path] = {}
    token = _deferred.set(partials)
    try:
        yield
        for path, partial in partials.items():
            _mark_of(path).write_text(checksum(partial))
        for path, partial in partials.items():
            partial.replace(path)
        for path in partials:
            _mark_of(path).unlink()
    finally:
        _deferred.reset(token)
        for partial in partials.values():
            partial.unlink(missing_ok=True)


def refuse_existing(*paths: Path | None) -> None:
    """Nothing that a user has is ever overwritten. What a killed `together` has left is no user's."""
    for path in paths:
        if path and path.exists() and not (_mark_of(path).exists() and _mark_of(path).read_text() == checksum(path)):
            raise InputError(f"{path} exists already, and is never overwritten. Remove it or choose another --out.")


@contextmanager
def locked(folder: Path, shown: Path | None = None) -> Iterator[None]:
    """Hold a folder for this writer. `shown` is what the user calls it."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        try:
            lock.acquire(timeout=0)
        except NotImplementedError:  # The file system has no flock, and this filelock does not fall back by itself.
            lock = SoftFileLock(folder / f"{LOCK}{STAGE}")
            lock.acquire(timeout=0)
    except Timeout:
        stale = f" If none is at work, remove {lock.lock_file}: on this file system a lock outlives a killed process."
        advice = stale if isinstance(lock, SoftFileLock) else ""
        raise InputError(
            f"{shown or folder} is in use by another run. Wait for it, or choose another --out.{advice}"
        ) from None
    try:
        yield
    finally:
        lock.release()


def refuse_occupied(folder: Path) -> None:
    """Raise an `InputError` unless the folder is new, or holds only what a killed writer has left."""
    left = _left_by_kill(folder)
    names = [path.name for path in folder.glob("*")]
    if folder.is_file() or any(name not in (LOCK, *left) and not name.endswith(STAGE) for name in names):
        raise InputError(f"{folder} already holds other files. Choose a new or empty folder with --out.")


def _left_by_kill(folder: Path) -> list[str]:
    try:
        names = (folder / STAGE / _MOVING).read_text("utf-8").splitlines()
    except OSError:
        return []
    return [] if all((folder / name).exists() for name in names) else names


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _move_into(content: Path, folder: Path, last: str) -> None:
    names = sorted((path.name for path in content.iterdir()), key=lambda name: name == last)
    with atomic_file(content.parent / _MOVING) as file:
        file.write("\n".join(names).encode())
    for name in names:
        (content / name).replace(folder / name)


@contextmanager
def new_folder(path: Path, last: str = "") -> Iterator[Path]:
    """A folder to fill, whose content appears under `path` whole or not at all.

    A folder that exists is kept, with its rights. Its files then appear one by one, and that named `last` at the end.
    """
    refuse_occupied(path)
    target = path.resolve()
    is_kept = target.exists()
    stage = target / STAGE if is_kept else target.with_name(f".{target.name}{STAGE}")
    content = stage / "content"

    def undo() -> None:
        for leftover in (*(target / name for name in _left_by_kill(target)), stage / _MOVING, content):
            _remove(leftover)

    is_ours = False
    try:
        with locked(stage, path):
            is_ours = True
            refuse_occupied(path)
            undo()
            try:
                content.mkdir()
                yield content
                refuse_occupied(path)
                if is_kept:
                    _move_into(content, target, last)
                else:
                    content.replace(target)
            finally:
                undo()
    finally:
        if is_ours and not (stage / _MOVING).exists():
            with suppress(OSError):
                (stage / LOCK).unlink(missing_ok=True)
                stage.rmdir()
