"""The Python interface. The command line is a thin layer over it."""

import time
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from evoforecast.cleaning import clean_as_published, evolve_cleaner
from evoforecast.errors import InputError, unknown
from evoforecast.experiment.batch import plan_all, run_all
from evoforecast.experiment.bench import Progress
from evoforecast.experiment.comparison import Comparison, compare_runs
from evoforecast.experiment.config import Experiment, load_experiment_file
from evoforecast.experiment.plugins import load_plugins
from evoforecast.experiment.prediction import export_networks, predict_from
from evoforecast.experiment.result import Run, open_run
from evoforecast.reading import Loaded, Reading, read_series
from evoforecast.report import write_report
from evoforecast.search.driver import open_workers
from evoforecast.search.journal import Journal
from evoforecast.search.workers import single_threaded

Data: TypeAlias = pd.DataFrame | pd.Series | str | Path | Sequence[str | Path]
Notify = Callable[[str], None]


def _silent(*_: Any) -> None:
    pass


def _resolve(
    data: Data, settings: dict[str, Any], data_folder: str | Path | None
) -> tuple[dict[str, Any], pd.DataFrame | None]:
    """The settings with their files, those of an experiment file beneath them, and the frame if one was given."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return settings, data.to_frame(data.name or "y") if isinstance(data, pd.Series) else data
    paths = [Path(path) for path in ([data] if isinstance(data, str | Path) else data)]
    folder = Path(data_folder) if data_folder else None
    if not any(path.suffix == ".toml" for path in paths):
        return settings | {"files": [str((folder or Path()) / path) for path in paths]}, None
    if len(paths) > 1:
        raise InputError("An experiment file names its own data. Give it alone.")
    values = {key.replace("-", "_"): value for key, value in load_experiment_file(paths[0], folder).items()}
    return values | settings, None


def _reading_part(values: dict[str, Any]) -> dict[str, Any]:
    return {
        key: value for key, value in values.items() if key in Reading.model_fields or key not in Experiment.model_fields
    }


def _load(data: Data, settings: dict[str, Any], data_folder: str | Path | None, notify: Notify) -> list[Loaded]:
    values, frame = _resolve(data, settings, data_folder)
    loaded = read_series(Reading.parse(_reading_part(values)), frame)
    for note in dict.fromkeys(note for one in loaded for note in one.notes):
        notify(note)
    return loaded


def _stacked(loaded: list[Loaded], frames: list[pd.DataFrame]) -> pd.DataFrame:
    if loaded[0].group is None:
        return frames[0]
    return pd.concat(
        [frame.assign(series=one.group) for one, frame in zip(loaded, frames, strict=True)], ignore_index=True
    )


def read(
    data: Data, *, data_folder: str | Path | None = None, notify: Notify = _silent, **settings: Any
) -> pd.DataFrame:
    """The series as it is understood: `time`, the target, then covariates. `notify` gets each note on the reading."""
    loaded = _load(data, settings, data_folder, notify)
    return _stacked(loaded, [one.series.to_frame() for one in loaded])


def clean(
    data: Data,
    *,
    preset: str | None = None,
    seed: int = 0,
    workers: int | None = None,
    data_folder: str | Path | None = None,
    notify: Notify = _silent,
    progress: Progress = _silent,
    **settings: Any,
) -> pd.DataFrame:
    """`time`, `value`, `original` and `flag`, which is empty where the value is untouched."""
    if preset not in (None, "published"):
        raise unknown("preset", str(preset), ["published"])
    loaded, frames = _load(data, settings, data_folder, notify), []
    with single_threaded(), open_workers(workers) as pool:
        for series in (one.series for one in loaded):
            if preset:
                cleaned = clean_as_published(series.y, seed)
            else:
                cleaner = evolve_cleaner(series, pool, Journal(), seed, on_progress=partial(progress, "cleaning"))
                cleaned = cleaner.clean(series.y, pool, seed)
            frames.append(cleaned.to_frame(series))
    return _stacked(loaded, frames)


def run(
    data: Data,
    *,
    data_folder: str | Path | None = None,
    notify: Notify = _silent,
    progress: Progress = _silent,
    **settings: Any,
) -> Run:
    """Search, combine, backtest and report. `data` is a DataFrame, data files or an experiment file.

    `settings` are those of an experiment file. The same call again resumes the run, or returns it if complete.
    """
    started = time.monotonic()
    values, frame = _resolve(data, settings, data_folder)
    plans = plan_all(Experiment.parse(values), frame)
    for note in plans[0].notes:
        notify(note)
    return open_run(run_all(plans, progress, write_report, started))


def predict(
    run: Run | str | Path,
    data: Data,
    *,
    plugins: Sequence[str | Path] = (),
    data_folder: str | Path | None = None,
    notify: Notify = warnings.warn,
    **settings: Any,
) -> pd.DataFrame:
    """The saved champion's forecast, with intervals, from the end of `data`. Nothing is searched."""
    load_plugins([str(path) for path in plugins])
    (values, frame), notes = _resolve(data, settings, data_folder), list[str]()
    with single_threaded():
        forecast = predict_from(_as_run(run), _reading_part(values), frame, notes)
    for note in notes:
        notify(note)
    return forecast


def compare(runs: Sequence[Run | str | Path]) -> Comparison:
    """Scores, mean ranks, paired tests and differing settings of several runs."""
    return compare_runs([_as_run(run) for run in runs])


def export(run: Run | str | Path, out: str | Path) -> list[Path]:
    """Write the champion's networks to the folder `out` as `.keras` files."""
    return export_networks(_as_run(run), Path(out))


def _as_run(run: Run | str | Path) -> Run:
    return run if isinstance(run, Run) else open_run(run)
