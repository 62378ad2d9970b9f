"""Which windows a tabular model trains on, and which of its sub-models each belongs to."""

import math
from typing import NamedTuple

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.data.series import Panel, Series, Windows
from evoforecast.data.series.windows import outcomes
from evoforecast.models.features.settings import InputSettings
from evoforecast.models.features.view import View

ENOUGH_ROWS = 400
FEWEST_ORIGINS = 3
MINUTES_PER_DAY = 1440
STEPS_SAMPLED = 48
"""With `thin`, an origin gives at most about this many rows."""
MOST_ROWS_AT_ONCE = 40_000
"""More rows are built in pieces, since the steps towards a block take many times its memory."""
MOST_PANEL_CELLS = 1_500_000
"""A panel of more values than this is trained on a sample of its series."""


class Sample(NamedTuple):
    """Training windows, and which of their steps get a row."""

    windows: Windows
    steps: np.ndarray


def _origins(
    settings: InputSettings, history: Series, reach: int, rows_per_origin: int, issue_stride: int
) -> np.ndarray:
    """Origins at the time of day of the coming ones, or more of them if those are too few."""
    last = len(history) - 1 - reach
    if last + 1 < FEWEST_ORIGINS:
        raise InputError(
            f"{len(history)} training rows are too few for a horizon of {reach}. Give more rows or a shorter horizon."
        )
    lookback = max(settings.lags, settings.daily_lags * history.day, settings.seasonal_lags * history.season, 1)
    # Windows that reach before the first value are used only when little else is left.
    first = max(min(lookback - 1, last // 3), int((1 - settings.history) * last))
    first = min(first, last + 1 - FEWEST_ORIGINS)
    phase = 1 if settings.strategy == "recursive" else history.origin_spacing(issue_stride)
    grouped = settings.per_time_of_day or settings.per_weekday
    strides = (stride for stride in range(phase, 0, -1) if phase % stride == 0)
    enough = (stride for stride in strides if grouped or (last - first) // stride * rows_per_origin >= ENOUGH_ROWS)
    stride = next(enough, 1)
    origins = np.arange(last - (-reach % stride), first - 1, -stride)[::-1]
    return origins if len(origins) else np.array([last])


def _with_values(history: Panel, origins: np.ndarray, horizon: int, gap: int) -> Windows:
    count = min(history.count, max(MOST_PANEL_CELLS // len(history), 1))
    rows = np.sort(np.random.default_rng(0).permutation(history.count)[:count])
    windows = Windows.at(history, np.tile(origins, count), horizon, gap, np.repeat(rows, len(origins)))
    usable = np.isfinite(outcomes(history, windows, windows.steps[[0, -1]])).any(axis=1)
    if not usable.any():
        raise InputError("No series has enough values before the validation span. Give more rows.")
    return windows.select(usable)


def training_samples(
    settings: InputSettings, history: Series, horizon: int, gap: int, stride: int, deal: bool
) -> list[Sample]:
    """At most `max_rows` rows: the latest or, with `thin`, a sample from all over the history.

    Over a long horizon, `thin` also deals the steps out among the origins, if `deal` allows it. Many origins with a
    few steps each teach more than a few with all.
    """
    stepwise = settings.strategy == "stepwise"
    parts = math.ceil(horizon / STEPS_SAMPLED) if deal and settings.thin and stepwise else 1
    while math.gcd(parts, history.day * 7) > 1:  # Each part must see every hour and weekday.
        parts += 1
    rows_per_origin = math.ceil(horizon / parts) if stepwise else 1
    # Whole horizons alone would seldom reach the latest values, so dealt ones may run past the end.
    reach = gap + (1 if parts > 1 and len(history) > 2 * (gap + horizon) else horizon)
    origins = _origins(settings, history, reach, rows_per_origin * history.count, stride)
    if isinstance(history, Panel):
        windows = _with_values(history, origins, horizon, gap)
    else:
        windows = Windows.at(history, origins, horizon, gap)
    most = max(settings.max_rows // rows_per_origin, FEWEST_ORIGINS)
    if len(windows) > most and (settings.thin or isinstance(history, Panel)):
        windows = windows.select(np.sort(np.random.default_rng(0).choice(len(windows), most, replace=False)))
    windows = windows.select(slice(-most, None))
    if deal and parts == 1:
        size = max(MOST_ROWS_AT_ONCE // rows_per_origin, 1)
        return [Sample(windows.select(slice(at, at + size)), windows.steps) for at in range(0, len(windows), size)]
    parts = min(parts, len(windows))
    return [Sample(windows.select(slice(part, None, parts)), windows.steps[part::parts]) for part in range(parts)]


def training_targets(history: Series, view: View) -> tuple[np.ndarray, np.ndarray]:
    """Normalised targets with gaps filled, and the same with gaps left as NaN."""
    filled = view.normaliser.apply(outcomes(history, view.windows, view.steps, filled=True))
    return filled, np.where(np.isnan(outcomes(history, view.windows, view.steps)), np.nan, filled)


def group_keys(view: View) -> np.ndarray:
    """Each row's sub-model, from the local time of the (first) step that it forecasts."""
    windows, steps = view.windows, view.steps if view.stepwise else view.steps[:1]
    keys = np.zeros((len(windows), len(steps)), np.int64)
    if view.settings.per_time_of_day:
        keys += 7 * np.round(MINUTES_PER_DAY * windows.calendar("day_share", steps)).astype(np.int64)
    if view.settings.per_weekday:
        keys += windows.calendar("weekday", steps)
    return keys.ravel()
