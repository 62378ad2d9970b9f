"""The target's transform and per-window normalisation."""

from typing import NotRequired, TypedDict

import numpy as np

from evoforecast.data.series import Scale, Series, Windows
from evoforecast.data.series.windows import looking_back
from evoforecast.models.features.settings import InputSettings


class Normalisation(TypedDict):
    """What is learned to normalise the target.

    `floor` is where the logarithm turns linear, `recent` and `long` are spans, and `change` a typical change.
    """

    floor: float
    scale: list[float]
    recent: int
    long: int
    change: NotRequired[float]


def learn_normalisation(inputs: InputSettings, history: Series) -> Normalisation:
    """The constants of a `Normaliser`, from the history alone."""
    typical = history.typical_values
    floor = 0.1 * float(np.median(np.abs(typical))) or float(np.abs(typical).mean()) or 1.0
    values = np.arcsinh(typical / floor) if inputs.transform == "log" else typical
    recent = history.day if history.day > 1 else 7
    learned: Normalisation = {
        "floor": floor,
        "scale": list(Scale.of(values, inputs.scaling)),
        "recent": recent,
        "long": max(history.season, 4 * recent if history.day == 1 else recent),
    }
    if inputs.centre != "none":
        # Centred values are measured in their own typical size, not in that of the level's drift.
        changes = np.concatenate([(values[..., lag:] - values[..., :-lag]).ravel() for lag in (recent // 2, recent)])
        size = max(1.4826 * np.median(np.abs(changes)), 0.3 * changes.std()) if len(changes) else 0.0
        learned["change"] = max(float(size) / learned["scale"][1], 0.02) if np.ptp(values) else 1.0
    return learned


class Normaliser:
    """Maps target values around each origin, with origins on the first axis, to model units and back."""

    def __init__(self, inputs: InputSettings, learned: Normalisation, windows: Windows) -> None:
        self._transform, self._floor, self._scale = inputs.transform, learned["floor"], Scale(*learned["scale"])
        self._knee = inputs.knee
        self.centre, self.spread = np.zeros(len(windows)), np.full(len(windows), learned.get("change", 1.0))
        if inputs.centre != "none":
            span = {"last": 1, "recent": learned["recent"], "season": learned["long"]}[inputs.centre]
            self.centre = np.median(self._scaled(windows.target(looking_back(span, learned["recent"]))), axis=1)
        if inputs.rescale:
            # Half the window's own spread and half the usual one: a calm window cannot blow values up.
            window = self._scaled(windows.target(looking_back(learned["long"], learned["recent"])))
            self.spread = (np.abs(window - window.mean(axis=1, keepdims=True)).mean(axis=1) + self.spread / 2) / 1.5

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Convert values from the data's units to the model's."""
        shape = (-1, *[1] * (values.ndim - 1))
        centred = (self._scaled(values) - self.centre.reshape(shape)) / self.spread.reshape(shape)
        return self._knee * np.arcsinh(centred / self._knee) if self._transform == "asinh" else centred

    def invert(self, values: np.ndarray) -> np.ndarray:
        """Convert values from the model's units to the data's."""
        centred = self._knee * np.sinh(values / self._knee) if self._transform == "asinh" else values
        shape = (-1, *[1] * (values.ndim - 1))
        plain = self._scale.invert(centred * self.spread.reshape(shape) + self.centre.reshape(shape))
        return self._floor * np.sinh(plain) if self._transform == "log" else plain

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return self._scale.apply(np.arcsinh(values / self._floor) if self._transform == "log" else values)
