"""Scoring a table like `backtest.csv` on a wide task."""

import numpy as np
import pandas as pd

THIRDS = ["0-8 h", "8-16 h", "16-24 h"]


def read_panel(path) -> dict:
    """Each series' table, indexed by time. A single series has the name None."""
    table = pd.read_csv(path, index_col="time", parse_dates=True)
    if "series" not in table:
        return {None: table}
    return {str(name): rows.drop(columns="series") for name, rows in table.groupby("series")}


def mase_scale(task: dict, data: pd.DataFrame) -> float:
    """The mean absolute seasonal change before the test span."""
    return data.y[data.index < task["test_start"]].diff(task["season"]).abs().mean()


def pinball_losses(rows: pd.DataFrame) -> pd.Series:
    """Each row's loss, as the mean over its quantiles."""
    levels = {name: float(name[1:]) for name in rows if name.startswith("q0.")}
    errors = rows[list(levels)].rsub(rows.actual, axis=0)
    return (errors * (np.array(list(levels.values())) - (errors < 0))).mean(axis=1)


def without_nights(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the hours that nearly always lie on the lowest value, where any interval covers."""
    moves = (rows.actual > rows.actual.min()).groupby(rows.time.dt.hour).transform("mean")
    return rows[moves > 0.3]


def coverage_by_third(forecasts: pd.DataFrame) -> dict:
    """The 80% interval's coverage in each third of the day, for sub-daily data."""
    rows = without_nights(forecasts.dropna(subset="actual"))
    covered = rows.actual.between(rows.lower_80, rows.upper_80).groupby(rows.time.dt.hour // 8).mean()
    return {THIRDS[third]: 100 * share for third, share in covered.items()} if rows.time.dt.hour.nunique() > 3 else {}


def _contest_score(task: dict, data: pd.DataFrame, rows: pd.DataFrame) -> float:
    losses = pinball_losses(rows)
    if task["score"] == "sql":
        scales = data.y.diff(task["season"]).abs().expanding().mean()
        return (2 * losses / scales[rows.origin].to_numpy()).mean()
    days = rows.time.dt.strftime("%Y-%m-%d")
    return losses[days.isin(task.get("scored_days", days))].mean()


def score(task: dict, panel: dict, forecasts: pd.DataFrame) -> dict:
    """The means over the series: MASE, sMAPE, the 80% interval's coverage, and any contest's score over its best."""
    forecasts, scores = forecasts.dropna(subset="actual"), []
    for name, rows in [(None, forecasts)] if None in panel else forecasts.groupby("series", observed=True):
        errors, scale = (rows.actual - rows.forecast).abs(), mase_scale(task, panel[name])
        scores.append({
            "mase": errors.mean() / scale,
            "smape": 200 * (errors / (rows.actual.abs() + rows.forecast.abs())).mean(),
            "scaled_pinball": pinball_losses(rows).mean() / scale,
            "coverage_80": 100 * rows.actual.between(rows.lower_80, rows.upper_80).mean(),
        })  # fmt: skip
        if "score" in task:
            scores[-1]["over_published"] = _contest_score(task, panel[name], rows) / task["best_published"]
    return pd.DataFrame(scores).mean().to_dict() | coverage_by_third(forecasts)
