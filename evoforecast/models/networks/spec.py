"""What a network is and how it is trained, whatever the engine."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

Weights = list[np.ndarray]
"""Arrays in the order and shapes of Keras's `get_weights`."""

EPSILON = 1e-7


@dataclass(frozen=True)
class Network:
    """An MLP or stacked LSTM over flat rows.

    An LSTM reads the first `steps * channels` inputs as a sequence; the rest of the row joins its last
    state at the linear output layer. With `skip`, the whole row does, for either kind.
    """

    kind: Literal["mlp", "lstm"]
    inputs: int
    outputs: int
    units: tuple[int, ...]
    dropout: tuple[float, ...]
    activation: Literal["relu", "tanh"] = "relu"
    skip: bool = False
    steps: int = 1
    channels: int = 0

    def __post_init__(self) -> None:
        # The compiled kernels trust these sizes, and a specification may come from a stored file.
        sequence = self.steps * self.channels if self.kind == "lstm" else 1
        if min(self.inputs, self.outputs, self.steps, sequence, *self.units) < 1 or sequence > self.inputs:
            raise ValueError(f"The sizes of {self} do not fit together.")

    @property
    def direct_from(self) -> int:
        """The first input that reaches the output layer directly."""
        if self.skip:
            return 0
        return self.steps * self.channels if self.kind == "lstm" else self.inputs

    @property
    def fan_ins(self) -> tuple[int, ...]:
        """Inputs of each hidden layer, then of the output layer."""
        first = self.channels if self.kind == "lstm" else self.inputs
        return (first, *self.units[:-1], self.units[-1] + self.inputs - self.direct_from)

    def initial_weights(self, seed: int) -> Weights:
        """Keras's defaults: Glorot kernels, orthogonal recurrence, forget bias 1. A skip path starts at 0."""
        random = np.random.default_rng(seed)

        def glorot(rows: int, columns: int) -> np.ndarray:
            return random.uniform(-1, 1, (rows, columns)) * np.sqrt(6 / (rows + columns))

        weights = []
        for fan_in, units in zip(self.fan_ins, self.units, strict=False):
            if self.kind == "mlp":
                weights += [glorot(fan_in, units), np.zeros(units)]
            else:
                q, r = np.linalg.qr(random.standard_normal((4 * units, units)))
                bias = np.repeat([0.0, 1.0, 0.0, 0.0], units)
                weights += [glorot(fan_in, 4 * units), (q * np.sign(np.diag(r))).T, bias]
        direct = np.zeros((self.inputs - self.direct_from, self.outputs))
        weights += [np.vstack([glorot(self.units[-1], self.outputs), direct]), np.zeros(self.outputs)]
        return [np.ascontiguousarray(array, dtype=np.float32) for array in weights]


@dataclass(frozen=True)
class Training:
    """Optimiser settings, with Keras's meanings. `patience` 0 turns early stopping off.

    The pinball loss is doubled, so that at a level of 0.5 it is the absolute error.
    """

    epochs: int = 100
    batch_size: int = 32
    optimizer: Literal["rmsprop", "adam", "sgd"] = "rmsprop"
    learning_rate: float = 1e-3
    momentum: float = 0.0
    weight_decay: float = 0.0
    loss: Literal["mse", "mae", "huber", "pinball"] = "mse"
    schedule: Literal["constant", "cosine"] = "constant"
    patience: int = 0
    min_delta: float = 1e-10
    shuffle: bool = True
    levels: tuple[float, ...] = ()

    def output_levels(self, outputs: int) -> np.ndarray:
        """The quantile level of each output under the pinball loss: `levels`, over and over."""
        return np.resize(np.array(self.levels or (0.5,), np.float32), outputs)

    def rates(self) -> np.ndarray:
        """The learning rate of each epoch."""
        progress = np.arange(self.epochs) / self.epochs
        shape = (1 + np.cos(np.pi * progress)) / 2 if self.schedule == "cosine" else np.ones(self.epochs)
        return self.learning_rate * shape


@dataclass(frozen=True)
class TrainingJob:
    """One network to train. A NaN in `y` is a missing target and adds nothing to the loss."""

    network: Network
    training: Training
    x: np.ndarray
    y: np.ndarray
    validation: tuple[np.ndarray, np.ndarray] | None = None
    seed: int = 0
    start: Weights | None = None

    def starting_weights(self) -> Weights:
        return self.start if self.start is not None else self.network.initial_weights(self.seed)


@dataclass(frozen=True)
class Trained:
    """Weights after `best_epoch` epochs, and the loss of every epoch that ran."""

    weights: Weights
    best_epoch: int
    loss: list[float]
    validation_loss: list[float] = field(default_factory=list)

    @property
    def diverged(self) -> bool:
        return self.best_epoch == 0 or not all(np.isfinite(array).all() for array in self.weights)
