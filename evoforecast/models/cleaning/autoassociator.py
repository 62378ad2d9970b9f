"""The network that reconstructs a window of the series from that same window with parts hidden.

It is scored only on what is hidden from it, so it cannot learn the identity, and its absolute-error loss
shrugs off the faults in its own training data.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.models.cleaning.context import Shapes, bridge, take
from evoforecast.models.networks import Network, Training, TrainingJob, load_engine

TRAINING_WINDOWS = 6000
_CHUNK = 50_000


@dataclass
class Autoassociator:
    """A network that learns to rebuild a window of the series from a noisy copy.

    `genes` has `window` (steps to each side), `layers`, `units` and `noise`. A causal window ends at its centre.
    """

    genes: Json
    causal: bool
    unit: float = 1.0
    weights: Any = None

    @property
    def offsets(self) -> np.ndarray:
        return np.arange(-self.genes["window"], 1 if self.causal else self.genes["window"] + 1)

    @property
    def network(self) -> Network:
        width, layers = len(self.offsets), self.genes["layers"]
        return Network("mlp", 4 * width, width, (self.genes["units"],) * layers, (0.0,) * layers, "relu", skip=True)

    def _encode(self, windows: np.ndarray, centres: np.ndarray, shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
        """Inputs, and the first guess that the network corrects: the seasonal shape, joined to what is visible."""
        positions, middle = np.add.outer(centres, self.offsets), [self.genes["window"]]
        seasonal, daily = (shape.take(positions, mode="clip") for shape in (shapes.seasonal, shapes.daily))
        rest = bridge(windows - seasonal)
        parts = [
            (part - part[:, middle]) / (size * self.unit)
            for part, size in ((rest, 4), (seasonal, 16), (daily - seasonal, 4))
        ]
        return np.hstack([np.clip(np.nan_to_num(np.hstack(parts)), -8, 8), np.isnan(windows)]), rest + seasonal

    def fit(self, z: np.ndarray, shapes: Shapes, seed: int, epochs: int) -> None:
        random, rest = np.random.default_rng(seed), np.diff(z - shapes.seasonal)
        rest = np.abs(rest[np.isfinite(rest)])
        self.unit = (max(float(np.median(rest)), 0.3 * float(rest.mean())) if len(rest) else 0.0) or 1e-3
        count = min(TRAINING_WINDOWS * max(epochs // 10, 1), 8 * len(z))
        centres = random.choice(np.flatnonzero(np.isfinite(z)), count)
        truth = take(z, np.add.outer(centres, self.offsets))
        # Half the windows hide their centre alone; the rest hide a run through it.
        lengths = np.where(random.random(count) < 0.5, 1, random.integers(1, self.genes["window"] + 1, count))
        starts = -random.integers(lengths)
        hidden = (self.offsets >= starts[:, None]) & (self.offsets < (starts + lengths)[:, None])
        noisy = truth + random.normal(0, self.genes["noise"] * self.unit, truth.shape)
        x, guess = self._encode(np.where(hidden, np.nan, noisy), centres, shapes)
        start = self.network.initial_weights(seed)
        start[-2][:] = 0  # Training starts from the first guess.
        training = Training(epochs, 64, "adam", 0.004, weight_decay=0.05, loss="mae", schedule="cosine")
        job = TrainingJob(
            self.network, training, x, np.where(hidden, truth - guess, np.nan) / self.unit, seed=seed, start=start
        )
        self.weights = load_engine("cpu").train([job])[0].weights

    def reconstruct(self, windows: np.ndarray, centres: np.ndarray, shapes: Shapes) -> np.ndarray:
        """Windows with their NaNs filled; NaN where nothing in the window is visible."""
        x, guess = self._encode(windows, centres, shapes)
        return guess + self.unit * load_engine("cpu").predict(self.network, self.weights, x)

    def expect(self, z: np.ndarray, centres: np.ndarray, shapes: Shapes) -> np.ndarray:
        """What each centre should be, judging by everything visible around it."""
        expected, middle = np.empty(len(centres)), self.genes["window"]
        for start in range(0, len(centres), _CHUNK):
            part = centres[start : start + _CHUNK]
            windows = take(z, np.add.outer(part, self.offsets))
            windows[:, middle] = np.nan
            expected[start : start + _CHUNK] = self.reconstruct(windows, part, shapes)[:, middle]
        return expected
