"""A description of the data: statistics, autocorrelation and the inputs' ranking."""

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.data.series import Series

SCATTER_POINTS, SCATTER_COLUMNS, MOST_COLUMNS, RECENT_ROWS = 600, 6, 30, 100_000


def rank_inputs(history: Series) -> dict[str, float]:
    """The ANOVA F of each input for the next value, highest first. Only known covariates are read at its time."""
    y, lags = history.filled[-RECENT_ROWS:], sorted({1, 2, history.day, history.season})
    columns = {f"{history.name}, {lag} back": pd.Series(y).shift(lag) for lag in lags if lag < len(y) / 2}
    for name, values in history.covariates.items():
        known = name in history.known
        columns[name if known else f"{name}, 1 back"] = pd.Series(values[: len(history)][-len(y) :]).shift(
            0 if known else 1
        )
    scores = {}
    for name, column in columns.items():
        present = column.notna().to_numpy()
        if present.sum() > 2 and np.ptp(column[present]) > 0 and np.ptp(y[present]) > 0:
            explained = min(np.corrcoef(column[present], y[present])[0, 1] ** 2, 1 - 1e-15)
            scores[name] = float(explained / (1 - explained) * (present.sum() - 2))
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


def autocorrelation(values: np.ndarray, lags: int) -> np.ndarray:
    """Return it at lags 1 to `lags`. statsmodels has this, but takes a tenth of a quick run to import."""
    products = np.fft.irfft(np.abs(np.fft.rfft(values - values.mean(), 2 * len(values))) ** 2)
    return products[1 : lags + 1] / products[0]


def profile(history: Series) -> Json:
    """What the report shows of the data."""
    frame = history.to_frame().drop(columns="time").iloc[:, :MOST_COLUMNS]
    described = frame.describe().T.assign(missing=frame.isna().sum())
    sample = frame.iloc[:, :SCATTER_COLUMNS].sample(min(SCATTER_POINTS, len(frame)), random_state=0)
    recent = history.filled[-RECENT_ROWS:]
    lags = min(max(2 * history.season, 40), len(recent) // 2, 1500)
    return {
        "statistics": described.to_dict("index"),
        "scatter": sample.to_dict("list"),
        "autocorrelation": autocorrelation(recent, lags).tolist() if np.ptp(recent) else [],
        "anova_f": rank_inputs(history),
    }


def recent_values(series: Series, horizon: int) -> Json:
    """The last values, to draw before a forecast."""
    rows = slice(max(len(series) - max(3 * horizon, min(series.season, 700), 30), 0), len(series))
    return {"time": series.times[rows].astype(str).tolist(), "value": series.y[rows]}
