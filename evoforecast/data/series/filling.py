"""Filling gaps from earlier values alone."""

import numpy as np


def fill_from_past(values: np.ndarray, period: int) -> np.ndarray:
    """A gap repeats the last period's shape from the last value seen, or that value if there is no shape yet."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    filled = values.copy()
    for start, stop in runs(missing):
        if start > period and np.isfinite(filled[start - period - 1]):
            shape = filled[start - period + np.arange(stop - start) % period]
            # The offset that joins the shape to the last value fades over one period.
            fade = np.clip(1 - np.arange(stop - start) / period, 0, 1) if period > 1 else 0.0
            filled[start:stop] = shape + fade * (filled[start - 1] - filled[start - period - 1])
        elif start > 0:
            filled[start:stop] = filled[start - 1]
    return filled


def fill_periods(values: np.ndarray, periods: np.ndarray, season: int, year: float) -> np.ndarray:
    """Fill gaps that may last months. Each repeats its last season once, and then follows the year before it."""
    filled, lag = fill_from_past(values, season).copy(), round(year / season) * season
    for start, stop in runs(periods) if lag > season else ():
        last_season = np.arange(start - season, start)
        if start < lag + season or np.isnan(shift := np.mean(filled[last_season] - filled[last_season - lag])):
            continue
        for first in range(start + season, stop, lag):
            positions = np.arange(first, min(first + lag, stop))
            filled[positions] = filled[positions - lag] + shift
    return filled


def runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and stop of each stretch of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
