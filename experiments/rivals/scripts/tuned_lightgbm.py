"""LightGBM as a practitioner would build it: a row for each step, tuned by Optuna, and a model for each decile."""

from typing import NamedTuple

import numpy as np
from job import DECILES, Job, best_settings, hand_in, tree_settings
from lightgbm import LGBMRegressor

DAYS_OF_HISTORY = 14


class Rows(NamedTuple):
    """`y` is the target less `centre`, over `scale`."""

    x: np.ndarray
    y: np.ndarray
    centre: np.ndarray
    scale: np.ndarray


def rows_of(job: Job, number: int, starts: np.ndarray) -> Rows:
    frame, day, week = job.series[number], job.day, 7 * job.day
    first, steps = np.asarray(starts)[:, None], np.arange(job.horizon)
    at, last_day = first + steps, first - np.arange(1, day + 1)
    day_before, week_before = first + steps % day - day, first + steps % week - week
    y = frame.y.to_numpy()
    scale = y[: job.starts[number][0]].std()
    centre = np.zeros(first.shape) if job.is_bounded else y[last_day].mean(axis=1, keepdims=True)
    levels = [y[day_before - back * day] for back in range(3)] + [y[week_before], y[week_before - week]]
    levels += [y[first - 1], y[first - 2], y[first - np.arange(1, week + 1)].mean(axis=1, keepdims=True)]
    levels += [y[last_day].min(axis=1, keepdims=True), y[last_day].max(axis=1, keepdims=True)]
    columns = [(level - centre) / scale for level in levels] + [centre / scale, steps, number]
    for name in job.known:
        x = frame[name].to_numpy()
        columns += [x[at], x[at - 3], x[at] - x[day_before], x[at] - x[at - week]]
        columns += [x[at].mean(axis=1, keepdims=True), x[last_day].mean(axis=1, keepdims=True)]
    columns += [frame[name].to_numpy()[first - 1] for name in job.past]
    times = frame.index
    columns += [
        column.to_numpy()[at] for column in (times.hour + times.minute / 60, times.day_of_week, times.day_of_year)
    ]
    *table, target, centres, scales = (
        np.broadcast_to(column, at.shape).ravel() for column in (*columns, (y[at] - centre) / scale, centre, scale)
    )
    return Rows(np.column_stack(table), target, centres, scales)


def pooled_rows(job: Job, starts: list) -> Rows:
    parts = [rows_of(job, number, positions) for number, positions in enumerate(starts)]
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def fitted(job: Job, rows: Rows, level: float, settings: dict) -> LGBMRegressor:
    common = {"n_estimators": 400, "max_bin": 63, "verbose": -1, "random_state": job.seed}
    return LGBMRegressor(objective="quantile", alpha=level, **common, **settings).fit(rows.x, rows.y)


def forecast(job: Job) -> np.ndarray:
    starts = [job.training_starts(number, DAYS_OF_HISTORY * job.day) for number in range(len(job.series))]
    training, validation = (pooled_rows(job, part) for part in zip(*map(job.split, starts), strict=True))

    def error(trial) -> float:
        return np.abs(fitted(job, training, 0.5, tree_settings(trial)).predict(validation.x) - validation.y).mean()

    settings, everything, test = best_settings(job, error), pooled_rows(job, starts), pooled_rows(job, job.starts)
    deciles = [fitted(job, everything, level, settings).predict(test.x) for level in DECILES]
    return np.column_stack([decile * test.scale + test.centre for decile in deciles])


if __name__ == "__main__":
    hand_in(forecast)
