"""The shape of a forecast's errors, and how it depends on the situation. It is learned from validation errors."""

import math
from typing import TypedDict

import numpy as np

from evoforecast.evaluation.metrics import pinball
from evoforecast.evaluation.quantiles.record import RecentErrors
from evoforecast.networks import Job, Network, Training, Weights, load_engine
from evoforecast.series import Bounds, Forecast, Series, Windows
from evoforecast.series.calendar import waves
from evoforecast.series.forecast import LEVELS, MEDIAN
from evoforecast.series.windows import same_phase

ERRORS_PER_STEP = 60
"""A step with fewer borrows those of its neighbours."""
SMALLEST_SPREAD = 0.02
FEWEST_FORECASTS_FOR_SKEW = 30
FEWEST_FORECASTS_FOR_NETWORK = 20
MOST_ROWS = 30_000
UPDATES = 600
BATCH_SIZE = 128
STRETCH_FACTORS = np.geomspace(0.5, 4, 25)


class Shape(TypedDict):
    """Offsets from the point forecast, in units of the expected size of the error.

    Attributes:
        usual: At each of `LEVELS`, for a forecast without quantiles of its own.
        stretch: What a forecast's own offsets are multiplied by.
        limits: The lowest and the highest value of each of the network's inputs.
        weights: Of the network that corrects either for the situation, if there was enough to train it on.
    """

    usual: np.ndarray
    stretch: float
    limits: np.ndarray
    weights: Weights | None


def error_by_step(errors: np.ndarray) -> np.ndarray:
    """The mean absolute error at each step. Steps that validation never reached take that of the last one it did."""
    counts = np.isfinite(errors).sum(axis=0)
    reached = int(np.flatnonzero(counts).max(initial=0)) + 1
    # In a long horizon, a few adjacent steps are all but one error, so at least a quarter of it is pooled.
    reach = math.ceil(ERRORS_PER_STEP / max(counts.max(), 1) / 2 - 0.5)
    reach = reach if counts.max() >= FEWEST_FORECASTS_FOR_NETWORK else max(min(reach, reached // 4), reached // 8)
    steps = np.minimum(np.arange(errors.shape[1]), reached - 1)
    starts, stops = np.maximum(steps - reach, 0), np.minimum(steps + reach + 1, reached)
    sums, totals = (np.r_[0, own.cumsum()] for own in (np.nansum(np.abs(errors), axis=0), counts))
    pooled = totals[stops] - totals[starts]
    overall = sums[-1] / max(totals[-1], 1)
    means = np.where(pooled > 0, (sums[stops] - sums[starts]) / np.maximum(pooled, 1), overall)
    return np.maximum(means, SMALLEST_SPREAD * overall)


def own_spread(forecast: Forecast, smallest: float) -> np.ndarray | None:
    """How far the forecast's own quantiles lie from its median on average, if it has any."""
    if forecast.quantiles is None:
        return None
    return np.abs(forecast.quantiles - forecast.quantiles[..., MEDIAN, None]).mean(axis=-1) + smallest


def situation(
    forecast: Forecast, scale: np.ndarray, recent: RecentErrors, windows: Windows, series: Series, bounds: Bounds
) -> np.ndarray:
    """The network's inputs, windows x steps x inputs. All are free of units."""
    point, steps = forecast.point, windows.steps
    low, high = bounds.like(point, windows.series_rows)
    last_days = windows.target(same_phase(steps, series.day, 7))
    distances = [point - last_days[..., 0], point - last_days.mean(axis=-1), point - windows.target([0])]
    distances += [point - point.mean(axis=1, keepdims=True), last_days.std(axis=-1)]
    columns = [np.arcsinh(distance / scale) / 2 for distance in distances]
    columns += [np.abs(columns[0]), np.abs(columns[1])]
    columns += [np.exp(-(point - low) / scale / 2), np.exp(-(high - point) / scale / 2)]
    columns += [np.log(scale / scale.mean(axis=1, keepdims=True)), np.broadcast_to(steps / windows.reach, point.shape)]
    columns += [windows.weekdays > 4, windows.calendar("special_days", steps).any(axis=-1)]
    if forecast.disagreement is not None:
        columns.append(np.log(0.1 + forecast.disagreement / scale) + 1)
    blocks = [
        np.log(recent.size),
        np.log(recent.size_at_time_of_day),
        np.tanh(recent.bias),
        np.tanh(recent.bias_at_time_of_day),
    ]
    blocks += [waves(windows.calendar("day_share", steps), 1), np.stack(columns, axis=-1)]
    return np.concatenate(blocks, axis=-1, dtype=np.float32)


def _network(inputs: int) -> Network:
    return Network("mlp", inputs, len(LEVELS), (16,), (0.1,), "tanh", skip=True)


def _usual(errors: np.ndarray, forecasts: float) -> np.ndarray:
    """The fewer forecasts there are, the less their skew is believed."""
    levels = np.array(LEVELS)
    skewed = np.quantile(errors, levels, method="weibull")
    symmetric = np.sign(levels - 0.5) * np.quantile(np.abs(errors), np.abs(2 * levels - 1), method="weibull")
    belief = forecasts / (forecasts + FEWEST_FORECASTS_FOR_SKEW)
    return belief * skewed + (1 - belief) * symmetric


def fit_shape(errors: np.ndarray, offsets: np.ndarray | None, inputs: np.ndarray, forecasts: float, seed: int) -> Shape:
    """`errors` and the forecast's own `offsets` are scaled. They come from so many separate `forecasts`."""
    chosen = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(errors)))[:MOST_ROWS]
    y, x = errors.ravel()[chosen], inputs.reshape(errors.size, -1)[chosen]
    limits = np.array([x.min(axis=0), x.max(axis=0)])
    shape: Shape = {"usual": _usual(y, forecasts), "stretch": 1.0, "limits": limits, "weights": None}
    base = shape["usual"]
    if offsets is not None:
        own = offsets.reshape(errors.size, -1)[chosen]
        shape["stretch"] = float(min(STRETCH_FACTORS, key=lambda factor: pinball(y, factor * own, LEVELS).mean()))
        base = shape["stretch"] * own
    if forecasts >= FEWEST_FORECASTS_FOR_NETWORK and y.any():
        network = _network(x.shape[1])
        start = network.initial_weights(seed)
        start[-2][:] = 0  # Training starts from no correction, and few forecasts give it few updates.
        updates = min(UPDATES, 2 * forecasts)
        epochs = max(round(updates * BATCH_SIZE / len(y)), 1)
        rate = 0.003 * updates / (epochs * math.ceil(len(y) / BATCH_SIZE))
        training = Training(
            epochs, BATCH_SIZE, "adam", rate, weight_decay=1.0, loss="pinball", schedule="cosine", levels=LEVELS
        )
        job = Job(network, training, x, y[:, None] - base, seed=seed, start=start)
        shape["weights"] = load_engine("cpu").train([job])[0].weights
    return shape


def apply_shape(shape: Shape, offsets: np.ndarray | None, inputs: np.ndarray) -> np.ndarray:
    """The scaled offset of each of `LEVELS`, in rising order."""
    size = (*inputs.shape[:-1], len(LEVELS))
    result = np.broadcast_to(shape["usual"], size) if offsets is None else shape["stretch"] * offsets
    if shape["weights"] is not None:
        x = np.clip(inputs.reshape(-1, inputs.shape[-1]), *shape["limits"])
        result = result + load_engine("cpu").predict(_network(x.shape[1]), shape["weights"], x).reshape(size)
    return np.sort(result.astype(np.float32), axis=-1)
