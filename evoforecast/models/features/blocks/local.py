"""Rough forecasts from the latest weeks alone, for the model to weigh and correct."""

import math
from collections.abc import Iterator

import numpy as np

from evoforecast.data.series import Scale
from evoforecast.data.series.windows import same_phase
from evoforecast.models.features.fitted import FittedLocal
from evoforecast.models.features.local_regression import LocalRegression
from evoforecast.models.features.view import Block, View

MOST_STEPS_IN_A_ROW = 48


def local(view: View) -> list[Block]:
    """The local regression's forecasts, and the median change over the same steps of the last seasons."""
    fitted = view.fitted.get("local")
    if not view.settings.local_days or not fitted:
        return []
    steps = view.steps if view.stepwise else view.steps[:: math.ceil(len(view.steps) / MOST_STEPS_IN_A_ROW)]
    raw = [name for name in view.fitted["known"] if name not in view.fitted.get("derived", ())]
    known = {name: Scale(*view.fitted["covariates"][name]) for name in raw}
    regression = LocalRegression(Scale(*fitted["scale"]), known, view.day, view.settings.local_days)
    key = ("local", view.settings.local_days, repr(fitted), repr(known))
    forecasts = view.remember(key, lambda: regression.forecasts(view.windows, steps))
    return view.remember_blocks((key, view.normalisation_key), lambda: _blocks(view, fitted, steps, forecasts))


def _blocks(view: View, fitted: FittedLocal, steps: np.ndarray, forecasts: np.ndarray) -> Iterator[Block]:
    forecasts = view.normaliser.apply(forecasts)
    yield Block(
        "local forecast", forecasts if view.stepwise else forecasts.reshape(len(forecasts), -1), follows_target=True
    )
    then = same_phase(steps, fitted["period"], fitted["seasons"])
    change = np.median(view.target(then) - view.target(then - steps[:, None]), axis=-1)
    yield Block("usual change", change[..., None] if view.stepwise else change)
