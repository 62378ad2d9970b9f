"""The arithmetic of classical decomposition, Theta and additive Holt-Winters smoothing."""

import math
from pathlib import Path

import numpy as np
from numba import njit

from evoforecast._utils.compilation import compiler

ALPHAS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.99])
TRENDS = np.array([[0.0, 0.0, 0.0], [0.0, 1.0, 2.0], [0.01, 0.98, 3.0], [0.06, 0.9, 3.0]])
"""Each row has beta, the damping, and the number of parameters that the trend costs."""
GAMMAS = np.array([0.0, 0.12, 0.3])
THETA_ALPHAS = np.linspace(0.02, 0.99, 40)
SEASON_TEST = 1.645
"""The autocorrelation at the season's lag must lie so many standard errors from zero."""
TEMPERATURE = 2.0
"""Akaike weights are flattened by this, since the best few settings together beat the best alone."""
FIRST_VALUES = 10
MOST_LOG_GROWTH = 0.7
"""A trend in logarithms may take a forecast to about twice the highest value, and no further."""


@njit
def has_season(y: np.ndarray, season: int) -> bool:
    """Test the autocorrelation at the season's lag, as the M3 competition's Theta did."""
    count = len(y)
    centred = y - y.mean()
    variance = (centred * centred).sum()
    if season < 2 or count < 2 * season or variance == 0:
        return False
    squares, correlation = 1.0, 0.0
    for lag in range(1, season + 1):
        squares += 2 * correlation**2
        product = 0.0
        for at in range(lag, count):
            product += centred[at] * centred[at - lag]
        correlation = product / variance
    return abs(correlation) > SEASON_TEST * np.sqrt(squares / count)


@njit
def seasonal_pattern(y: np.ndarray, season: int, as_ratios: bool) -> np.ndarray:
    """Return each phase's mean departure from the centred moving average, counted from the first value."""
    sums, counts, half = np.zeros(season), np.zeros(season), season // 2
    window = y[: 2 * half].sum()
    for at in range(half, len(y) - half):
        window += y[at + half]
        trend = (window - (0.0 if season % 2 else (y[at - half] + y[at + half]) / 2)) / season
        window -= y[at - half]
        sums[at % season] += y[at] / trend if as_ratios else y[at] - trend
        counts[at % season] += 1
    pattern = sums / counts
    return pattern / pattern.mean() if as_ratios else pattern - pattern.mean()


@njit
def slope_of(y: np.ndarray) -> float:
    """Return the slope of the least-squares line."""
    times = np.arange(len(y)) - (len(y) - 1) / 2
    return (times * y).sum() / max((times * times).sum(), 1e-12)


@njit
def theta(y: np.ndarray, season: int, steps: int) -> np.ndarray:
    """Simple smoothing with half the linear trend as its drift, on the seasonally adjusted values."""
    count, as_ratios = len(y), y.min() > 0
    pattern = np.full(season, 1.0 if as_ratios else 0.0)
    if has_season(y, season):
        pattern = seasonal_pattern(y, season, as_ratios)
    adjusted = np.empty(count)
    for at in range(count):
        adjusted[at] = y[at] / pattern[at % season] if as_ratios else y[at] - pattern[at % season]
    least, best_alpha, best_level = np.inf, 1.0, 0.0
    for alpha in THETA_ALPHAS:
        # The errors are linear in the first level, so its best value needs no search.
        level, memory = adjusted[0], 1.0
        squares = products = memories = 0.0
        for value in adjusted:
            error = value - level
            squares += error * error
            products += error * memory
            memories += memory * memory
            level += alpha * error
            memory = memory * (1 - alpha) if memory > 1e-12 else 0.0
        loss = squares - products * products / memories
        if loss < least:
            least = loss
            best_alpha = alpha
            best_level = level + memory * products / memories
    drift, forecast = slope_of(adjusted) / 2, np.empty(steps)
    for step in range(steps):
        adjusted_forecast = best_level + drift * (step + (1 - (1 - best_alpha) ** count) / best_alpha)
        phase = pattern[(count + step) % season]
        forecast[step] = adjusted_forecast * phase if as_ratios else adjusted_forecast + phase
    return forecast


@njit
def holt_winters(
    y: np.ndarray, level: float, trend: float, pattern: np.ndarray, rates: tuple[float, ...], forecast: np.ndarray
) -> float:
    """Filter `y` with alpha, beta, gamma and the damping in `rates`. Fill `forecast`, and return the squared errors."""
    alpha, beta, gamma, damping = rates
    seasonal, phase, squares = pattern.copy(), 0, 0.0
    for value in y:
        trend *= damping
        error = value - level - trend - seasonal[phase]
        level += trend + alpha * error
        trend += beta * error
        seasonal[phase] += gamma * error
        squares += error * error
        phase = phase + 1 if phase + 1 < len(seasonal) else 0
    for step in range(len(forecast)):
        trend *= damping
        level += trend
        forecast[step] = level + seasonal[phase]
        phase = phase + 1 if phase + 1 < len(seasonal) else 0
    return squares


@njit
def _try_settings(y: np.ndarray, season: int, criteria: np.ndarray, forecasts: np.ndarray) -> None:
    """Fill in the corrected Akaike criterion and the forecast of each setting; season 1 has no seasonal part."""
    count = len(y)
    pattern = seasonal_pattern(y, season, False) if season > 1 else np.zeros(1)
    adjusted = np.empty(count)
    for at in range(count):
        adjusted[at] = y[at] - pattern[at % season]
    first, overall, number = adjusted[:FIRST_VALUES], slope_of(adjusted), 0
    for beta, damping, trend_parameters in TRENDS:
        trend = overall if damping else 0.0
        for alpha in ALPHAS:
            # A quick learner starts at the first values, and a slow one at the mean of more.
            start = first[: max(round(1 / alpha), 1)]
            level = start.mean() - trend * (len(start) + 1) / 2
            for gamma in GAMMAS[: len(GAMMAS) if season > 1 else 1]:
                parameters = 3 + trend_parameters + (season if season > 1 else 0)
                if beta <= alpha and gamma <= 1 - alpha and parameters + 2 <= max(count, 5):
                    squares = holt_winters(y, level, trend, pattern, (alpha, beta, gamma, damping), forecasts[number])
                    penalty = 2 * parameters * count / max(count - parameters - 1, 1)
                    criteria[number] = count * np.log(squares / count + 1e-24) + penalty
                number += 1


@njit
def _weighted_mean(criteria: np.ndarray, forecasts: np.ndarray) -> np.ndarray:
    least = criteria.min()
    total, forecast = 0.0, np.zeros(forecasts.shape[1])
    for number in range(len(criteria)):
        weight = math.exp((least - criteria[number]) / 2 / TEMPERATURE)
        total += weight
        for step in range(len(forecast)):
            forecast[step] += weight * forecasts[number, step]
    return forecast / total


@njit
def ets(y: np.ndarray, season: int, steps: int) -> np.ndarray:
    """Average Holt-Winters forecasts by Akaike weights: with and without season, trend and logarithms."""
    unit = np.abs(y).mean() + 1e-300
    scaled, size = y / unit, len(TRENDS) * len(ALPHAS) * len(GAMMAS)
    criteria, forecasts = np.full(4 * size, np.inf), np.zeros((4 * size, steps))
    variants = 2 if season > 1 and len(y) >= 2 * season else 1
    for variant in range(variants):
        part = slice(variant * size, (variant + 1) * size)
        _try_settings(scaled, season if variant else 1, criteria[part], forecasts[part])
    if scaled.min() > 0:
        logs = np.log(scaled)
        for variant in range(variants):
            part = slice((2 + variant) * size, (3 + variant) * size)
            _try_settings(logs, season if variant else 1, criteria[part], forecasts[part])
        jacobian = 2 * logs.sum()
        highest = logs.max() + MOST_LOG_GROWTH
        for number in range(2 * size, 4 * size):
            criteria[number] += jacobian
            for step in range(steps):
                forecasts[number, step] = math.exp(min(forecasts[number, step], highest))
    return unit * _weighted_mean(criteria, forecasts)


@compiler(Path(__file__).parent)
def forecast_rows(values: np.ndarray, lengths: np.ndarray, season: int, steps: int, use_theta: bool) -> np.ndarray:
    """Forecast each row from its last `lengths` values."""
    forecasts = np.empty((len(values), steps))
    for row in range(len(values)):
        y = values[row, values.shape[1] - lengths[row] :]
        forecast = theta(y, season, steps) if use_theta else ets(y, season, steps)
        for step in range(steps):
            forecasts[row, step] = forecast[step]
    return forecasts
