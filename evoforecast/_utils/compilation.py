"""Compiling with Numba, into a cache that may be absent but is never stale."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from platformdirs import user_cache_path

from evoforecast._utils.errors import logger


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def cache_folder(sources: Path) -> Path | None:
    """A writable folder named after every source file under `sources`, or None if there is none.

    Numba itself notices an edit only in a kernel's own file, and not in the files of what the kernel calls.
    """
    texts = b"".join(path.read_bytes() for path in sorted(sources.rglob("*.py")))
    name = f"kernels-{hashlib.sha256(texts).hexdigest()[:16]}"
    chosen = [Path(os.environ["NUMBA_CACHE_DIR"])] if os.environ.get("NUMBA_CACHE_DIR") else []
    for parent in (*chosen, sources / "__pycache__", user_cache_path("evoforecast")):
        if _is_writable(parent / name):
            return parent / name
    logger.warning("No folder is writable, so each process compiles its kernels anew. Set NUMBA_CACHE_DIR to one.")
    return None


def compiler(sources: Path, **options: Any) -> Callable[[Any], Any]:
    """A decorator like `numba.njit(**options)` for kernels whose code all lies under `sources`."""

    def decorate(function: Any) -> Any:
        folder = cache_folder(sources)
        # Numba picks a function's cache when it is decorated, so the user's own kernels keep their setting.
        outside = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder or "")  # type: ignore[attr-defined]
        try:
            return numba.njit(cache=folder is not None, nogil=True, **options)(function)
        finally:
            numba.config.CACHE_DIR = outside  # type: ignore[attr-defined]

    return decorate
