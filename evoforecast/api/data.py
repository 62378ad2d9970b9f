"""Reading and cleaning data."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evoforecast._utils.errors import Progress, ignore, unknown
from evoforecast._utils.execution import open_workers, single_threaded
from evoforecast._utils.notes import Notify, pass_on, telling
from evoforecast.api.arguments import DEFAULT, Call, Columns, Data, resolve
from evoforecast.data.reading import Loaded, Reading, read_series
from evoforecast.models.cleaning import clean_as_published, evolve_cleaner
from evoforecast.search.journal import Journal


def _load(call: Call, notify: Notify) -> list[Loaded]:
    with telling(notify):
        loaded = read_series(Reading.parse(call.reading_settings), call.frame)
        pass_on(note for one in loaded for note in one.notes)
    return loaded


def _stacked(loaded: list[Loaded], frames: list[pd.DataFrame]) -> pd.DataFrame:
    if not loaded[0].grouped:
        return frames[0]
    named = [frame.assign(series=one.name) for one, frame in zip(loaded, frames, strict=True)]
    return pd.concat(named, ignore_index=True)


def _as_frame(loaded: Loaded) -> pd.DataFrame:
    frame = loaded.series.to_frame()
    return frame.assign(**{name: pd.Series(values) for name, values in loaded.rivals.items() if name not in frame})


def read(
    data: Data,
    *,
    time: Columns = DEFAULT,
    target: str | None = DEFAULT,
    known: Columns = DEFAULT,
    past: Columns = DEFAULT,
    where: Mapping[str, object] = DEFAULT,
    by: str | None = DEFAULT,
    freq: str | None = DEFAULT,
    timezone: str | None = DEFAULT,
    stamps: Literal["start", "end"] | None = DEFAULT,
    data_folder: str | Path | None = None,
    notify: Notify = ignore,
    **settings: Any,
) -> pd.DataFrame:
    """Read data as every other function does, to see how it is understood.

    Args:
        data: A table of pandas, Arrow or polars; one or more files; or an experiment file.
        time: The column or columns that hold the time. By default they are found.
        target: The column to forecast. By default the obvious one; a doubt is an error.
        known: Covariates that are known in advance.
        past: Covariates that are known only up to the origin.
        where: Keep only the rows that have these values.
        by: The column that tells several series apart.
        freq: Resample to steps such as `15min`, `h`, `D`, `W` or `M`.
        timezone: The local zone, such as `America/Sao_Paulo`.
        stamps: Which end of its period a time marks.
        data_folder: The folder that files are named from.
        notify: Called with each note on what was understood, assumed or dropped.
        **settings: Any other setting of reading, such as `sheet`, `date_order` or `sources`.

    Returns:
        `time`, the target and the covariates; with several series, also `series`.

    Raises:
        InputError: If the data cannot be read, or can be read in two ways.

    Example:
        >>> evoforecast.read("load.csv", freq="D").columns.tolist()
        ['time', 'load']
    """
    columns = {"time": time, "target": target, "known": known, "past": past, "where": where, "by": by}
    call = resolve(data, data_folder, freq=freq, timezone=timezone, stamps=stamps, **columns, **settings)
    loaded = _load(call, notify)
    return _stacked(loaded, [_as_frame(one) for one in loaded])


def clean(
    data: Data,
    *,
    time: Columns = DEFAULT,
    target: str | None = DEFAULT,
    by: str | None = DEFAULT,
    timezone: str | None = DEFAULT,
    preset: Literal["published"] | None = None,
    seed: int = 0,
    workers: int | None = None,
    data_folder: str | Path | None = None,
    notify: Notify = ignore,
    progress: Progress = ignore,
    **settings: Any,
) -> pd.DataFrame:
    """Find and repair spikes, zeros, gaps and stuck meters.

    Args:
        data: A table, files or an experiment file, as for `read`.
        time: The column or columns that hold the time.
        target: The column to clean.
        by: The column that tells several series apart.
        timezone: The local zone.
        preset: `published` for method B as it was published.
        seed: The seed of all randomness.
        workers: Processes; by default one for each core.
        data_folder: The folder that files are named from.
        notify: Called with each note on the reading.
        progress: Called with a stage's title and the share of it that is done.
        **settings: Any other setting of reading.

    Returns:
        `time`, `value`, `original` and `flag`, which is empty where the value is untouched.

    Example:
        >>> evoforecast.clean("load.csv", preset="published").columns.tolist()
        ['time', 'value', 'original', 'flag']
    """
    if preset not in (None, "published"):
        raise unknown("preset", str(preset), ["published"])
    loaded = _load(resolve(data, data_folder, time=time, target=target, by=by, timezone=timezone, **settings), notify)
    frames = []
    with single_threaded(), open_workers(workers) as pool:
        for series in (one.series for one in loaded):
            if preset:
                cleaned = clean_as_published(series.y, seed)
            else:
                cleaner = evolve_cleaner(series, pool, Journal(), seed, on_progress=partial(progress, "cleaning"))
                cleaned = cleaner.clean(series.y, pool, seed)
            frames.append(cleaned.to_frame(series))
    return _stacked(loaded, frames)
