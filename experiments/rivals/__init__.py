"""Other forecasting tools, each run in an environment of its own, on the same origins as evoforecast."""

import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from evoforecast.data.series.calendar import Calendar
from evoforecast.data.series.frequency import steps_per_day
from experiments.meters import stopwatch
from experiments.rivals.environments import installed, run_script

RIVALS = {
    "ridge": ("lightgbm", "ridge_regression.py"),
    "LightGBM": ("lightgbm", "tuned_lightgbm.py"),
    "mlforecast": ("mlforecast", "tuned_mlforecast.py"),
    "neuralforecast": ("neuralforecast", "nhits.py"),
    "AutoGluon": ("autogluon", "autogluon_ensemble.py"),
}
"""Each one's environment in `locks/`, and its script in `scripts/`."""


def _series_of(lab, name: str) -> list[pd.DataFrame]:
    task = lab.task(name)
    rows = pd.read_csv(lab.task_file(name), index_col="time", parse_dates=True)
    parts = [part for _, part in rows.groupby(task["by"])] if "by" in task else [rows]
    return [
        part[["y", *task.get("known", []), *task.get("past", [])]].asfreq(pd.infer_freq(part.index)) for part in parts
    ]


def _with_holidays(frame: pd.DataFrame, country: str | None) -> pd.DataFrame:
    """The same days off that evoforecast knows."""
    return frame.assign(holiday=Calendar(frame.index, country).special_days[:, 0].astype(float)) if country else frame


def backtest_rival(lab, rival: str, name: str, seconds: float, seed: int) -> tuple[np.ndarray, np.ndarray, float]:
    """A task's actuals as series x origins x steps, the rival's forecasts, and the seconds that it took.

    The rival is fitted once, before the test span. Its forecasts end in an axis of one point, or of nine deciles.
    """
    task, series = lab.task(name), _series_of(lab, name)
    horizon, country = task["horizon"], task.get("country")
    starts = [
        list(range(part.index.get_loc(pd.Timestamp(task["test_start"])), len(part) - horizon + 1, task["stride"]))
        for part in series
    ]
    job = {
        "horizon": horizon, "stride": task["stride"], "season": task["season"], "freq": series[0].index.freqstr,
        "day": steps_per_day(series[0].index.freqstr), "is_bounded": "max" in task, "starts": starts,
        "known": task.get("known", []) + ["holiday"] * bool(country), "past": task.get("past", []),
        "seconds": seconds, "seed": seed,
    }  # fmt: skip
    filled = [_with_holidays(part.ffill().bfill(), country).assign(series=number) for number, part in enumerate(series)]
    environment, script = RIVALS[rival]
    python = installed(lab, environment)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.json").write_text(json.dumps(job))
        pd.concat(filled).to_csv(Path(folder, "series.csv"))
        taken, _ = stopwatch(run_script, python, script, folder)
        forecasts = np.load(Path(folder, "forecasts.npy"))
    steps = np.arange(horizon)
    actual = np.array(
        [part.y.to_numpy()[np.add.outer(first, steps)] for part, first in zip(series, starts, strict=True)]
    )
    return actual, np.clip(forecasts, task.get("min", -np.inf), task.get("max", np.inf)), taken
