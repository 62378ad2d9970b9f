"""Quantiles and intervals as the columns of a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from evoforecast.data.series.forecast import LEVELS, interpolate
from evoforecast.ensemble.quantiles.levels import quantile_name
from evoforecast.models.metrics import mean_present

INTERVALS = (80, 95)
EDGES = {"lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}


def forecast_columns(point: np.ndarray, quantiles: np.ndarray, levels: Sequence[float]) -> dict[str, np.ndarray]:
    """Return the columns `forecast`, the intervals' edges and each of `levels`, from quantiles at `LEVELS`."""
    wanted = EDGES | {quantile_name(level): level for level in levels}
    # Rounding must not let two levels cross.
    order = sorted(set(wanted.values()))
    values = np.maximum.accumulate(interpolate(quantiles.astype(np.float64), LEVELS, order), axis=-1)
    return {"forecast": point} | {name: values[..., order.index(level)] for name, level in wanted.items()}


def symmetric_intervals(point: np.ndarray, half_widths: np.ndarray) -> dict[str, np.ndarray]:
    """The intervals of run format 1, from widths that are intervals x steps."""
    return {
        f"{side}_{level}": point + sign * width
        for level, width in zip(INTERVALS, half_widths, strict=True)
        for side, sign in (("lower", -1), ("upper", 1))
    }


def coverage(actual: np.ndarray, columns: Mapping[str, np.ndarray]) -> dict[str, float]:
    """The percentage of actuals inside each interval, and its mean width."""
    measured = {}
    for level in INTERVALS:
        lower, upper = columns[f"lower_{level}"], columns[f"upper_{level}"]
        inside = np.where(np.isnan(actual), np.nan, (lower <= actual) & (actual <= upper))
        measured[f"coverage_{level}"] = 100 * mean_present(inside)
        measured[f"width_{level}"] = mean_present(upper - lower)
    return measured
