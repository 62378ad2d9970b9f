"""Which windows a tabular model trains on, and which of its sub-models each belongs to."""

import numpy as np

from evoforecast.errors import InputError
from evoforecast.inputs.settings import InputSettings
from evoforecast.inputs.view import View
from evoforecast.series import Series, Windows, actuals

ENOUGH_ROWS = 400
FEWEST_ORIGINS = 3
MINUTES_PER_DAY = 1440


def training_origins(inputs: InputSettings, history: Series, horizon: int, issue_stride: int) -> np.ndarray:
    """Origins at the time of day of the coming ones, or more of them if those are too few."""
    last = len(history) - 1 - horizon
    if last + 1 < FEWEST_ORIGINS:
        raise InputError(
            f"{len(history)} training rows are too few for a horizon of {horizon}. Give more rows or a shorter horizon."
        )
    reach = max(inputs.lags, inputs.daily_lags * history.day, inputs.seasonal_lags * history.season, 1)
    # Windows that reach before the first value are used only when little else is left.
    first = max(min(reach - 1, last // 3), int((1 - inputs.history) * last))
    first = min(first, last + 1 - FEWEST_ORIGINS)
    rows_per_origin = horizon if inputs.strategy == "stepwise" else 1
    phase = 1 if inputs.strategy == "recursive" else int(np.gcd(issue_stride, history.day))
    grouped = inputs.per_time_of_day or inputs.per_weekday
    strides = (stride for stride in range(phase, 0, -1) if phase % stride == 0)
    enough = (stride for stride in strides if grouped or (last - first) // stride * rows_per_origin >= ENOUGH_ROWS)
    stride = next(enough, 1)
    origins = np.arange(last - (-horizon % stride), first - 1, -stride)[::-1]
    origins = origins[-max(inputs.max_rows // rows_per_origin, FEWEST_ORIGINS) :]
    return origins if len(origins) else np.array([last])


def training_targets(history: Series, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Normalised targets with gaps filled, and the same with gaps left as NaN."""
    windows = view.windows
    positions = np.minimum(np.add.outer(windows.origins, windows.steps), len(history) - 1)
    filled = view.normaliser.apply(history.filled[positions])
    return filled, np.where(np.isnan(actuals(history, windows.origins, windows.horizon)), np.nan, filled)


def group_keys(inputs: InputSettings, windows: Windows) -> np.ndarray:
    """Each row's sub-model, from the local time of the (first) step that it forecasts."""
    steps = windows.steps if inputs.strategy == "stepwise" else windows.steps[:1]
    keys = np.zeros((len(windows), len(steps)), np.int64)
    if inputs.per_time_of_day:
        keys += 7 * np.round(MINUTES_PER_DAY * windows.calendar("day_share", steps)).astype(np.int64)
    if inputs.per_weekday:
        keys += windows.calendar("weekday", steps)
    return keys.ravel()
