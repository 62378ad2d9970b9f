"""Using stored runs."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from evoforecast._utils.errors import InputError, ignore
from evoforecast._utils.execution import open_workers, single_threaded
from evoforecast._utils.notes import Notify, telling
from evoforecast._utils.writing import new_folder
from evoforecast.api.arguments import DEFAULT, Columns, Data, Time, call_of
from evoforecast.api.forecasting import Outputs, Table, forecast_from, observing, request_of, table_of
from evoforecast.api.results import Run, finished_run, open_run
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.serving import update_model
from evoforecast.report import write_report
from evoforecast.runs.comparison import Comparison, compare_runs
from evoforecast.runs.export import export_networks
from evoforecast.runs.folder import MANIFEST, Status, stored_notes
from evoforecast.runs.inventory import check_sizes
from evoforecast.runs.model_files import load_model
from evoforecast.runs.outputs import finish
from evoforecast.runs.saved_estimator import update_saved
from evoforecast.runs.update import update_into
from evoforecast.selection.planning.plugins import load_plugins


def _as_run(run: Run | str | Path) -> Run:
    return run if isinstance(run, Run) else open_run(run)


def model_folder(run: Run | str | Path) -> Path:
    """Return the folder of a finished run or of a saved estimator."""
    stored = run if isinstance(run, Run) else Run(Path(run))
    if stored.manifest.get("status") != Status.SAVED:
        return finished_run(stored.folder).folder
    check_sizes(stored.folder, stored.manifest)
    return stored.folder


def predict_scenarios(
    run: Run | str | Path,
    data: Data | None = None,
    *,
    origin: Time | None = None,
    table: str = "forecast",
    per: str | None = None,
    paths: int | None = None,
    explain: bool = False,
    page: str | Path | None = None,
    ledger: str | Path | None = None,
    plugins: Sequence[str | Path] = (),
    trusted: bool = False,
    data_folder: str | Path | None = None,
    notify: Notify = warnings.warn,
    **settings: Any,
) -> Scenarios:
    """Return all the tables of which `predict` gives one."""
    load_plugins([str(path) for path in plugins])
    asked = {
        key: value for key in ("horizon", "gap", "quantiles") if (value := settings.pop(key, DEFAULT)) is not DEFAULT
    }
    call, stored = call_of(data, data_folder, settings), Run(model_folder(run))
    request = request_of(call, origin=origin, per=per, paths=paths, explain=explain, **asked)
    outputs = Outputs(table, page, ledger, lambda: (stored.leaderboard, stored.optional_table("steps")))
    return forecast_from(load_model(stored.folder, trusted), call, request, outputs, notify)[1]


def predict(
    run: Run | str | Path,
    data: Data | None = None,
    *,
    origin: Time | None = None,
    horizon: int | None = DEFAULT,
    gap: int | None = DEFAULT,
    quantiles: int | str | Sequence[float] | None = DEFAULT,
    time: Columns = DEFAULT,
    target: str = DEFAULT,
    known: Columns = DEFAULT,
    past: Columns = DEFAULT,
    where: Mapping[str, object] = DEFAULT,
    by: str | None = DEFAULT,
    timezone: str | None = DEFAULT,
    stamps: Literal["start", "end"] | None = DEFAULT,
    per: str | None = None,
    paths: int | None = None,
    table: Table = "forecast",
    explain: bool = False,
    page: str | Path | None = None,
    ledger: str | Path | None = None,
    plugins: Sequence[str | Path] = (),
    trusted: bool = False,
    data_folder: str | Path | None = None,
    notify: Notify = warnings.warn,
    **settings: Any,
) -> pd.DataFrame:
    """Forecast from the end of newer data with a run's champion. Nothing is searched.

    The data is read as the run's was, except where a keyword says otherwise. The run keeps the history up to its
    fit, so the rows since then are enough. With a ledger, only those that are new to it are needed.

    Args:
        run: A run, its folder, or the folder of a saved `AutoForecaster`.
        data: A table, files or an experiment file, as for `read`. Without any, the history so far counts.
        origin: The last time whose value the forecast may know; any time in the history will do. By default that of
            the last value in `data`.
        horizon: The steps to forecast, if not as many as were fitted.
        gap: The steps before the first of them. With the horizon, it may reach as far as the fitted ones do.
        quantiles: The levels to forecast, or a number of evenly spaced ones, if not those that were fitted.
        time: The column or columns that hold the time.
        target: The target's column, if it now has another name.
        known: The known covariates. They are matched with the model's by name.
        past: The past covariates, likewise.
        where: Keep only the rows that have these values.
        by: The column that tells several series apart.
        timezone: The local zone.
        stamps: Which end of its period a time marks.
        per: Also forecast the sum and the maximum of each whole day (`D`), week (`W`) or month (`M`). By default
            as when the model was made.
        paths: Also draw so many sample paths. By default as when the model was made.
        table: Which table to return: the `forecast`, the `periods` or the `paths`.
        explain: Whether to add the columns `baseline` and `from GROUP` for each group of inputs, which add up to
            the forecast.
        page: An HTML file to write, with the forecast, its fan and its drivers. It must not exist yet.
        ledger: An SQLite file that keeps the rows and the forecast, for later calls and for `score`.
        plugins: Python files that register the run's own models.
        trusted: Whether the folder may run code. Only a model that had to be pickled needs that.
        data_folder: The folder that files are named from.
        notify: Called with each note on what was filled, skipped or doubted. By default each is a warning.
        **settings: Any other setting of reading.

    Returns:
        A table like the run's of that name.

    Raises:
        InputError: If the data does not fit the model.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["linear"])
        >>> len(evoforecast.predict(result, "load.csv"))
        24
    """
    scenarios = predict_scenarios(
        run, data, origin=origin, time=time, target=target, known=known, past=past, where=where, by=by,
        timezone=timezone, stamps=stamps, per=per, paths=paths, explain=explain, page=page, plugins=plugins,
        trusted=trusted, data_folder=data_folder, notify=notify, table=table, horizon=horizon, gap=gap,
        quantiles=quantiles, ledger=ledger, **settings,
    )  # fmt: skip
    return table_of(scenarios, table)


def update(
    run: Run | str | Path,
    data: Data | None = None,
    *,
    out: str | Path,
    workers: int | None = None,
    ledger: str | Path | None = None,
    plugins: Sequence[str | Path] = (),
    trusted: bool = False,
    data_folder: str | Path | None = None,
    notify: Notify = ignore,
    **settings: Any,
) -> Run:
    """Train a run's champion on newer data, without a search, into a new run. The old one is not changed.

    Args:
        run: A run, its folder, or the folder of a saved `AutoForecaster`, which is then saved likewise.
        data: The newer rows, as for `predict`.
        out: The new run's folder, which must be new or empty.
        workers: Processes. By default this one does the work, which is brief.
        ledger: A ledger, whose rows are trained on too, so that no `data` is needed.
        plugins: Python files that register the run's own models.
        trusted: Whether the folder may run code. Only a model that had to be pickled needs that.
        data_folder: The folder that files are named from.
        notify: Called with each note on what was filled, skipped or doubted in reading.
        **settings: Any setting of reading, as for `predict`.

    Returns:
        The new run. Its `review` and `notes` say how the old model did on the new data, and whether to search again.

    Raises:
        InputError: If the data does not fit the model or holds nothing new, or the folder is in use.

    Example:
        >>> old = evoforecast.run("load.csv", horizon=24, models=["linear"], end="2021-02-20")
        >>> str(evoforecast.update(old, "load.csv", out="updated").forecast["origin"][0])
        '2021-03-01 23:00:00'
    """
    load_plugins([str(path) for path in plugins])
    call, old = call_of(data, data_folder, settings), Run(model_folder(run))
    if Path(out).resolve().is_relative_to(old.folder.resolve()):
        raise InputError(
            f"{out} is the run's own folder or lies in it, and the run must stay whole. Choose another --out."
        )
    with new_folder(Path(out), MANIFEST) as folder, single_threaded(), open_workers(workers or 1) as pool:
        model = load_model(old.folder, trusted)
        with telling(notify) as notes, observing(model, call, ledger) as new:
            if old.manifest["status"] == Status.SAVED:
                update_saved(old, *update_model(model, new, old.leaderboard, pool), folder, notes)
                return Run(Path(out))
            updated = update_into(old, model, new, folder, pool, write_report)
        updated.manifest.update(stored_notes(updated.notes + notes))
        finish(updated, Status.COMPLETE, write_report)
    return open_run(out)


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


def export(run: Run | str | Path, out: str | Path, *, trusted: bool = False) -> list[Path]:
    """Write the champion's networks as `.keras` files, which map normalised inputs to normalised outputs.

    Args:
        run: A run, or its folder.
        out: The folder for the files. None is overwritten.
        trusted: Whether the folder may run code. Only a model that had to be pickled needs that.

    Returns:
        The files' paths.

    Example:
        >>> result = evoforecast.run("load.csv", horizon=24, models=["mlp"], effort="quick")
        >>> evoforecast.export(result, "networks")[0].suffix
        '.keras'
    """
    return export_networks(model_folder(run), Path(out), trusted)
