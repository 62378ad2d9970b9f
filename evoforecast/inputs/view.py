"""What a block of inputs is computed from, and what it gives."""

from typing import NamedTuple

import numpy as np

from evoforecast.inputs.fitted import FittedInputs
from evoforecast.inputs.normalisation import Normaliser
from evoforecast.inputs.settings import InputSettings
from evoforecast.series import Scale, Windows


class Block(NamedTuple):
    """Named inputs: origins x columns or, if they differ by step, origins x steps x columns."""

    name: str
    values: np.ndarray


class View:
    """The series around a set of origins, in the model's units. Like `Windows`, it cannot read the future."""

    def __init__(self, settings: InputSettings, fitted: FittedInputs, windows: Windows) -> None:
        self.settings = settings
        self.fitted = fitted
        self.windows = windows
        self.steps = windows.steps
        self.day = fitted["day"]
        self.season = fitted["season"]
        self.stepwise = settings.strategy == "stepwise"
        self.normaliser = Normaliser(settings, fitted["target"], windows)

    def target(self, offsets: np.ndarray) -> np.ndarray:
        """The normalised target, origins x the shape of `offsets`."""
        # Steps share most of their offsets, so each is normalised once.
        distinct, places = np.unique(offsets, return_inverse=True)
        return self.normaliser.apply(self.windows.target(distinct))[:, places.reshape(offsets.shape)]

    def covariate(self, name: str, offsets: np.ndarray) -> np.ndarray:
        """A scaled covariate, origins x the shape of `offsets`. Before its first value it is 0."""
        scaled = Scale(*self.fitted["covariates"][name]).apply(self.windows.covariate(name, offsets))
        return np.nan_to_num(scaled, copy=False)

    def by_step(self, offsets: np.ndarray) -> np.ndarray:
        """Steps x columns of offsets as they are or, in a row per origin, each offset once."""
        return offsets if self.stepwise else np.unique(offsets)
