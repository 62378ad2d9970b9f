"""The compiled training and prediction loops."""

from typing import NamedTuple

import numpy as np

from evoforecast.models.networks.cpu.layout import Plan
from evoforecast.models.networks.cpu.passes import backward, forward, load_batch, prepare
from evoforecast.models.networks.cpu.primitives import F, copy, fill, kernel, scramble, update

MSE, MAE, HUBER, PINBALL = range(4)


class Recipe(NamedTuple):
    batch_size: int
    optimizer: int
    loss: int
    momentum: float
    weight_decay: float
    patience: int
    min_delta: float
    shuffle: bool
    seed: int
    levels: np.ndarray


@kernel
def _loss(plan: Plan, outputs: np.ndarray, y: np.ndarray, rows: np.ndarray, recipe: Recipe) -> float:
    """The batch's loss summed over rows. `outputs` becomes the gradient of its mean."""
    total, scale, kind = 0.0, F(1 / (len(rows) * y.shape[1])), recipe.loss
    for column in range(y.shape[1]):
        values = outputs[column * plan.width :]
        for slot in range(len(rows)):
            actual = y[rows[slot], column]
            error = F(0) if np.isnan(actual) else values[slot] - actual
            if kind == MSE:
                total += error * error
                values[slot] = F(2) * error * scale
            elif kind == MAE:
                total += abs(error)
                values[slot] = (F(error > 0) - F(error < 0)) * scale
            elif kind == PINBALL:
                slope = F(2) * (F(error > 0) - recipe.levels[column] * F(error != 0))
                total += slope * error
                values[slot] = slope * scale
            else:
                clipped = min(max(error, F(-1)), F(1))
                total += clipped * (error - F(0.5) * clipped)
                values[slot] = clipped * scale
        fill(values[len(rows) :], 0.0, plan.width - len(rows))
    return total / y.shape[1]


@kernel
def fit(
    plan: Plan, layers: np.ndarray, recipe: Recipe, rates: np.ndarray, state: np.ndarray, work: np.ndarray,
    x: np.ndarray, y: np.ndarray, held_x: np.ndarray, held_y: np.ndarray, order: np.ndarray, curves: np.ndarray,
) -> tuple[int, int]:  # fmt: skip
    """Train `state` (weights, best weights, gradient, two optimiser slots); return epochs run and best."""
    weights, best, gradient = state[0], state[1], state[2]
    outputs, size = work[layers[-1].gates :], recipe.batch_size
    shuffled, held = order[: len(x)], order[len(x) :]
    prepare(plan, layers, work)
    step, best_epoch, best_loss = 0, 0, np.inf
    for epoch in range(len(rates)):
        if recipe.shuffle:
            key = np.int64(scramble(recipe.seed - epoch - 1))
            for last in range(len(x) - 1, 0, -1):
                other = np.int64(scramble(key + last)) * (last + 1) >> 32
                shuffled[last], shuffled[other] = shuffled[other], shuffled[last]
        for start in range(0, len(x), size):
            step += 1
            rows = shuffled[start : start + size]
            load_batch(plan, layers, work, x, rows)
            forward(plan, layers, weights, work, True, np.int64(scramble(recipe.seed + step)))
            curves[0, epoch] += _loss(plan, outputs, y, rows, recipe) / len(x)
            backward(plan, layers, weights, work, gradient)
            update(
                weights, gradient, state[3], state[4],
                recipe.optimizer, rates[epoch], recipe.momentum, recipe.weight_decay, step,
            )  # fmt: skip
        for start in range(0, len(held), plan.width):
            rows = held[start : start + plan.width]
            load_batch(plan, layers, work, held_x, rows)
            forward(plan, layers, weights, work, False, 0)
            curves[1, epoch] += _loss(plan, outputs, held_y, rows, recipe) / len(held)
        stopping = recipe.patience > 0 and len(held) > 0
        if not np.isfinite(curves[0, epoch]):
            return epoch + 1, best_epoch if stopping else 0
        if not stopping or curves[1, epoch] < best_loss - recipe.min_delta:
            best_epoch, best_loss = epoch + 1, curves[1, epoch]
            copy(weights, best, len(weights))
        elif epoch + 1 - best_epoch >= recipe.patience:
            return epoch + 1, best_epoch
    return len(rates), best_epoch


@kernel
def predict(
    plan: Plan, layers: np.ndarray, weights: np.ndarray, work: np.ndarray,
    x: np.ndarray, order: np.ndarray, result: np.ndarray,
) -> None:  # fmt: skip
    outputs = work[layers[-1].gates :]
    prepare(plan, layers, work)
    for start in range(0, len(x), plan.width):
        rows = order[start : start + plan.width]
        load_batch(plan, layers, work, x, rows)
        forward(plan, layers, weights, work, False, 0)
        for slot in range(len(rows)):
            for column in range(result.shape[1]):
                result[start + slot, column] = outputs[column * plan.width + slot]
