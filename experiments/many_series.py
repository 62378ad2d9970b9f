"""The time and memory of a pooled run on hundreds and on thousands of generated series."""

import numpy as np
import pandas as pd

import evoforecast
from experiments.meters import peak_memory, stopwatch

COUNTS, DAYS = (500, 5000), 90


def meters(count):
    random, times = np.random.default_rng(0), pd.date_range("2024-01-01", periods=24 * DAYS, freq="h")
    daily = np.sin(2 * np.pi * (times.hour.to_numpy() / 24 + random.random((count, 1))))
    drift = random.normal(0, 0.004, daily.shape).cumsum(axis=1)
    shape = 1 + 0.3 * daily - 0.15 * (times.day_of_week.to_numpy() > 4) + drift + random.normal(0, 0.05, daily.shape)
    values = random.lognormal(3, 1, (count, 1)) * shape
    return pd.DataFrame(
        {"unique_id": np.arange(count).repeat(len(times)), "ds": np.tile(times, count), "y": values.ravel()}
    )


def measure(lab):
    rows = []
    with lab.afresh() as fresh:
        for count in COUNTS:
            frame = meters(count)
            with peak_memory() as peak:
                seconds, run = stopwatch(evoforecast.run, frame, horizon=24, pooled=True, out=fresh.runs / str(count))
            mase = run.leaderboard.groupby("model").mase.mean()
            row = {"series": count, "seconds": seconds, "gigabytes": peak.gigabytes}
            row |= {"report, MB": run.report.stat().st_size / 1e6, "mase": mase[run.champion]}
            rows.append(row | {"seasonal naive's MASE": mase["seasonal-naive"]})
    return rows


def describe(page, scores):
    page.text(
        "## Thousands of series",
        f"Pooled runs at default effort, a day ahead, on generated series of {DAYS} days of hours. Memory is that "
        "of all processes, the caller's table included.",
    )
    page.table(scores)
