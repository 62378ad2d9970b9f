"""The mean of exponential smoothing and Theta under another learner, which then learns what they leave."""

import numpy as np

from evoforecast.models.features.cache import CACHE
from evoforecast.models.features.view import View
from evoforecast.models.smoothers import smoothed


def smoothing_base(view: View) -> np.ndarray:
    """Return their normalised forecast, origins x steps. Each rests on its origin's history, so none is in sample."""
    windows, season = view.windows, view.day if view.day > 1 else view.fitted["series_season"]
    forecast = CACHE.get(
        (windows.key, "smoothing", season),
        lambda: (smoothed("ets", windows, season) + smoothed("theta", windows, season)) / 2,
    )
    return view.normaliser.apply(forecast[:, view.steps - windows.gap - 1])
