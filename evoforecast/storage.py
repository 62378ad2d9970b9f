"""Atomic, pickle-free files."""

import hashlib
import io
import json
import lzma
import os
import re
import shutil
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from evoforecast.errors import InputError

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# A spoilt header can claim an unknown compression, a password or a vast array.
_SIGNS_OF_DAMAGE = (
    OSError, EOFError, KeyError, ValueError, RuntimeError, MemoryError, OverflowError, SyntaxError,
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError,
)  # fmt: skip


@contextmanager
def atomic_file(path: Path) -> Iterator[IO[bytes]]:
    """A binary file that appears under `path` whole or not at all."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def refuse_existing(*paths: Path | None) -> None:
    """Nothing that a user has is ever overwritten."""
    for path in paths:
        if path and path.exists():
            raise InputError(f"{path} exists already, and is never overwritten. Remove it or choose another --out.")


@contextmanager
def new_folder(path: Path) -> Iterator[Path]:
    """A folder to fill, which appears under `path` whole or not at all."""
    if path.is_file() or any(path.glob("*")):
        raise InputError(f"{path} already holds other files. Choose a new or empty folder with --out.")
    partial = path.resolve().with_name(f".{path.resolve().name}.{os.getpid()}.partial")
    partial.mkdir(parents=True)
    try:
        yield partial
        partial.replace(path)
    finally:
        shutil.rmtree(partial, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_file(path) as file:
        file.write(text.encode())


def to_json(value: Any, indent: int | None = None) -> str:
    """JSON in which arrays are lists, and anything else unknown is its text."""

    def plain(item: Any) -> Any:
        return item.tolist() if isinstance(item, np.generic | np.ndarray) else str(item)

    return json.dumps(value, default=plain, indent=indent, ensure_ascii=False)


def digest(value: Any) -> str:
    """A short hash of plain data that is the same in every process."""
    canonical = json.dumps(json.loads(to_json(value)), sort_keys=True)
    return hashlib.sha256(canonical.encode()).hexdigest()[:16]


def derive_seed(*parts: Any) -> int:
    """A seed that follows from plain data alone."""
    return int(digest(list(parts)), 16) % 2**31


def slug(text: str) -> str:
    """The text's letters and digits, as a file name that cannot leave its folder."""
    return re.sub(r"[^A-Za-z0-9]+", "-", text).strip("-")[:40] or "series"


def unique_slug(text: str) -> str:
    """A slug that no other text has."""
    return f"{slug(text)}-{digest(text)[:6]}"


def spreadsheet_safe(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with an apostrophe before any text that a spreadsheet would run as a formula."""

    def guard(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(FORMULA_STARTS) else cell

    safe = table.copy()
    for name in table.columns:
        if pd.api.types.is_string_dtype(table[name].dtype):
            safe[name] = table[name].map(guard)
    return safe.rename(columns=guard)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a spreadsheet-safe CSV file atomically."""
    with atomic_file(path) as file:
        spreadsheet_safe(table).to_csv(file, index=False, lineterminator="\n")


def read_csv(path: Path, text: tuple[str, ...] = ("model",)) -> pd.DataFrame:
    """Read back what `write_csv` wrote; the `text` columns stay text."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
    )
    for name in set(text) & set(table.columns):
        table[name] = table[name].fillna("").str.removeprefix("'")
    return table


def write_state(path: Path, state: Any) -> None:
    """Store nested dicts, lists and arrays as a zip of one JSON tree and `.npy` members."""
    arrays: list[np.ndarray] = []

    def detach(item: Any) -> Any:
        if isinstance(item, np.ndarray):
            arrays.append(item)
            return {"$array": len(arrays) - 1}
        if isinstance(item, dict):
            return {key: detach(value) for key, value in item.items()}
        return [detach(value) for value in item] if isinstance(item, list | tuple) else item

    with atomic_file(path) as file, zipfile.ZipFile(file, "w") as archive:
        archive.writestr("state.json", to_json(detach(state)))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_state(path: Path) -> Any:
    """Read back what `write_state` wrote."""
    try:
        with zipfile.ZipFile(path) as archive:

            def attach(item: dict[str, Any]) -> Any:
                if item.keys() != {"$array"}:
                    return item
                return np.load(io.BytesIO(archive.read(f"{item['$array']}.npy")), allow_pickle=False)

            return json.loads(archive.read("state.json"), object_hook=attach)
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{path} is missing or damaged ({error}). Restore it or run again.") from None
