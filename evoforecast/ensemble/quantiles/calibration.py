"""A model's quantiles: its expected error, scaled by recent errors, shaped, and kept to its coverage."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Bounds, Forecast, Series, Windows, outcomes
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog, recent_errors
from evoforecast.ensemble.quantiles.shape import (
    SMALLEST_SPREAD,
    Shape,
    apply_shape,
    belief_in,
    fit_shape,
    quantile_spread,
    situation,
    usual_errors,
)
from evoforecast.ensemble.quantiles.tracking import EDGE_LEVELS, tracked
from evoforecast.models.metrics import mean_present

NEAR_A_BOUND = 0.1
"""Within this share of the usual error, an interval is taken to reach a bound."""
MOST_NAIVE_ERRORS, MOST_NAIVE_LAGS = 200_000, 16
RECENT_BIAS = 0.3
LOCAL_GAIN = 0.7
ADAPTATION = 0.9
ADAPTATION_OF_LEARNED_QUANTILES = 0.6
"""The power of recent errors in the scale. A model's own quantiles have already seen how calm the last days were."""


class ForecastBatch(NamedTuple):
    """Forecasts from many origins, with the windows that they were made from.

    `truth` has the original values that are not stuck, on the windows' grid and scale.
    """

    forecast: Forecast
    windows: Windows
    truth: Series
    bounds: Bounds

    def without_spikes(self) -> "ForecastBatch":
        """Return the batch with the spikes missing, whose errors say nothing of the next forecasts'."""
        return self._replace(windows=self.windows.without_spikes(), truth=self.truth.without_spikes(self.windows.reach))


class _Scaled(NamedTuple):
    new_log: ForecastLog
    shift: np.ndarray
    scale: np.ndarray
    offsets: np.ndarray | None
    inputs: np.ndarray


def _separate_forecasts(actual: np.ndarray, stride: int, day: int) -> float:
    """How many of the scored forecasts, origins x steps, there are without overlap, and at most one a day."""
    return float(np.isfinite(actual).any(axis=1).sum() * min(stride / max(actual.shape[1], day), 1))


def _naive_errors(batch: ForecastBatch) -> np.ndarray:
    """The mean error at each step of the best naive forecast, over the last of the history."""
    values, steps = batch.truth.table[:, -MOST_NAIVE_ERRORS // batch.truth.count :], batch.windows.steps
    naive = [steps - same_phase(steps, period) for period in (1, batch.truth.day, batch.truth.season)]
    lags = np.minimum(naive, max(values.shape[1] // 2, 1))
    tried = np.unique(np.quantile(np.unique(lags), np.linspace(0, 1, MOST_NAIVE_LAGS), method="nearest"))
    errors = [mean_present(np.abs(values[:, lag:] - values[:, :-lag])) for lag in tried]
    return np.nan_to_num(np.interp(lags, tried, errors).min(axis=0))


def _reach_bounds(quantiles: np.ndarray, bounds: Bounds, inner: Bounds, rows: np.ndarray) -> None:
    """Move intervals' edges that lie beyond `inner` onto the bound, or a solar night would be missed by a hair."""
    lower_80, upper_80 = EDGE_LEVELS[0]
    lower, upper = quantiles[..., : lower_80 + 1], quantiles[..., upper_80:]
    bounds, inner = bounds.like(quantiles, rows), inner.like(quantiles, rows)
    np.minimum(lower, bounds.low, out=lower, where=lower < inner.low)
    np.maximum(upper, bounds.high, out=upper, where=upper > inner.high)


@dataclass(frozen=True)
class Calibration:
    """Turns a forecast into calibrated quantiles.

    It is fitted on validation errors, and from then on only takes in those whose actuals are known.

    Attributes:
        by_step: The usual size of the error at each step.
        spread_factor: The usual size of the error over the spread of the forecast's own quantiles, if it has any.
        stride: The usual number of steps between origins.
        log: The forecasts made so far.
        shape: The shape of the errors.
        bias_share: The share of the last days' mean error, at the same time of day, that the median moves by.
        local_gain: How much the misses in a part of the day count for its intervals, beside those of the whole day.
    """

    by_step: np.ndarray
    spread_factor: float
    stride: int
    log: ForecastLog
    shape: Shape
    bias_share: float = RECENT_BIAS
    local_gain: float = 0.0

    @classmethod
    def fit(cls, batch: ForecastBatch, stride: int, seed: int, is_corrected: bool = False) -> Self:
        """Fit it on the forecasts of the validation span. They are not in its log until `apply` has had them.

        A forecast that `is_corrected` has taken its recent errors into account already.
        """
        actual = outcomes(batch.truth, batch.windows)
        errors, (low, high) = actual - batch.forecast.point, batch.bounds.like(actual, batch.windows.series_rows)
        separate = _separate_forecasts(errors, stride, batch.truth.day)
        by_step = usual_errors(errors, batch.forecast.point)
        # A few errors may all be small by luck, and the champion was chosen for that.
        by_step += (1 - belief_in(separate, len(by_step))) * np.maximum(_naive_errors(batch) - by_step, 0)
        spread = quantile_spread(batch.forecast, SMALLEST_SPREAD * by_step.mean())
        spread_factor = 1.0 if spread is None else float(by_step.mean() / spread[np.isfinite(errors)].mean())
        blank: Shape = {"bias": 0.0, "usual": np.empty(0), "stretch": 1.0, "limits": np.empty(0), "weights": None}
        bias_share = 0.0 if is_corrected else RECENT_BIAS
        log, local_gain = ForecastLog.empty(batch.windows.horizon), LOCAL_GAIN * (batch.truth.day > 1)
        unshaped = cls(by_step, spread_factor, stride, log, blank, bias_share, local_gain)
        scaled = unshaped._scaled(batch)
        on_bound = np.isclose(actual, low) | np.isclose(actual, high)
        scaled_errors = (errors - scaled.shift) / scaled.scale
        shape = fit_shape(scaled_errors, scaled.scale, scaled.offsets, scaled.inputs, on_bound, separate, seed)
        return replace(unshaped, shape=shape)

    def apply(self, batch: ForecastBatch) -> tuple[np.ndarray, Self]:
        """Return the forecast's quantiles at `LEVELS` before any bounds, and the calibration that has logged it."""
        new_log, shift, scale, offsets, inputs = self._scaled(batch)
        quantiles = (batch.forecast.point + shift)[..., None] + scale[..., None] * apply_shape(
            self.shape, offsets, inputs
        )
        quantiles, log = self.kept_to_coverage(quantiles, new_log, self.log, batch)
        return quantiles, replace(self, log=log)

    def kept_to_coverage(
        self, quantiles: np.ndarray, new_log: ForecastLog, log: ForecastLog, batch: ForecastBatch
    ) -> tuple[np.ndarray, ForecastLog]:
        """Return the quantiles of the forecasts in `new_log` as earlier misses stretch them, and the log with them."""
        inner = self.inner(batch.bounds)
        quantiles = tracked(quantiles, new_log, log, batch.truth, batch.windows, inner, self.stride, self.local_gain)
        _reach_bounds(quantiles, batch.bounds, inner, batch.windows.series_rows)
        return quantiles, log.followed_by(new_log._replace(edges=quantiles[..., EDGE_LEVELS].astype(np.float32)))

    def inner(self, bounds: Bounds) -> Bounds:
        """Return the range beyond which an interval is taken to reach a bound."""
        margin = NEAR_A_BOUND * self.by_step.mean()
        return Bounds(bounds.low + margin, bounds.high - margin)

    def _scaled(self, batch: ForecastBatch) -> _Scaled:
        forecast, windows, truth, bounds = batch.without_spikes()
        typical = float(self.by_step.mean())
        learned = quantile_spread(forecast, SMALLEST_SPREAD * typical)
        spread = (
            np.broadcast_to(self.by_step, forecast.point.shape) if learned is None else self.spread_factor * learned
        )
        new_log = ForecastLog.of(windows, forecast.point, spread)
        recent = recent_errors(self.log.followed_by(new_log), truth, windows, typical, self.stride)
        # The fastest average at one time of day rests on too few errors.
        sizes = np.concatenate([recent.size, recent.size_at_time_of_day[..., 1:]], axis=-1)
        power = ADAPTATION if learned is None else ADAPTATION_OF_LEARNED_QUANTILES
        scale = spread * np.exp(power * np.log(sizes).mean(axis=-1))
        offsets = None
        if forecast.quantiles is not None:
            offsets = ((forecast.quantiles - forecast.point[..., None]) / spread[..., None]).astype(np.float32)
        shift = self.bias_share * scale * np.tanh(recent.bias_at_time_of_day[..., 1] * spread / scale)
        return _Scaled(new_log, shift, scale, offsets, situation(forecast, scale, recent, windows, truth, bounds))

    def moved(self, steps: int) -> Self:
        """Return it with its positions shifted, for a series that begins so many steps earlier."""
        return replace(self, log=self.log.moved(steps))

    def to_state(self) -> Json:
        """Return it as plain data, under the stored keys."""
        state = dict(vars(self))
        return {"own_factor": state.pop("spread_factor"), "record": state.pop("log")} | state

    @classmethod
    def from_state(cls, state: Json) -> Self:
        """Rebuild it from what `to_state` gave."""
        fields = dict(state)
        return cls(spread_factor=fields.pop("own_factor"), log=ForecastLog.from_state(fields.pop("record")), **fields)
