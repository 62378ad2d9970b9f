"""A description of the data: statistics, autocorrelation and the inputs' ranking."""

import warnings

import numpy as np
import pandas as pd

from evoforecast.series import Series
from evoforecast.settings import Json

SCATTER_POINTS, SCATTER_COLUMNS, RECENT_ROWS = 600, 6, 100_000


def rank_inputs(history: Series) -> dict[str, float]:
    """The ANOVA F of each input for the next value, highest first. Only known covariates are read at its time."""
    from sklearn.feature_selection import f_regression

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
        if present.sum() > 2 and column.std() > 0 and np.ptp(y[present]) > 0:
            with warnings.catch_warnings(action="ignore"):
                scores[name] = float(f_regression(column.to_numpy()[present, None], y[present])[0][0])
    return dict(sorted(scores.items(), key=lambda item: -item[1]))


def profile(history: Series) -> Json:
    """What the report shows of the data."""
    from statsmodels.tsa.stattools import acf

    frame = history.to_frame().drop(columns="time")
    described = frame.describe().T.assign(missing=frame.isna().sum())
    sample = frame.iloc[:, :SCATTER_COLUMNS].sample(min(SCATTER_POINTS, len(frame)), random_state=0)
    recent = history.filled[-RECENT_ROWS:]
    lags = min(max(2 * history.season, 40), len(recent) // 2, 1500)
    return {
        "statistics": described.to_dict("index"),
        "scatter": sample.to_dict("list"),
        "autocorrelation": acf(recent, nlags=lags)[1:].tolist() if np.ptp(recent) else [],
        "anova_f": rank_inputs(history),
    }


def recent_values(series: Series, horizon: int) -> Json:
    """The last values, to draw before a forecast."""
    rows = slice(max(len(series) - max(3 * horizon, min(series.season, 700), 30), 0), len(series))
    return {"time": series.times[rows].astype(str).tolist(), "value": series.y[rows]}
