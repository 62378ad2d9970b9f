"""An MLP that corrects the members' mean from how they disagree."""

import math
from typing import TypedDict

import numpy as np

from evoforecast.data.series import Scale
from evoforecast.models.networks import Network, Training, Weights, load_engine, outputs_of
from evoforecast.models.networks.spec import TrainingJob

UPDATES = 1500
BATCH_SIZE = 64
MOST_ROWS = 30_000


class Stack(TypedDict):
    """The typical error of the members' mean, the scale of the actuals, and the network's weights."""

    unit: float
    level: list[float]
    weights: Weights


def _network(members: int) -> Network:
    return Network("mlp", members + 1, 1, (8,), (0.1,), "tanh", skip=True)


def _rows(forecasts: np.ndarray, state: Stack) -> np.ndarray:
    mean = forecasts.mean(axis=0)
    return np.column_stack([(forecasts - mean).T / state["unit"], np.tanh(Scale(*state["level"]).apply(mean) / 2)])


def fit_stack(forecasts: np.ndarray, actual: np.ndarray, seed: int) -> Stack:
    """Train on forecasts that are members x values."""
    thinning = math.ceil(len(actual) / MOST_ROWS)
    forecasts, actual = forecasts[:, ::thinning], actual[::thinning]
    rest = actual - forecasts.mean(axis=0)
    unit = float(np.abs(rest).mean())
    network = _network(len(forecasts))
    start = network.initial_weights(seed)
    start[-2][:] = 0  # Training starts from the plain mean.
    state: Stack = {"unit": unit or 1.0, "level": list(Scale.of(actual)), "weights": start}
    # Few values get few updates, and so stay near the mean.
    epochs = min(max(UPDATES * BATCH_SIZE // len(actual), 1), 60)
    training = Training(epochs, BATCH_SIZE, "adam", 0.004, weight_decay=0.3, loss="mae", schedule="cosine")
    job = TrainingJob(network, training, _rows(forecasts, state), rest[:, None] / state["unit"], seed=seed, start=start)
    if unit:
        state["weights"] = load_engine("cpu").train([job])[0].weights
    return state


def apply_stack(state: Stack, forecasts: np.ndarray) -> np.ndarray:
    """The members' corrected mean."""
    correction = outputs_of(_network(len(forecasts)), state["weights"], _rows(forecasts, state))
    return forecasts.mean(axis=0) + state["unit"] * correction[:, 0].astype(np.float64)
