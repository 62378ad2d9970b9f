"""Giving every contender its quantiles."""

from typing import NamedTuple

import numpy as np

from evoforecast.evaluation.metrics import losses, pinball
from evoforecast.evaluation.quantiles.calibration import Calibration, Issue
from evoforecast.evaluation.validation import Validation
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.backtest import Backtest, Contender
from evoforecast.presets.recipe import Metric
from evoforecast.series import Windows
from evoforecast.series.forecast import LEVELS, interpolate


class Calibrated(NamedTuple):
    """A contender's test quantiles at `LEVELS`, its calibration after the test span, and its validation losses."""

    quantiles: np.ndarray
    calibration: Calibration
    validation_losses: np.ndarray


def _calibrate(plan: Plan, validation: Validation, test_windows: Windows, contender: Contender) -> Calibrated:
    bounds, windows = validation.bounds, validation.windows
    before_test = Issue(contender.validation, windows, plan.series.head(plan.split.known_before_test), bounds)
    fitted = Calibration.fit(before_test, plan.split.stride, plan.task.seed, contender.correction is not None)
    quantiles, calibration = fitted.issued(before_test)
    if plan.experiment.metric == Metric.PINBALL:
        at_levels = bounds.clip(interpolate(quantiles, LEVELS, validation.levels), windows.series_rows)
        own_losses = pinball(validation.actual, at_levels, validation.levels)
    else:
        own_losses = losses(plan.experiment.metric or Metric.MAE, validation.actual, contender.validation.point)
    return Calibrated(*calibration.issued(Issue(contender.test, test_windows, plan.series, bounds)), own_losses)


def calibrate(plan: Plan, validation: Validation, backtest: Backtest) -> dict[str, Calibrated]:
    """Each is fitted on validation errors, and then follows the test span's errors as they become known."""
    return {name: _calibrate(plan, validation, backtest.windows, own) for name, own in backtest.contenders.items()}
