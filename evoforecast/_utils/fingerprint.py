"""A hash of what a user's function or class does, so that an edit is not answered with an old result.

It covers the code, and the values and helpers that the code names, down to the settings of libraries' objects.
It leaves out what the code itself writes to, such as a counter or a list of calls, and cannot
see the files that the code reads.
"""

import argparse
import datetime
import decimal
import dis
import enum
import fractions
import functools
import hashlib
import inspect
import re
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

MOST_DEPTH = 12
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, PurePath, np.generic)
_VALUE_TYPES = (
    datetime.date, datetime.time, datetime.timedelta, decimal.Decimal, fractions.Fraction, enum.Enum, re.Pattern,
    slice, np.dtype, pd.DateOffset,
)  # fmt: skip
_PROGRESS_BARS = ("rich", "tqdm")
_STORES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_MUTATORS = {"append", "add", "extend", "insert", "update", "setdefault", "pop", "clear", "put"}
_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_CLASS_BOOKKEEPING = {
    "__doc__",
    "__module__",
    "__dict__",
    "__weakref__",
    "__firstlineno__",
    "__slotnames__",
    "__abstractmethods__",
    "_abc_impl",
}


def fingerprint(value: Any, by_type: bool = False) -> str:
    """Return a hash that is the same for the same code and data, in every process of one Python version.

    With `by_type`, a library's object counts by its type alone, as it did in release 0.2.
    """
    hashed = hashlib.sha256()
    for part in _parts(value, (), by_type):
        hashed.update(part if isinstance(part, bytes) else part.encode(errors="replace"))
    return hashed.hexdigest()[:16]


def _is_library(value: Any) -> bool:
    module = getattr(value, "__module__", None) or ""
    path = getattr(sys.modules.get(module), "__file__", None) or ""
    is_ours = module.partition(".")[0] == "evoforecast"
    return is_ours or module in sys.builtin_module_names or path.startswith(_LIBRARY_FOLDERS)


def _parts(value: Any, enclosing: tuple[int, ...], by_type: bool) -> Iterator[str | bytes]:
    if isinstance(value, _PLAIN):
        yield repr(value)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
        yield from (str(value.shape), value.tobytes())
    elif isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        yield _frame_bytes(value)
    elif id(value) not in enclosing and len(enclosing) < MOST_DEPTH:
        for item in _contents(value) + ([] if by_type else _library_settings(value)):
            yield from _parts(item, (*enclosing, id(value)), by_type)


def _frame_bytes(frame: Any) -> bytes:
    try:
        hashes = pd.util.hash_pandas_object(frame)
    except TypeError:  # Cells such as lists have no hash.
        hashes = pd.util.hash_pandas_object(frame.astype(str))
    return hashes.to_numpy().tobytes()


def _contents(value: Any) -> list[Any]:
    if isinstance(value, Mapping):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple | np.ndarray):
        return list(value.flat if isinstance(value, np.ndarray) else value)
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, classmethod | staticmethod | property):
        return [value.fget if isinstance(value, property) else value.__func__]
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, types.ModuleType):
        return [value.__name__]
    if inspect.isroutine(value) or isinstance(value, type | np.ufunc):
        return _definition(value)
    return _instance(value)


def _definition(value: Any) -> list[Any]:
    wrapped = getattr(value, "__wrapped__", None)
    if isinstance(value, type) and not _is_library(value):
        return [value.__bases__, {name: item for name, item in vars(value).items() if name not in _CLASS_BOOKKEEPING}]
    if not isinstance(value, types.FunctionType) or _is_library(value):
        return [getattr(value, "__qualname__", ""), wrapped]
    codes = list(_nested(value.__code__))
    names = {name for code in codes for name in code.co_names}
    named = {name: value.__globals__[name] for name in sorted(names) if name in value.__globals__}
    named |= _closure(value)
    written = {name for code in codes for name in _written_names(code)}
    read = {name: item for name, item in named.items() if name not in written}
    user_modules = [item for item in read.values() if inspect.ismodule(item) and not _is_library_module(item)]
    helpers = [vars(module).get(name) for module in user_modules for name in sorted(names)]
    return [value.__code__, value.__defaults__, value.__kwdefaults__, read, helpers]


def _is_library_module(module: types.ModuleType) -> bool:
    return _is_library(types.SimpleNamespace(__module__=module.__name__))


def _closure(function: types.FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        try:
            values[name] = cell.cell_contents
        except ValueError:  # The name has not been assigned yet.
            continue
    return values


def _is_opaque(kind: type) -> bool:
    """Whether it is a library's class that does not declare its fields."""
    return _is_library(kind) and not any(
        hasattr(kind, name) for name in ("__dataclass_fields__", "model_fields", "get_params")
    )


def _library_settings(value: Any) -> list[Any]:
    """What a library's object was made with, as far as it shows. The rest of its state may change with any call."""
    kind = type(value)
    if isinstance(value, _VALUE_TYPES):
        return [repr(value)]
    if isinstance(value, types.SimpleNamespace | argparse.Namespace):
        return [vars(value)]
    package = kind.__module__.partition(".")[0]
    if not _is_opaque(kind) or package in (*sys.stdlib_module_names, *_PROGRESS_BARS) or inspect.isroutine(value):
        return []
    if isinstance(value, Mapping | type) or not hasattr(value, "__dict__"):
        return []
    try:
        arguments = set(inspect.signature(kind).parameters)
    except (TypeError, ValueError):
        arguments = set()
    state = sorted(vars(value).items())
    return [
        [name, item]
        for name, item in state
        if name.lstrip("_") in arguments
        or (isinstance(item, np.ndarray) and not name.startswith("_") and not name.endswith("_"))
    ]


def _instance(value: Any) -> list[Any]:
    kind = type(value)
    if hasattr(kind, "get_params"):  # A scikit-learn estimator: its settings count, and not whether it is fitted.
        return [kind, value.get_params(deep=False)]
    if _is_opaque(kind):
        return [kind, getattr(value, "__wrapped__", None)]
    methods = [item for name, item in vars(kind).items() if inspect.isfunction(item) and "init__" not in name]
    written = {name for method in methods for code in _nested(method.__code__) for name in _written_names(code)}
    return [kind, {name: item for name, item in getattr(value, "__dict__", {}).items() if name not in written}]


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _written_names(code: types.CodeType) -> Iterator[str]:
    """Names that the code assigns to, assigns into, or calls a mutating method of."""
    loaded_at: dict[tuple[int | None, int | None], str] = {}
    for step in dis.get_instructions(code):
        # An expression and the names that it starts with begin at the same place in the source.
        place = (step.positions.lineno, step.positions.col_offset) if step.positions else (None, None)
        mutates = step.opname in ("LOAD_METHOD", "LOAD_ATTR") and step.argval in _MUTATORS
        if step.opname in _STORES:
            yield step.argval
        elif mutates or step.opname == "STORE_SUBSCR":
            yield loaded_at.get(place, "")
        elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_ATTR"):
            loaded_at[place] = step.argval
