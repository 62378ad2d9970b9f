"""The target at the same time on earlier days, and in earlier weeks and seasons."""

from collections.abc import Iterator

import numpy as np

from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.view import Block, View


def lags(view: View) -> Iterator[Block]:
    """Return the target's daily, weekly and seasonal lags.

    In a row per origin, those among the latest values are not given twice.
    """
    settings, steps = view.settings, view.steps
    daily = same_phase(steps, view.day, settings.daily_lags if view.day > 1 else 0)
    seasonal = same_phase(steps, view.season, settings.seasonal_lags if view.season > 1 else 0)
    weekly = same_phase(steps, 7 * view.day, settings.weekly_lags)
    autocorrelated = steps[:, None] - np.array(view.fitted["autocorrelated"], dtype=np.int64)
    offsets = view.by_step(np.hstack([daily, seasonal, autocorrelated, weekly]))
    yield Block(
        "lag", view.target(offsets if view.stepwise else offsets[offsets <= -settings.lags]), follows_target=True
    )
