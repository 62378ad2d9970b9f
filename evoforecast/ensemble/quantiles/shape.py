"""The shape of a forecast's errors, and how it depends on the situation. It is learned from validation errors."""

import math
from bisect import bisect_left
from functools import cache
from typing import TypedDict

import numpy as np

from evoforecast.data.series import Bounds, Forecast, Series, Windows
from evoforecast.data.series.calendar import waves
from evoforecast.data.series.forecast import LEVELS, MEDIAN
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.quantiles.forecast_log import RecentErrors
from evoforecast.models.metrics import mean_present, pinball
from evoforecast.models.networks import Network, Training, Weights, load_engine, outputs_of
from evoforecast.models.networks.spec import TrainingJob

ERRORS_PER_STEP = 60
"""A step with fewer borrows those of its neighbours."""
SMALLEST_SPREAD = 0.02
FEWEST_FORECASTS_FOR_SKEW = 30
FEWEST_FORECASTS_FOR_NETWORK = 20
FEWEST_ROWS_TO_WEIGH, MOST_ROWS = 300, 30_000
UPDATES = 600
BATCH_SIZE = 128
LEARNING_RATE, WEIGHT_DECAY = 0.005, 1.0
STRETCH_FACTORS = np.geomspace(0.5, 4, 25)
ERRORS_FOR_HALF_WEIGHT = 8
"""With so many separate errors, their own shape counts as much as `PRIOR_SHAPE`."""
PRIOR_SHAPE = np.array([-2.75, -1.55, -0.95, -0.55, -0.25, 0, 0.25, 0.55, 0.95, 1.55, 2.75])
"""About Student's t with five degrees of freedom, scaled to a mean absolute value of 1."""
SMALLEST_SHARE = 0.1
"""A correction leaves at least this share of a quantile's distance from the median."""
_SIDES = np.sign(np.array(LEVELS) - 0.5)
_LEVELS_OF_SIZE = np.abs(2 * np.array(LEVELS) - 1)


class Shape(TypedDict):
    """Offsets from the point forecast, in units of the expected size of the error.

    Attributes:
        bias: That of the median.
        usual: At each of `LEVELS`, for a forecast without quantiles of its own.
        stretch: What a forecast's own offsets are multiplied by.
        limits: The lowest and the highest value of each of the network's inputs.
        weights: Of the network that corrects either for the situation, if there was enough to train it on.
    """

    bias: float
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
    sums, totals = (np.r_[0, by_step.cumsum()] for by_step in (np.nansum(np.abs(errors), axis=0), counts))
    pooled = totals[stops] - totals[starts]
    overall = sums[-1] / max(totals[-1], 1)
    means = np.where(pooled > 0, (sums[stops] - sums[starts]) / np.maximum(pooled, 1), overall)
    return np.maximum(means, SMALLEST_SPREAD * overall)


def usual_errors(errors: np.ndarray, point: np.ndarray) -> np.ndarray:
    """Return the usual error at each step, kept above zero so that it can be divided by."""
    return np.maximum(error_by_step(errors), 1e-12 * (mean_present(np.abs(point)) or 1e-12))


def quantile_spread(forecast: Forecast, smallest: float) -> np.ndarray | None:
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


def _bias(errors: np.ndarray, forecasts: float) -> float:
    """The median error, as far as it is more than chance. A chance bias would only spoil later forecasts."""
    excess = (np.mean(errors < 0) - np.mean(errors > 0)) / 2
    beyond_chance = np.sign(excess) * max(abs(excess) - 1 / np.sqrt(max(forecasts, 1)), 0)
    return float(np.median(errors) * beyond_chance / excess) if beyond_chance else 0.0


def _usual(errors: np.ndarray, forecasts: float) -> np.ndarray:
    """Each side's quantiles come from its own errors.

    The fewer forecasts there are, the less their skew is believed.
    """
    symmetric = np.quantile(np.abs(errors), _LEVELS_OF_SIZE, method="weibull")
    sizes = [-errors[errors <= 0], errors[errors >= 0]]
    below, above = (np.quantile(side, _LEVELS_OF_SIZE, method="weibull") if len(side) else symmetric for side in sizes)
    belief = forecasts / (forecasts + FEWEST_FORECASTS_FOR_SKEW)
    return _SIDES * (belief * np.where(_SIDES < 0, below, above) + (1 - belief) * symmetric)


def _train(x: np.ndarray, errors: np.ndarray, base: np.ndarray, forecasts: float, seed: int) -> Weights:
    """The median stays where it is: each side learns the size of the errors that fall on it."""
    y = np.where((_SIDES * errors[:, None] >= 0) & (_SIDES != 0), _SIDES * (errors[:, None] - base), np.nan)
    network = _network(x.shape[1])
    start = network.initial_weights(seed)
    start[-2][:] = 0  # Training starts from no correction, and few forecasts give it few updates.
    updates = min(UPDATES, 2 * forecasts)
    epochs = max(round(updates * BATCH_SIZE / len(y)), 1)
    rate = LEARNING_RATE * updates / (epochs * math.ceil(len(y) / BATCH_SIZE))
    training = Training(
        epochs,
        BATCH_SIZE,
        "adam",
        rate,
        weight_decay=WEIGHT_DECAY,
        loss="pinball",
        schedule="cosine",
        levels=tuple(_LEVELS_OF_SIZE),
    )
    return load_engine("cpu").train([TrainingJob(network, training, x, y, seed=seed, start=start)])[0].weights


def _sample(errors: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Values count as much as their scale, as they do in the pinball loss.

    Otherwise a solar farm's nights would decide.
    """
    scored, random = np.flatnonzero(np.isfinite(errors)), np.random.default_rng(0)
    if len(scored) < FEWEST_ROWS_TO_WEIGH:
        return scored
    weights = np.minimum(scale.flat[scored], np.quantile(scale.flat[scored], 0.8))
    return random.choice(scored, min(4 * len(scored), MOST_ROWS), p=weights / weights.sum())


def _best_stretch(errors: np.ndarray, offsets: np.ndarray) -> float:
    """The loss is convex in the factor, so the best one is the first after which the loss rises."""

    @cache
    def loss(place: int) -> float:
        return float(pinball(errors, STRETCH_FACTORS[place] * offsets, LEVELS).mean())

    places = range(len(STRETCH_FACTORS) - 1)
    return float(STRETCH_FACTORS[bisect_left(places, True, key=lambda place: loss(place + 1) >= loss(place))])


def belief_in(forecasts: float, horizon: int) -> float:
    """Return the weight that the errors of so many separate forecasts get against a prior. Their steps are alike."""
    errors = forecasts * math.sqrt(horizon)
    return errors**2 / (errors**2 + ERRORS_FOR_HALF_WEIGHT**2)


def fit_shape(
    errors: np.ndarray,
    scale: np.ndarray,
    offsets: np.ndarray | None,
    inputs: np.ndarray,
    on_bound: np.ndarray,
    forecasts: float,
    seed: int,
) -> Shape:
    """Learn the distribution of the scaled errors.

    `errors` and the forecast's own `offsets` are divided by `scale`. They come from so many separate `forecasts`.
    `on_bound` says which actual values lay on one.
    """
    chosen = _sample(errors, scale)
    y, x = errors.ravel()[chosen], inputs.reshape(errors.size, -1)[chosen]
    # Where most values lie on a bound, as at an idle charger, it is no chance that most errors have one sign.
    bias = float(np.median(y)) if on_bound.ravel()[chosen].mean() > 0.5 else _bias(y, forecasts)
    y, stretch = y - bias, 1.0
    belief = belief_in(forecasts, errors.shape[1])
    base = usual = belief * _usual(y, forecasts) + (1 - belief) * PRIOR_SHAPE
    if offsets is not None:
        sampled = offsets.reshape(errors.size, -1)[chosen]
        stretch = _best_stretch(y, sampled) ** belief
        base = stretch * sampled
    return {
        "bias": bias,
        "usual": usual,
        "stretch": stretch,
        "limits": np.array([x.min(axis=0), x.max(axis=0)]),
        "weights": _train(x, y, base, forecasts, seed)
        if forecasts >= FEWEST_FORECASTS_FOR_NETWORK and y.any()
        else None,
    }


def apply_shape(shape: Shape, offsets: np.ndarray | None, inputs: np.ndarray) -> np.ndarray:
    """The scaled offset of each of `LEVELS`, in rising order."""
    size = (*inputs.shape[:-1], len(LEVELS))
    base = np.broadcast_to(shape["usual"], size) if offsets is None else shape["stretch"] * offsets
    distances = _SIDES * base
    if shape["weights"] is not None:
        x = np.clip(inputs.reshape(-1, inputs.shape[-1]), *shape["limits"])
        corrections = outputs_of(_network(x.shape[1]), shape["weights"], x).reshape(size)
        distances = np.maximum(distances + corrections, SMALLEST_SHARE * distances)
    return np.sort(shape["bias"] + _SIDES * distances, axis=-1).astype(np.float32)
