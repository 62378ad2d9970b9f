"""A trained network's outputs."""

import numpy as np

from evoforecast.models.networks.engines import load_engine
from evoforecast.models.networks.spec import Network, Weights

MOST_ROWS_WITHOUT_ENGINE = 400
"""For so few, as one morning has, the compiled engine would take far longer to load than to run."""


def _sigmoid(values: np.ndarray) -> np.ndarray:
    return (1 + np.tanh(values / 2)) / 2


def _activated(network: Network, values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 0) if network.activation == "relu" else np.tanh(values)


def _lstm_layer(network: Network, sequence: np.ndarray, weights: Weights) -> np.ndarray:
    kernel, recurrence, bias = weights
    state = cell = np.zeros((sequence.shape[1], len(recurrence)))
    states = []
    for inputs in sequence @ kernel + bias:
        entry, forget, candidate, output = np.split(inputs + state @ recurrence, 4, axis=1)
        cell = _sigmoid(forget) * cell + _sigmoid(entry) * _activated(network, candidate)
        states.append(state := _sigmoid(output) * _activated(network, cell))
    return np.array(states)


def outputs_of(network: Network, weights: Weights, x: np.ndarray) -> np.ndarray:
    """Return the outputs for rows of inputs."""
    if len(x) > MOST_ROWS_WITHOUT_ENGINE:
        return load_engine("cpu").predict(network, weights, x)
    # In double precision, a row's output does not depend on the others in its batch.
    hidden = rows = x.astype(np.float32).astype(np.float64)
    if network.kind == "mlp":
        for kernel, bias in zip(weights[:-2:2], weights[1:-2:2], strict=True):
            hidden = _activated(network, hidden @ kernel + bias)
    else:
        hidden = rows[:, : network.steps * network.channels].reshape(-1, network.steps, network.channels).swapaxes(0, 1)
        for first in range(0, len(weights) - 2, 3):
            hidden = _lstm_layer(network, hidden, weights[first : first + 3])
        hidden = hidden[-1]
    return (np.hstack([hidden, rows[:, network.direct_from :]]) @ weights[-2] + weights[-1]).astype(np.float32)
