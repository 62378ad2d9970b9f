"""Rolling-origin forecasts."""

import numpy as np

from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.series import Series, Windows


def forecast_at(model: Forecaster, series: Series, origins: np.ndarray) -> np.ndarray:
    """A fitted model's forecasts, checked for shape and finiteness."""
    forecasts = np.asarray(model.predict(Windows.at(series, origins, model.task.horizon)), dtype=np.float64)
    if forecasts.shape != (len(origins), model.task.horizon):
        raise ValueError(f"predict gave shape {forecasts.shape}, not origins x horizon.")
    if not (np.abs(forecasts) < 1e100).all():
        raise FloatingPointError("The forecasts are not finite; the model diverged.")
    return forecasts


def backtest(model: Forecaster, series: Series, origins: np.ndarray, refit_every: int = 0) -> np.ndarray:
    """Fit on what precedes the first origin, and again every `refit_every` origins unless that is 0."""
    size, forecasts = refit_every or len(origins), []
    for start in range(0, len(origins), size):
        (model.refit if start else model.fit)(series.head(int(origins[start]) + 1))
        forecasts.append(forecast_at(model, series, origins[start : start + size]))
    return np.vstack(forecasts)
