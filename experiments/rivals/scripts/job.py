"""What every rival is given, and how it hands in its forecasts. Nothing here may import evoforecast."""

import json
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

DECILES = np.arange(1, 10) / 10
MOST_VALIDATION_DAYS = 365


@dataclass(frozen=True)
class Job:
    """`series` have no gaps. `starts` has, for each of them, the position of the first step of every forecast."""

    series: list[pd.DataFrame]
    starts: list[list[int]]
    horizon: int
    stride: int
    season: int
    day: int
    freq: str
    known: list[str]
    past: list[str]
    is_bounded: bool
    seconds: float
    seed: int

    def training_starts(self, number: int, history: int) -> np.ndarray:
        """Those of the forecasts that end before the test span and have `history` steps behind them, oldest first."""
        spacing = np.gcd(self.stride, self.day)
        return np.arange(self.starts[number][0] - self.horizon, history, -spacing)[::-1]

    def split(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those to train on and those to validate on: the last year, or the last quarter if that is less."""
        held = min(MOST_VALIDATION_DAYS * self.day // int(starts[1] - starts[0]), len(starts) // 4)
        return starts[:-held], starts[-held:]

    def long_table(self, spans: list[tuple[int, int, int]]) -> pd.DataFrame:
        """Spans of series, each as its number, start and stop, as series of their own in Nixtla's layout."""
        parts = [self.series[number].iloc[max(start, 0) : stop] for number, start, stop in spans]
        return pd.concat(parts, keys=range(len(parts)), names=["unique_id", "ds"]).reset_index()

    def training_table(self) -> pd.DataFrame:
        """All before the test span."""
        return self.long_table([(number, 0, starts[0]) for number, starts in enumerate(self.starts)])

    def windows(self, starts: dict[int, list[int]], history: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """For each forecast, as a series of its own: its history, and its horizon with the known covariates.

        `starts` go by the series' number.
        """
        firsts = [(number, int(start)) for number, positions in starts.items() for start in positions]
        ahead = self.long_table([(number, start, start + self.horizon) for number, start in firsts])
        behind = self.long_table([(number, start - history, start) for number, start in firsts])
        return behind, ahead[["unique_id", "ds", *self.known]]


def best_settings(job: Job, error: Callable) -> dict:
    """Optuna's TPE minimises `error(trial)` for the whole of the job's time."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=job.seed))
    study.optimize(error, timeout=job.seconds)
    return study.best_params


def tree_settings(trial) -> dict:
    """LightGBM's space."""
    return {
        "learning_rate": trial.suggest_float("learning_rate", 0.015, 0.2, log=True),
        "num_leaves": trial.suggest_int("num_leaves", 6, 128, log=True),
        "min_child_samples": trial.suggest_int("min_child_samples", 8, 250, log=True),
        "colsample_bytree": trial.suggest_float("colsample_bytree", 0.25, 1),
    }


def hand_in(forecast: Callable[[Job], np.ndarray]) -> None:
    """Do the job in the folder that the command line names. `forecast` gives a row for each series, origin and step."""
    folder = Path(sys.argv[1])
    rows = pd.read_csv(folder / "series.csv", index_col="time", parse_dates=True)
    series = [part.drop(columns="series") for _, part in rows.groupby("series")]
    job = Job(series, **json.loads((folder / "job.json").read_text()))
    values = np.sort(np.asarray(forecast(job)).reshape(len(series), len(job.starts[0]), job.horizon, -1))
    np.save(folder / "forecasts.npy", values)
