"""The streaming forest against scikit-learn's, at ten times the rows, and without each of two ideas."""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor

import evoforecast
from evoforecast.data.series.calendar import Calendar
from evoforecast.models.stream_forest import CATEGORICAL, NUMERIC
from evoforecast.models.stream_forest.forest import StreamingForest
from experiments.meters import stopwatch

ROWS = 116_736
OURS, THEIRS, LARGER = "stream-forest", "scikit-learn", "stream-forest, ten times the rows"
VARIANTS = {OURS: {}, "with sorted splits": {"split": "sort"}, "without optimal stopping": {"optimal_stopping": False}}


def table(lab, step):
    """Calendar inputs, and log load less its trend, interpolated to `step`. The last year is held out."""
    frame = evoforecast.read(Path(__file__).parents[1] / "e_year_ahead/year.toml", data_folder=lab.data)
    load = frame.set_index("time").iloc[:, 0]
    load = np.log(load.where(load > 0)).resample(step).interpolate().interpolate()
    calendar, count = Calendar(load.index, "BR"), ROWS * (pd.Timedelta("15min") // pd.Timedelta(step))
    x = np.column_stack([getattr(calendar, name) for name in CATEGORICAL | NUMERIC]).astype(np.float32)
    y = load.to_numpy() - np.polyval(np.polyfit(calendar.years[:count], load[:count], 1), calendar.years)
    return x[:count], y[:count], x[count:], y[count:]


def measure(lab):
    rows = []

    def trial(name, data, fit, predict, repeats=3):
        seconds, fitted = min((stopwatch(fit, *data[:2]) for _ in range(repeats)), key=lambda pair: pair[0])
        rows.append(
            {
                "forest": name,
                "rows": len(data[0]),
                "duration, s": seconds,
                "mape": 100 * np.abs(np.expm1(predict(fitted, data[2]) - data[3])).mean(),
            }
        )

    def ours(name, data, repeats=3, **options):
        forest, categorical = StreamingForest(tolerance=0, **options), np.arange(data[0].shape[1]) < len(CATEGORICAL)
        trial(name, data, lambda x, y: forest.fit(x, y, categorical, 0), forest.predict, repeats)

    data = table(lab, "15min")
    for name, options in VARIANTS.items():
        ours(name, data, **options)
    for name, features in ((THEIRS, "sqrt"), (f"{THEIRS}, all features", 1.0)):
        forest = RandomForestRegressor(40, min_samples_split=10, max_features=features, n_jobs=-1, random_state=0)
        trial(name, data, forest.fit, RandomForestRegressor.predict)
    ours(LARGER, table(lab, "90s"), 2)
    return rows


def describe(page, scores):
    seconds, errors = (scores.set_index("forest")[name] for name in ("duration, s", "mape"))
    speed, error, growth = (
        seconds[OURS] / seconds[THEIRS],
        errors[OURS] / errors[THEIRS],
        seconds[LARGER] / seconds[OURS],
    )
    page.text(
        "## The streaming forest",
        "ONS Southeast load from 2002, interpolated to quarter-hours and less a linear trend, with the following "
        "year held out. All forests grow forty trees on all cores and split nodes of ten rows or more. scikit-learn "
        "tries the square root of the number of features, which is where optimal stopping starts.",
    )
    page.table(scores)
    page.text(
        f"It takes {speed:.2f} of scikit-learn's time, at {error:.3f} of its error. Ten times the rows take "
        f"{growth:.1f} times as long."
    )
    page.bars("forest", "seconds", seconds.drop(LARGER))
