"""Nested dicts, lists and arrays as a zip file of one JSON tree and `.npy` members."""

import io
import json
import lzma
import tokenize
import zipfile
import zlib
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.files import to_json
from evoforecast._utils.serialization.objects import Method, dump_object, load_object
from evoforecast._utils.writing import atomic_file

_PLAIN = (type(None), bool, int, float, str, np.number, np.bool_, PurePath)
# A spoilt header can claim an unknown compression, a password or a vast array.
_SIGNS_OF_DAMAGE = (
    OSError, EOFError, KeyError, ValueError, RuntimeError, MemoryError, OverflowError, SyntaxError,
    zipfile.BadZipFile, zlib.error, lzma.LZMAError, tokenize.TokenError,
)  # fmt: skip


def write_state(path: Path, state: Any) -> set[Method]:
    """Store the state, and return the methods by which any other objects in it were stored."""
    with atomic_file(path) as file:
        return dump_state(file, state)


def dump_state(file: IO[bytes], state: Any) -> set[Method]:
    """Do what `write_state` does, into an open file."""
    arrays: list[np.ndarray] = []
    objects: list[tuple[Method, bytes]] = []

    def detach(item: Any) -> Any:
        if isinstance(item, _PLAIN):
            return item
        if isinstance(item, np.ndarray) and not item.dtype.hasobject:
            arrays.append(item)
            return {"$array": len(arrays) - 1}
        if isinstance(item, dict) and all(isinstance(key, str) for key in item):
            return {key: detach(value) for key, value in item.items()}
        if isinstance(item, dict):
            return {"$items": detach(list(item.items()))}
        if isinstance(item, list | tuple):
            return [detach(value) for value in item]
        if isinstance(item, pd.Timestamp):
            return {"$time": item.isoformat()}
        objects.append(dump_object(item))
        return {"$object": [len(objects) - 1, objects[-1][0]]}

    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("state.json", to_json(detach(state)))
        for number, array in enumerate(arrays):
            with archive.open(f"{number}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
        for number, (method, content) in enumerate(objects):
            archive.writestr(f"{number}.{method}", content)
    return {method for method, _ in objects}


def read_state(path: Path, trusted: bool = False) -> Any:
    """Read back what `write_state` wrote. Unless the file is `trusted`, no code from it is run."""
    return parse_state(path, str(path), trusted)


def parse_state(file: Path | IO[bytes], name: str, trusted: bool = False) -> Any:
    """Do what `read_state` does, from a file that errors call by `name`."""
    try:
        with zipfile.ZipFile(file) as archive:

            def attach(item: dict[str, Any]) -> Any:
                match list(item.items()) if len(item) == 1 else None:
                    case [("$array", number)]:
                        return np.load(io.BytesIO(archive.read(f"{number}.npy")), allow_pickle=False)
                    case [("$items", pairs)]:
                        return {tuple(key) if isinstance(key, list) else key: value for key, value in pairs}
                    case [("$time", text)]:
                        return pd.Timestamp(text)
                    case [("$object", [number, method])]:
                        return load_object(method, archive.read(f"{number}.{method}"), trusted)
                return item

            return json.loads(archive.read("state.json"), object_hook=attach)
    except InputError:
        raise
    except _SIGNS_OF_DAMAGE as error:
        raise InputError(f"{name} is missing or damaged ({error}). Restore it or run again.") from None
