"""Asking a model for forecasts, and checking what it returns."""

import numpy as np

from evoforecast.data.series import Forecast, Windows
from evoforecast.data.series.forecast import LEVELS, concatenated
from evoforecast.models.contract.forecaster import Forecaster


def forecast_of(model: Forecaster, windows: Windows) -> Forecast:
    """Return a fitted model's forecasts, checked for shape and finiteness."""
    made = model.forecast(windows)
    point, shape = np.asarray(made.point, dtype=np.float64), (len(windows), windows.horizon)
    if point.shape != shape:
        raise ValueError(f"predict gave shape {point.shape}, not origins x horizon.")
    if made.quantiles is not None and made.quantiles.shape != (*shape, len(LEVELS)):
        raise ValueError(f"The quantiles have shape {made.quantiles.shape}, not origins x horizon x {len(LEVELS)}.")
    if not (np.abs(point) < 1e100).all() or (made.quantiles is not None and not np.isfinite(made.quantiles).all()):
        raise FloatingPointError("The forecasts are not finite; the model diverged.")
    forecast = Forecast(point, made.quantiles)
    if windows.rows is None or not windows.are_constant.any():
        return forecast
    # A model that has learned across series would give a fixed contract the others' swings.
    return forecast.shifted(np.where(windows.are_constant[:, None], windows.target([0]) - point, 0))


def in_window_order(parts: list[Forecast], part_of_window: np.ndarray) -> Forecast:
    """Join the forecasts of windows that were split into parts, in the windows' original order."""
    whole = concatenated(parts)
    if (np.diff(part_of_window) >= 0).all():
        return whole
    places = np.argsort(np.argsort(part_of_window, kind="stable"))
    return Forecast(whole.point[places], None if whole.quantiles is None else whole.quantiles[places])
