"""Forecasting from a saved run and newer data, and exporting its networks."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evoforecast.errors import InputError
from evoforecast.experiment.batch import safe_name
from evoforecast.experiment.result import Run
from evoforecast.experiment.saved_model import SavedModel
from evoforecast.reading import Reading, read_series
from evoforecast.reading.limits import GRID_STEPS, check
from evoforecast.series import Series
from evoforecast.series.frequency import step_seconds


def _continued(history: Series, newer: Series, notes: list[str]) -> Series:
    """The stored history, overlaid and followed by the newer data, which may then be just the latest rows."""
    if (history.times.tz is None) != (newer.times.tz is None):
        if history.times.tz is not None:
            raise InputError("The model's data has a time zone, but the new data has none. Give --timezone.")
        raise InputError("The new data has a time zone, but the model's data had none. Run again on the new data.")
    times = newer.times.tz_convert(history.times.tz) if history.times.tz else newer.times
    if times[0] <= history.times[0]:
        return replace(newer, times=times, season=history.season)
    check(
        "The number of steps since the model's data",
        int((times[-1] - history.times[0]).total_seconds() / step_seconds(history.freq)),
        GRID_STEPS,
    )
    grid = pd.date_range(history.times[0], times[-1], freq=history.freq, unit="us")
    start = len(grid) - len(times)
    if start < 0 or grid[start] != times[0]:
        raise InputError(f"The new times do not fall on the model's steps of {history.freq} from {history.times[0]}.")
    if start > len(history):
        notes.append(f"{start - len(history)} steps between the model's data and the new data are missing.")

    def join(old: dict[str, np.ndarray], new: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        gap = np.full(max(start - len(history), 0), np.nan)
        return {
            name: np.concatenate([old[name][:start], gap, values])
            for name, values in zip(old, new.values(), strict=True)
        }

    y = join({"y": history.y}, {"y": newer.y})["y"]
    return replace(
        history, times=grid, y=y, known=join(history.known, newer.known), past=join(history.past, newer.past)
    )


def predict_from(run: Run, overrides: dict[str, Any], frame: pd.DataFrame | None, notes: list[str]) -> pd.DataFrame:
    """The new data is read as the run's was, except where `overrides` say otherwise."""
    models = {name: SavedModel.load(own.folder) for name, own in (run.series or {"": run}).items()}
    first = next(iter(models.values()))
    history, stored = first.history, dict(first.reading)
    group = stored.pop("group")
    if group is not None and not run.series:
        stored |= {"where": stored["where"] | {stored["by"] or "unique_id": group}, "by": None}
    # A DataFrame or a file written by `read` has none of the original's quirks.
    stored |= {"freq": history.freq, "timezone": str(history.times.tz) if history.times.tz else None}
    stored |= {"target": history.name}
    if not overrides.get("sources"):
        stored |= {"known": list(history.known), "past": list(history.past)}
    tables = {}
    for loaded in read_series(Reading.parse(stored | overrides), frame):
        if (model := models.get(str(loaded.group) if run.series else "")) is None:
            notes.append(f"The run has no model for the series '{loaded.group}'.")
            continue
        newer = loaded.series
        if (len(newer.known), len(newer.past)) != (len(history.known), len(history.past)):
            raise InputError(f"The model needs the covariates {[*history.known, *history.past]}. Give the same.")
        names: dict[str, Any] = {
            kind: dict(zip(getattr(history, kind), getattr(newer, kind).values(), strict=True))
            for kind in ("known", "past")
        }
        series = _continued(model.history, replace(newer, **names), notes)
        if missing := model.missing_covariates(series):
            raise InputError(
                f"The known covariates {missing} are needed for {model.horizon} steps after "
                f"{series.times[len(series) - 1]}. Add them as rows with an empty target."
            )
        tables[loaded.group] = model.forecast(series, notes)
    if not tables:
        raise InputError(f"None of the series in the data is in the run, which has {list(models)[:10]}.")
    if not run.series:
        return next(iter(tables.values()))
    return pd.concat(tables, names=["series"]).reset_index("series").reset_index(drop=True)


def export_networks(run: Run, folder: Path) -> list[Path]:
    """One `.keras` file for each network in the champion."""
    from evoforecast.models.neural import Mlp, stored_network
    from evoforecast.networks.keras_model import to_keras

    saved = SavedModel.load(run.folder)
    networks = {
        folder / f"{safe_name(name)[:-7]}-group{group}-seed{number}.keras": (stored_network(fit), weights)
        for name in saved.members
        if isinstance(model := saved.member(name), Mlp)
        for group, fit in model.learned["fits"].items()
        for number, weights in enumerate(fit["weights"], 1)
    }
    if not networks:
        raise InputError(f"The champion, '{saved.name}', holds no network. Run with --models ga-mlp or ga-lstm.")
    if existing := [path for path in networks if path.exists()]:
        raise InputError(f"{existing[0]} exists already. Choose another folder with --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, (network, weights) in networks.items():
        to_keras(network, weights).save(path)
    return list(networks)
