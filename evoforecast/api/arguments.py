"""From the arguments of a call to its settings and its data."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast.data.reading import Reading
from evoforecast.data.reading.formats.frames import as_frame
from evoforecast.selection.planning.config import Experiment, load_experiment_file

Data: TypeAlias = pd.DataFrame | pd.Series | str | Path | Sequence[str | Path]
Time: TypeAlias = str | datetime.date | np.datetime64
Columns: TypeAlias = str | Sequence[str]


class _Default:
    def __repr__(self) -> str:
        return "default"


DEFAULT: Any = _Default()
"""Marks a keyword that was left out. None cannot: it overrides what an experiment file or a stored run says."""


class Call(NamedTuple):
    """The settings, which name the files, and the table if one was given instead."""

    settings: Json
    frame: pd.DataFrame | None
    keys_of_file: tuple[str, ...] = ()

    @property
    def reading_settings(self) -> Json:
        """The settings, less those that only a run uses. Unknown ones stay, to be refused."""
        of_runs = Experiment.model_fields.keys() - Reading.model_fields.keys()
        wide = {"wide": True} if self.settings.get("pooled") or self.settings.get("total") else {}
        return wide | {key: value for key, value in self.settings.items() if key not in of_runs}


def _paths(data: Any) -> list[Path]:
    several = isinstance(data, Iterable) and not isinstance(data, str | Mapping)
    names = list(data) if several else [data]
    if not all(isinstance(name, str | PathLike) for name in names):
        raise InputError(f"Data of type {type(data).__name__} is not supported. Give a DataFrame, or paths of files.")
    return [Path(name) for name in names]


def resolve(data: Data, data_folder: str | Path | None, **keywords: Any) -> Call:
    """The keywords that were given, over the settings of an experiment file if `data` is one."""
    settings = {key: value for key, value in keywords.items() if value is not DEFAULT}
    if (frame := as_frame(data)) is not None:
        return Call(settings, frame)
    paths = _paths(data)
    folder = Path(data_folder) if data_folder else None
    if not any(path.suffix == ".toml" for path in paths):
        return Call(settings | {"files": [str((folder or Path()) / path) for path in paths]}, None)
    if len(paths) > 1:
        raise InputError("An experiment file names its own data. Give it alone.")
    stored = {key.replace("-", "_"): value for key, value in load_experiment_file(paths[0], folder).items()}
    return Call(stored | settings, None, tuple(stored.keys() - settings.keys()))


def call_of(data: Data | None, data_folder: str | Path | None, keywords: Json) -> Call | None:
    """Resolve a call that need not have data."""
    if data is not None:
        return resolve(data, data_folder, **keywords)
    if given := [key for key, value in keywords.items() if value is not DEFAULT]:
        raise InputError(f"The settings {quoted(given)} say how to read data, but there is none. Give it too.")
    return None
