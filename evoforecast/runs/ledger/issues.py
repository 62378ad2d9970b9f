"""Recording a forecast as it was issued, with what its model's backtest had promised."""

import hashlib
import sqlite3

import numpy as np
import pandas as pd

from evoforecast._utils.files import to_json
from evoforecast._utils.settings import Json
from evoforecast.data.history import Name
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.fitted.part import SeriesModel
from evoforecast.runs.ledger.file import as_seconds, now
from evoforecast.runs.ledger.rows import STEP, Values, last_batch, store

_VALUES = ["forecast", "lower_80", "upper_80", "lower_95", "upper_95"]


def promise_of(part: SeriesModel, leaderboard: pd.DataFrame, steps: pd.DataFrame | None) -> Json:
    """Return the champion's errors by series and by step, in its backtest or else on validation."""
    board = leaderboard.assign(series=leaderboard.get("series", ""))
    board = board[board["series"].isin([name or "" for name in part.history.observed])].set_index("series")
    error = "mae" if "mae" in board else "validation_mae"
    own = board[board["champion"]].rename(columns={error: "mae"}).reindex(columns=["mae", "pinball", "coverage_80"])
    own["naive_mae"] = board.loc[board["model"] == "seasonal-naive", error]
    by_step = (
        pd.Series(dtype=float)
        if steps is None
        else steps[steps["model"] == part.ensemble.name].groupby("step")["mae"].mean()
    )
    return {
        "from": "backtest" if error == "mae" else "validation",
        "series": own.to_dict("index"),
        "steps": (by_step / by_step.mean()).tolist(),
        "leads": [part.task.gap + 1, part.task.reach],
        "span": as_seconds(part.history.series.times[[0, len(part.history.series) - 1]]),
    }


def _beside(
    connection: sqlite3.Connection, whole: SeriesModel, name: Name, rows: pd.DataFrame
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each step's lead and seasonal naive forecast, and whether any of their actuals were at hand."""
    series, origin = whole.history.usable[name], rows["origin"].iloc[0]
    times = series.reaching(rows["time"].iloc[-1]).times
    at, positions = times.searchsorted(origin), times.searchsorted(rows["time"])
    values = np.r_[series.y, np.full(len(times), np.nan)]
    earlier = at + same_phase(positions - at, series.season)
    if is_backdated := bool(np.isfinite(values[positions]).any()):
        actual = Values(name or "", series.name, STEP, as_seconds(rows["time"]), values[positions])
        store(connection, actual, last_batch(connection), revises=False)
    return positions - at, np.where(earlier >= 0, values[earlier], np.nan), is_backdated


def issue(connection: sqlite3.Connection, model_id: str, whole: SeriesModel, forecast: pd.DataFrame) -> None:
    """Record a part's forecast, unless just that one has been. `whole` also has the rows after the origin."""
    levels, names = levels_in(forecast.columns), forecast.get("series", pd.Series("", forecast.index))
    quantiles = forecast[list(levels)].to_numpy("<f8")
    times = [as_seconds(forecast[column]) for column in ("origin", "time")]
    content = [model_id, *names.unique(), *levels], [*times, quantiles.astype(np.float32)]
    digest = hashlib.sha256(repr(content[0]).encode() + b"".join(array.tobytes() for array in content[1])).hexdigest()
    if connection.execute("SELECT 1 FROM issues WHERE digest = ?", (digest,)).fetchone():
        return
    leads, naive, is_backdated = np.zeros(len(forecast), int), np.zeros(len(forecast)), False
    for name, places in forecast.groupby(names, sort=False).indices.items():
        leads[places], naive[places], has_actuals = _beside(connection, whole, str(name) or None, forecast.iloc[places])
        is_backdated |= has_actuals
    entry = now(), model_id, to_json(list(levels.values())), is_backdated, digest
    number = connection.execute("INSERT INTO issues VALUES (NULL, ?, ?, ?, ?, ?)", entry).lastrowid
    columns = [column.tolist() for column in (names, *times, leads, *forecast[_VALUES].to_numpy().T, naive)]
    connection.executemany(
        f"INSERT INTO forecasts VALUES ({', '.join('?' * 12)})",
        ((number, *row, blob.tobytes()) for *row, blob in zip(*columns, quantiles, strict=True)),
    )
