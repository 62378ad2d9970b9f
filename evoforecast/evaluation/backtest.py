"""Rolling-origin forecasts."""

import numpy as np

from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.series import Forecast, Series, Windows
from evoforecast.series.forecast import LEVELS, concatenated


def forecast_of(model: Forecaster, windows: Windows) -> Forecast:
    """A fitted model's forecasts, checked for shape and finiteness."""
    made = model.forecast(windows)
    point, shape = np.asarray(made.point, dtype=np.float64), (len(windows), windows.horizon)
    if point.shape != shape:
        raise ValueError(f"predict gave shape {point.shape}, not origins x horizon.")
    if made.quantiles is not None and made.quantiles.shape != (*shape, len(LEVELS)):
        raise ValueError(f"The quantiles have shape {made.quantiles.shape}, not origins x horizon x {len(LEVELS)}.")
    if not (np.abs(point) < 1e100).all() or (made.quantiles is not None and not np.isfinite(made.quantiles).all()):
        raise FloatingPointError("The forecasts are not finite; the model diverged.")
    return Forecast(point, made.quantiles)


def in_window_order(parts: list[Forecast], part_of_window: np.ndarray) -> Forecast:
    """The forecasts of windows that were dealt out into parts, in the windows' own order."""
    whole = concatenated(parts)
    if (np.diff(part_of_window) >= 0).all():
        return whole
    places = np.argsort(np.argsort(part_of_window, kind="stable"))
    return Forecast(whole.point[places], None if whole.quantiles is None else whole.quantiles[places])


def fit_origins(origins: np.ndarray, refit_every: int) -> np.ndarray:
    """The origins at which a backtest fits its model."""
    return origins[:: refit_every or len(origins)]


def backtest(model: Forecaster, series: Series, origins: np.ndarray, refit_every: int = 0) -> Forecast:
    """Fit on what precedes the first origin, and again every `refit_every` origins unless that is 0."""
    windows = Windows.at(series, origins, model.task.horizon, model.task.gap)
    fitted_at = fit_origins(origins, refit_every)
    fit_of_window = np.searchsorted(fitted_at, windows.origins, "right") - 1
    parts = []
    for number, origin in enumerate(fitted_at):
        (model.refit if number else model.fit)(series.head(int(origin) + 1))
        parts.append(forecast_of(model, windows.select(fit_of_window == number)))
    return in_window_order(parts, fit_of_window)
