"""Rough forecasts from the latest weeks alone, for the model to weigh and correct."""

import math
from collections.abc import Iterator

import numpy as np

from evoforecast.inputs.local_regression import LocalRegression
from evoforecast.inputs.view import Block, View
from evoforecast.series import Scale
from evoforecast.series.windows import same_phase

MOST_STEPS_IN_A_ROW = 48


def local(view: View) -> Iterator[Block]:
    """The local regression's forecasts, and the median change over the same steps of the last seasons."""
    fitted = view.fitted.get("local")
    if not view.settings.local_days or not fitted:
        return
    steps = view.steps if view.stepwise else view.steps[:: math.ceil(len(view.steps) / MOST_STEPS_IN_A_ROW)]
    known = {name: Scale(*view.fitted["covariates"][name]) for name in view.fitted["known"]}
    regression = LocalRegression(Scale(*fitted["scale"]), known, view.day, view.settings.local_days)
    forecasts = view.normaliser.apply(regression.forecasts(view.windows, steps))
    yield Block("local forecast", forecasts if view.stepwise else forecasts.reshape(len(forecasts), -1))
    then = same_phase(steps, fitted["period"], fitted["seasons"])
    change = np.median(view.target(then) - view.target(then - steps[:, None]), axis=-1)
    yield Block("usual change", change[..., None] if view.stepwise else change)
