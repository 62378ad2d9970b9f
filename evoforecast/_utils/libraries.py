"""Using slow or noisy libraries from several threads."""

import importlib
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

_importing, _silencing = threading.RLock(), threading.Lock()
_silenced: list[ExitStack] = []
NOT_NEEDED_BY: dict[str, list[str]] = {}
"""The optional imports that a library is to do without. Only a process that runs no one else's code may set any."""


@cache
def library(name: str) -> Any:
    """Import a module on first use. Two threads that entered one package by different modules could deadlock."""
    with _importing:
        hidden = [other for other in NOT_NEEDED_BY.get(name, ()) if other not in sys.modules]
        sys.modules.update(dict.fromkeys(hidden))  # type: ignore[arg-type]
        try:
            return importlib.import_module(name)
        finally:
            for other in hidden:
                del sys.modules[other]


@contextmanager
def without_warnings() -> Iterator[None]:
    """Ignore warnings within. The filters are shared by all threads, so the last to leave restores them."""
    with _silencing:
        _silenced.append(_silenced[0] if _silenced else ExitStack())
        if len(_silenced) == 1:
            _silenced[0].enter_context(warnings.catch_warnings(action="ignore"))
    try:
        yield
    finally:
        with _silencing:
            filters = _silenced.pop()
            if not _silenced:
                filters.close()
