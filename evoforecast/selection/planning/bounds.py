"""The bounds of a run's target: the user's, or a floor of zero where the history calls for one."""

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.notes import caution, say
from evoforecast._utils.wording import number
from evoforecast.data.series import Bounds, Series
from evoforecast.selection.planning.config import Experiment

NEARLY_ZERO = 0.001
"""As a share of the highest value."""
OFTEN = 0.02
MOST_OUTSIDE = 0.5


def _often_at_zero(history: np.ndarray) -> bool:
    present = history[np.isfinite(history)]
    return bool(len(present) and present.min() >= 0 and (present <= NEARLY_ZERO * present.max()).mean() >= OFTEN)


def bounds_of(experiment: Experiment, series: Series, known_rows: int, parts: list[int]) -> Bounds:
    """Return the bounds of each series.

    A floor is decided on the first `known_rows` alone. Each series is the sum of so many `parts`.
    """
    low = np.multiply(parts, -np.inf if experiment.min is None else experiment.min)
    high = np.multiply(parts, np.inf if experiment.max is None else experiment.max)
    floored = np.array([experiment.min is None and _often_at_zero(values[:known_rows]) for values in series.table]) & (
        high > 0
    )
    if floored.any():
        which = f"In {floored.sum()} of the series, " if series.count > 1 else ""
        say(
            f"{which}'{series.name}' has never been negative before the test span and is "
            "often zero, so its forecasts have a floor of 0. Set another with --min."
        )
    bounds = Bounds(np.where(floored, 0.0, low), high)
    outside = (series.table < bounds.low[:, None]) | (series.table > bounds.high[:, None])
    if outside.any():
        span = f"'{series.name}' runs from {number(np.nanmin(series.y))} to {number(np.nanmax(series.y))}"
        if outside.sum() > MOST_OUTSIDE * np.isfinite(series.y).sum():
            raise InputError(f"Most values lie outside --min and --max: {span}. Correct the bounds, or the units.")
        caution(
            f"{outside.sum():,} values lie outside the bounds, which no forecast leaves: {span}. Check --min and --max."
        )
    return bounds
