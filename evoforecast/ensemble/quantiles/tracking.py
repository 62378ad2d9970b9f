"""Widening intervals after misses and narrowing them after hits, so that they cover what they claim in any season."""

import numpy as np

from evoforecast.data.series import Bounds, Series, Windows
from evoforecast.data.series.forecast import LEVELS, MEDIAN
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog

MISS_RATES = np.array([0.2, 0.05])
GAINS = np.array([0.1, 0.15])
"""The change in the logarithm of the width, if a whole day or horizon is missed."""
MOST_CHANGE = 1.5
PARTS_OF_A_DAY = 6
EDGE_LEVELS = np.array([[LEVELS.index(0.1), LEVELS.index(0.9)], [LEVELS.index(0.025), LEVELS.index(0.975)]])
_INTERVAL_OF_LEVEL = np.array([int(level in (0.025, 0.975)) for level in LEVELS])


def excess_misses(edges: np.ndarray, actual: np.ndarray, bounds: Bounds) -> np.ndarray:
    """An interval that reaches a bound cannot miss as often as it should, so it says nothing about the width."""
    lower, upper, actual = edges[..., 0], edges[..., 1], actual[..., None]
    telling = np.isfinite(actual) & (lower > bounds.low) & (upper < bounds.high) & (upper > lower)
    return np.where(telling, ((actual < lower) | (actual > upper)) - MISS_RATES, 0.0)


def parts_of_day(truth: Series) -> tuple[np.ndarray, int]:
    """Return the part of the day that each time lies in, and how many parts there are."""
    count = min(PARTS_OF_A_DAY, truth.day)
    return (truth.calendar.day_share * count + 1e-9).astype(np.int64), count


def tracked(
    quantiles: np.ndarray,
    current_log: ForecastLog,
    earlier: ForecastLog,
    truth: Series,
    windows: Windows,
    bounds: Bounds,
    stride: int,
    local_gain: float,
) -> np.ndarray:
    """The quantiles of the forecasts in `current_log`, each stretched by the misses that are known at its origin.

    Beside those of the whole day, the misses in a step's own part of the day count by `local_gain`.
    """
    origins, (part_of_day, parts) = np.unique(current_log.origins), parts_of_day(truth.extended(windows.reach))
    # A miss is booked at the first origin that knows of it.
    booked = np.zeros((truth.count, len(origins) + 1, parts, len(GAINS)))

    def cells_of(rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
        slots = rows[:, None] * (len(origins) + 1) + np.searchsorted(origins, positions)
        return (slots * parts + part_of_day.take(positions, mode="clip"))[..., None] * len(GAINS) + [0, 1]

    def book(cells: np.ndarray, edges: np.ndarray, actual: np.ndarray, limits: Bounds) -> None:
        np.add.at(booked.reshape(-1), cells.ravel(), excess_misses(edges, actual, limits).ravel())

    positions, actual = earlier.outcomes(truth, windows.steps)
    book(cells_of(earlier.rows, positions), earlier.edges, actual, bounds.like(earlier.spread[..., None], earlier.rows))
    # All that no miss can change is made for every origin at once, since the loop over them is the slow part.
    positions, actual = current_log.outcomes(truth, windows.steps)
    cells, parts_at = cells_of(current_log.rows, positions), part_of_day.take(positions, mode="clip")
    low, high = bounds.like(cells, current_log.rows)
    middle, point = quantiles[..., MEDIAN, None], current_log.point[..., None]
    values_per_unit = max(truth.day, windows.horizon) * windows.horizon / stride
    result, excess = np.empty_like(quantiles), np.zeros((truth.count, parts, len(GAINS)))
    if earlier.folded:
        excess[: len(earlier.folded.misses)] = earlier.folded.misses
    order = np.argsort(current_log.origins, kind="stable")
    for number, current in enumerate(np.split(order, np.searchsorted(current_log.origins[order], origins[1:]))):
        excess += booked[:, number]
        rows, median = current_log.rows[current], middle[current]
        whole = excess[rows].sum(axis=1, keepdims=True)
        local = parts * excess[rows[:, None], parts_at[current]]
        misses = (whole + local_gain * (local - whole)) / values_per_unit
        factors = np.exp((GAINS * misses).clip(-MOST_CHANGE, MOST_CHANGE))
        stretched = np.sort(median + factors[..., _INTERVAL_OF_LEVEL] * (quantiles[current] - median), axis=-1)
        result[current] = _around(point[current], stretched)
        book(cells[current], result[current][..., EDGE_LEVELS], actual[current], Bounds(low[current], high[current]))
    return result


def _around(point: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
    """The intervals always hold the point forecast."""
    lower, upper = EDGE_LEVELS[0]
    quantiles[..., : lower + 1] = np.minimum(quantiles[..., : lower + 1], point)
    quantiles[..., upper:] = np.maximum(quantiles[..., upper:], point)
    return quantiles
