"""Moving weight to the seasonal naive forecast while a committee does clearly worse than that."""

import numpy as np

from evoforecast.data.series import Series, Windows
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog, recent_errors

ERROR_RATIOS = (1.25, 2.0)
"""The committee's recent error over the naive forecast's, at which that starts to get weight, and has all of it."""


def naive_share(
    log: ForecastLog, truth: Series, windows: Windows, typical_error: float, stride: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the seasonal naive forecast from each window, and its weight by the errors that are known there."""
    offsets = same_phase(windows.steps, truth.season)
    logged = Windows.at(truth, log.origins, windows.horizon, windows.gap, log.rows)
    _, actual = log.outcomes(truth, windows.steps)
    folded = log.folded and log.folded._replace(errors=log.folded.errors[:, :, [0, 1, 3]])
    against_naive = log._replace(spread=np.abs(actual - logged.target(offsets)), folded=folded)
    # Both the last days and the last weeks must say so, since one holiday is no evidence.
    ratio = recent_errors(against_naive, truth, windows, typical_error, stride).size[..., 1:].min(axis=-1)
    return windows.target(offsets), np.interp(ratio, ERROR_RATIOS, (0, 1))
