"""Generated data, and search settings small enough for a test."""

import numpy as np
import pandas as pd

from evoforecast.data.series import Series, Windows
from evoforecast.models.contract.forecasting import forecast_of

TWO_TRIALS = {"method": "random", "trials": 2}
TINY_GA = {"population": 3, "generations": 2}
TINY_MODELS = {
    "linear": {}, "tree": {}, "mlp": {}, "lstm": {}, "stream-forest": {},
    "ets": {}, "theta": {}, "seasonal-median": {}, "svr": {"search": {"method": "none"}},
    "ridge": {"search": TINY_GA}, "ga-mlp": {"search": TINY_GA}, "ga-lstm": {"search": TINY_GA},
    "ga-direct": {"search": TINY_GA, "finalists": 2},
    "svr-random": {"search": {"trials": 2}}, "svr-bayes": {"search": {"trials": 3, "initial": 2}},
    "arima-auto": {"settings": {"max_order": 1}}, "arima-grid": {"space": {"p": [0, 1], "q": [0]}},
    "xgboost": {"settings": {"n_estimators": 20}}, "forest": {"settings": {"n_estimators": 5}},
    "gp": {"settings": {"population": 20, "generations": 3}},
}  # fmt: skip


def hourly_frame(days=42, seed=0, future=0, start="2021-03-01"):
    random, times = np.random.default_rng(seed), pd.date_range(start, periods=24 * days + future, freq="h")
    temperature = 20 + pd.Series(random.normal(0, 1, len(times))).ewm(alpha=0.05).mean().to_numpy() * 15
    shape = 200 * np.sin(2 * np.pi * times.hour / 24) - 120 * (times.day_of_week > 4)
    load = 1000 + np.asarray(shape) + 12 * temperature + random.normal(0, 8, len(times))
    load[24 * days :] = np.nan
    return pd.DataFrame({"time": times, "load": load.round(2), "temperature": temperature.round(2)})


def daily_frame(rows=160, seed=0):
    random, times = np.random.default_rng(seed), pd.date_range("2020-01-01", periods=rows)
    drift = pd.Series(random.normal(0, 4, rows)).ewm(alpha=0.2).mean().to_numpy()
    return pd.DataFrame({"time": times, "y": (50 + 6 * np.asarray(times.day_of_week < 5) + drift).round(3)})


def series_of(y, freq="D", season=7, **fields):
    return Series(pd.date_range("2020-01-01", periods=len(y), freq=freq), np.array(y, float), freq, season, **fields)


def point_backtest(model, series, origins, refit_every=0):
    """A bare model's forecasts, after a fit at the first origin and again every `refit_every`. A failure raises."""
    parts = []
    for first in range(0, len(origins), refit_every or len(origins)):
        (model.refit if first else model.fit)(series.head(int(origins[first]) + 1))
        windows = Windows.at(series, origins[first:][: refit_every or None], model.task.horizon, model.task.gap)
        parts.append(forecast_of(model, windows).point)
    return np.vstack(parts)


def zones_frame(count=4, days=42, future=0):
    """Zones of very different size, in two regions, that answer to the same weather."""
    base, random = hourly_frame(days, future=future), np.random.default_rng(1)
    noisy = [(base.load + random.normal(0, 10, len(base))) * 3**number for number in range(count)]
    parts = [base.assign(region="NS"[n % 2], zone=f"z{n}", load=load.round(2)) for n, load in enumerate(noisy)]
    return pd.concat(parts, ignore_index=True)


def weather_forecasts(frame):
    """Issued at 06:00 and 18:00 for three days, with errors that grow with the lead."""
    random, truth = np.random.default_rng(0), frame.set_index("time").temperature
    issues = frame.time[frame.time.dt.hour % 12 == 6]
    rows = pd.DataFrame({"issued": issues.repeat(72), "lead": np.tile(np.arange(72), len(issues))})
    rows["time"] = rows.issued + pd.to_timedelta(rows.lead, unit="h")
    rows["temperature"] = truth.reindex(rows.time).to_numpy() + random.normal(0, 0.02, len(rows)) * rows.lead
    return rows.dropna().drop(columns="lead")
