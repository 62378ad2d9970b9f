"""Scoring a table like `backtest.csv` on a wide task."""

import numpy as np
import pandas as pd


def read_panel(path) -> dict:
    """Each series' table, indexed by time. A single series has the name None."""
    table = pd.read_csv(path, index_col="time", parse_dates=True)
    if "series" not in table:
        return {None: table}
    return {str(name): rows.drop(columns="series") for name, rows in table.groupby("series")}


def mase_scale(task: dict, data: pd.DataFrame) -> float:
    """The mean absolute seasonal change before the test span."""
    return data.y[data.index < task["test_start"]].diff(task["season"]).abs().mean()


def _pinball(rows: pd.DataFrame) -> pd.Series:
    levels = {name: float(name[1:]) for name in rows if name.startswith("q0.")}
    errors = rows[list(levels)].rsub(rows.actual, axis=0)
    return (errors * (np.array(list(levels.values())) - (errors < 0))).mean(axis=1)


def _contest_score(task: dict, data: pd.DataFrame, rows: pd.DataFrame) -> float:
    losses = _pinball(rows)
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
            "scaled_pinball": _pinball(rows).mean() / scale,
            "coverage_80": 100 * rows.actual.between(rows.lower_80, rows.upper_80).mean(),
        })  # fmt: skip
        if "score" in task:
            scores[-1]["over_published"] = _contest_score(task, panel[name], rows) / task["best_published"]
    return pd.DataFrame(scores).mean().to_dict()
