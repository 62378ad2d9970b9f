"""Split-conformal intervals for each step, from validation errors."""

import math
from collections.abc import Mapping

import numpy as np

from evoforecast.evaluation.metrics import mean_present

LEVELS = (80, 95)
FEWEST_ERRORS = 19
"""The fewest for which the 95% conformal quantile exists."""


def half_widths(errors: np.ndarray) -> np.ndarray:
    """Levels x steps, from errors that are origins x steps.

    A step with too few errors borrows those of its neighbours; steps that validation never reached take the
    width of the last one that it did.
    """
    sizes = np.abs(errors)
    counts = np.isfinite(sizes).sum(axis=0)
    reached = int(np.flatnonzero(counts)[-1]) + 1
    totals, widths = np.r_[0, counts.cumsum()], np.empty((len(LEVELS), errors.shape[1]))
    for step in range(reached):
        # In a long horizon, a few adjacent steps are all but one error, so a quarter of it is pooled.
        reach = 0 if counts[step] >= FEWEST_ERRORS else max(reached // 8, 1)
        while reach < reached and totals[min(step + reach + 1, reached)] - totals[max(step - reach, 0)] < FEWEST_ERRORS:
            reach = 2 * reach + 1
        if reach < 64 or step % (reach // 16) == 0 or counts[step - 1] >= FEWEST_ERRORS:
            pooled = sizes[:, max(step - reach, 0) : step + reach + 1]
            pooled = np.sort(pooled[np.isfinite(pooled)])
        ranks = [min(math.ceil((len(pooled) + 1) * level / 100), len(pooled)) for level in LEVELS]
        widths[:, step] = pooled[np.array(ranks) - 1]
    widths[:, reached:] = widths[:, reached - 1 : reached]
    return widths


def bounds(forecast: np.ndarray, widths: np.ndarray) -> dict[str, np.ndarray]:
    """The columns `lower_80` to `upper_95`."""
    return {
        f"{side}_{level}": forecast + sign * width
        for level, width in zip(LEVELS, widths, strict=True)
        for side, sign in (("lower", -1), ("upper", 1))
    }


def coverage(actual: np.ndarray, columns: Mapping[str, np.ndarray]) -> dict[str, float]:
    """The percentage of actuals inside each interval of `bounds`, and its mean width."""
    measured = {}
    for level in LEVELS:
        lower, upper = columns[f"lower_{level}"], columns[f"upper_{level}"]
        inside = np.where(np.isnan(actual), np.nan, (lower <= actual) & (actual <= upper))
        measured[f"coverage_{level}"] = 100 * mean_present(inside)
        measured[f"width_{level}"] = mean_present(upper - lower)
    return measured
