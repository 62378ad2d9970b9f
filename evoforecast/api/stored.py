"""Using stored runs."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evoforecast.api.arguments import DEFAULT, Columns, Data, resolve
from evoforecast.api.data import tell
from evoforecast.errors import Notify
from evoforecast.execution import single_threaded
from evoforecast.pipeline.plugins import load_plugins
from evoforecast.runs.comparison import Comparison, compare_runs
from evoforecast.runs.export import export_networks
from evoforecast.runs.prediction import predict_from
from evoforecast.runs.result import Run, open_run


def _as_run(run: Run | str | Path) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def predict(
    run: Run | str | Path,
    data: Data,
    *,
    time: Columns = DEFAULT,
    target: str = DEFAULT,
    known: Columns = DEFAULT,
    past: Columns = DEFAULT,
    where: Mapping[str, object] = DEFAULT,
    by: str | None = DEFAULT,
    timezone: str | None = DEFAULT,
    stamps: Literal["start", "end"] | None = DEFAULT,
    plugins: Sequence[str | Path] = (),
    data_folder: str | Path | None = None,
    notify: Notify = warnings.warn,
    **settings: Any,
) -> pd.DataFrame:
    """Forecast from the end of newer data with a run's champion. Nothing is searched.

    The data is read as the run's was, except where a keyword says otherwise. The run keeps its own history, so the
    latest rows are enough.

    Args:
        run: A run, or its folder.
        data: A table, files or an experiment file, as for `read`.
        time: The column or columns that hold the time.
        target: The target's column, if it now has another name.
        known: The known covariates. They are matched with the model's by name.
        past: The past covariates, likewise.
        where: Keep only the rows that have these values.
        by: The column that tells several series apart.
        timezone: The local zone.
        stamps: Which end of its period a time marks.
        plugins: Python files that register the run's own models.
        data_folder: The folder that files are named from.
        notify: Called with each note on what was filled, skipped or doubted. By default each is a warning.
        **settings: Any other setting of reading.

    Returns:
        A table like the run's `forecast`.

    Raises:
        InputError: If the data does not fit the model, or known covariates do not reach through the horizon.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> len(evoforecast.predict(result, "load.csv"))
        24
    """
    load_plugins([str(path) for path in plugins])
    columns = {"time": time, "target": target, "known": known, "past": past, "where": where, "by": by}
    call = resolve(data, data_folder, timezone=timezone, stamps=stamps, **columns, **settings)
    notes: list[str] = []
    with single_threaded():
        forecast = predict_from(_as_run(run), call.reading_settings, call.frame, notes)
    tell(notes, notify)
    return forecast


def compare(runs: Sequence[Run | str | Path]) -> Comparison:
    """Compare runs across seeds, settings or data sets.

    Args:
        runs: Two or more runs, or their folders.

    Returns:
        An object with the DataFrames `scores`, `ranks`, `tests` and `differences`, and a list of `warnings`.

    Example:
        >>> runs = [evoforecast.run("load.csv", horizon=24, models=["linear"], seed=seed) for seed in (1, 2)]
        >>> evoforecast.compare(runs).differences["setting"].tolist()
        ['seed']
    """
    return compare_runs([_as_run(run) for run in runs])


def export(run: Run | str | Path, out: str | Path) -> list[Path]:
    """Write the champion's networks as `.keras` files, which map normalised inputs to normalised outputs.

    Args:
        run: A run, or its folder.
        out: The folder for the files. None is overwritten.

    Returns:
        The files' paths.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["mlp"], effort="quick")
        >>> evoforecast.export(result, "networks")[0].suffix
        '.keras'
    """
    return export_networks(_as_run(run), Path(out))
