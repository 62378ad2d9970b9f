"""Sweeps, and making a stored run or sweep again."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from evoforecast._utils.errors import InputError, Progress, ignore, warn
from evoforecast._utils.files import slug
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast._utils.writing import locked, refuse_occupied
from evoforecast.api.arguments import Data
from evoforecast.api.results import Run, open_run
from evoforecast.api.running import run
from evoforecast.data.reading.formats.frames import as_frame
from evoforecast.report.pages import write_report
from evoforecast.report.sweep.page import failure_notes, write_sweep_report
from evoforecast.runs.environment import library_versions
from evoforecast.runs.folder import Status, read_json, write_json
from evoforecast.runs.inventory import check_sizes, seal
from evoforecast.runs.recipe import stored_recipe, with_files_found
from evoforecast.runs.rerun import Rerun, input_differences, score_differences, version_differences
from evoforecast.runs.sweeps.definition import Cell, cells_of
from evoforecast.runs.sweeps.running import check_cells, is_finished, run_cells
from evoforecast.runs.sweeps.stored import SWEEP_FORMAT, SWEEP_MANIFEST, SweepResults, manifest_of, write_tables
from evoforecast.search.trials import Callback
from evoforecast.selection.planning.config import Experiment, read_toml


class Sweep(SweepResults):
    """A sweep's results. `sweep` and `open_sweep` give one; its tables are read when they are first asked for.

    Attributes:
        folder: Where the sweep is stored.

    Example:
        >>> result = evoforecast.sweep({"files": "load.csv", "horizon": 24, "models": "linear"}, out="sweep")
        >>> result.run("default", "task").champion
        'linear'
    """

    def run(self, variant: str, task: str, seed: int = 0) -> Run:
        """Return the run of one cell."""
        if (variant, task, seed) not in [cell[:3] for cell in self.cells]:
            raise InputError(f"The sweep has no {Cell(variant, task, seed, {}).title}. Its scores list the cells.")
        return open_run(self.folder / Cell(variant, task, seed, {}).place)


def open_sweep(folder: str | Path) -> Sweep:
    """Open a stored sweep.

    Args:
        folder: The sweep's folder.

    Raises:
        InputError: If the sweep is unfinished, damaged, or of a newer format.

    Example:
        >>> _ = evoforecast.sweep({"files": "load.csv", "horizon": 24, "models": "linear"}, out="kept")
        >>> len(evoforecast.open_sweep("kept").scores)
        3
    """
    stored = Sweep(Path(folder))
    if stored.manifest["status"] != Status.COMPLETE:
        raise InputError(f"The sweep in {folder} has not finished. Repeat its command to resume it.")
    check_sizes(stored.folder, stored.manifest)
    return stored


def _carry_out(cells: list[Cell], out: Path, pool: Json, progress: Progress, callbacks: Sequence[Callback]) -> Sweep:
    if (out / SWEEP_MANIFEST).exists():
        read_json(out / SWEEP_MANIFEST, SWEEP_FORMAT)
    else:
        refuse_occupied(out)
    plan = check_cells(cells, out)
    with locked(out):
        manifest = manifest_of(cells, out)
        write_json(out / SWEEP_MANIFEST, manifest, SWEEP_FORMAT)
        left = [cell for cell in cells if not is_finished(cell, out)]
        failures = run_cells(left, out, plan, pool, progress, callbacks, write_report) if left else {}
        manifest |= write_tables(out, cells, failures)
        unsealed = Sweep(out)
        unsealed.manifest.update(manifest)
        write_sweep_report(unsealed)
        seal(out, manifest | {"status": Status.COMPLETE}, SWEEP_MANIFEST, SWEEP_FORMAT)
    for text in failure_notes(finished := open_sweep(out)):
        warn(text)
    return finished


def sweep(
    file: str | Path | Mapping[str, Any],
    out: str | Path | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    data_folder: str | Path | None = None,
    progress: Progress = ignore,
    callbacks: Sequence[Callback] = (),
    **settings: Any,
) -> Sweep:
    """Run every variant on every task with every seed, and compare them. The same call again runs only what is missing.

    A cell that fails raises a warning, and the others go on.

    Args:
        file: A TOML file with an experiment file's keys, `seeds`, and tables under `task`, `variant` and `grid`. Or
            the same as a dict, in which `data` may be a DataFrame.
        out: The sweep's folder; by default one under `runs/`, named after the file.
        workers: Processes, which all cells share; by default one for each core.
        scheduler: The address of a Dask scheduler to run the trials on.
        data_folder: The folder that files are named from; by default that of `file`.
        progress: Called with `cells` and the share of them that is done.
        callbacks: Functions to call with each finished trial. Its `details` name its `cell`.
        **settings: Keys that outrank those at the top of the file, such as `seeds`.

    Returns:
        The finished sweep.

    Raises:
        InputError: If any task or variant is at fault. Nothing has been trained or written by then.

    Example:
        >>> grid = {"model.linear.settings.lags": [6, 24]}
        >>> result = evoforecast.sweep({"files": "load.csv", "horizon": 24, "grid": grid}, out="lags")
        >>> result.scores["variant"].unique().tolist()
        ['lags=6', 'lags=24']
    """
    path = Path("sweep.toml") if isinstance(file, Mapping) else Path(file)
    values = (dict(file) if isinstance(file, Mapping) else read_toml(path)) | settings
    pool = {"workers": workers or values.get("workers"), "scheduler": scheduler or values.get("scheduler")}
    Experiment.parse(pool | {"horizon": 1})
    cells = cells_of(values, path.parent, Path(data_folder) if data_folder else None)
    return _carry_out(cells, Path(out or values.get("out") or f"runs/{slug(path.stem)}"), pool, progress, callbacks)


def _again(recipe: Json, folder: Path, data_folder: Path | None, plugins: list[str], trusted: bool) -> Json:
    if recipe.get("plugins") and not (plugins or trusted):
        raise InputError(
            f"It was made with the plugins {quoted(recipe['plugins'])}. Name them with --plugin, or give --trusted."
        )
    found = with_files_found(recipe, data_folder, Path(), folder.resolve().parent)
    return found | ({"plugins": plugins} if plugins else {})


def rerun(
    folder: str | Path,
    out: str | Path,
    *,
    data: Data | None = None,
    data_folder: str | Path | None = None,
    plugins: Sequence[str | Path] = (),
    trusted: bool = False,
    workers: int | None = None,
    progress: Progress = ignore,
) -> Rerun:
    """Make a stored run or sweep again from what it has recorded, and say what differs.

    Args:
        folder: The run's or the sweep's folder, which is not changed.
        out: A new folder.
        data: The table, if a run was made from one and not from files.
        data_folder: Where the data files are, if they have moved.
        plugins: The Python files that register its own models.
        trusted: Whether to run the plugins that the folder names.
        workers: Processes; by default one for each core.
        progress: Called with a stage's title and the share of it that is done.

    Returns:
        Whether the inputs, the versions and the scores are the same.

    Raises:
        InputError: If the folder is damaged, or its data cannot be found.

    Example:
        >>> first = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> evoforecast.rerun(first.folder, out="again").scores
        []
    """
    folder, out = Path(folder), Path(out)
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out} is the stored folder or lies in it, and that must stay whole. Choose another --out.")
    where = (folder, Path(data_folder) if data_folder else None, [os.fspath(path) for path in plugins], trusted)
    old: Run | Sweep = open_sweep(folder) if (folder / SWEEP_MANIFEST).exists() else open_run(folder)
    if isinstance(old, Sweep):
        cells = [cell._replace(settings=_again(cell.settings, *where), frame=as_frame(data)) for cell in old.cells]
        new = _carry_out(cells, out, {"workers": workers, "scheduler": None}, progress, ())
        first, second = ({cell.place for cell in cells if is_finished(cell, one.folder)} for one in (old, new))
        pairs = [
            (f"The {cell.title}: ", open_run(folder / cell.place), open_run(out / cell.place))
            for cell in cells
            if cell.place in first & second
        ]
        lone = [f"The {cell.title} has a result only once." for cell in cells if cell.place in first ^ second]
    else:
        settings = _again(stored_recipe(old.manifest) | ({} if data is None else {"files": []}), *where)
        if not (source := settings.pop("files", None)) and data is None:
            raise InputError("The run was made from a table in Python. Give that to evoforecast.rerun as data.")
        pairs, lone = [("", old, run(source or data, **settings, out=out, workers=workers, progress=progress))], []
    inputs = dict.fromkeys(text for _, before, now in pairs for text in input_differences(before, now))
    scores = lone + [title + text for title, before, now in pairs for text in score_differences(before, now)]
    return Rerun(out, list(inputs), version_differences(old.manifest.get("versions", {}), library_versions()), scores)
