"""One model as the mean of several of its settings."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from evoforecast.data.series import Series, Windows
from evoforecast.models.contract.forecaster import Forecaster, Task

VARIANTS = "variants"


class Averaged(Forecaster):
    """The mean of several variants of one model.

    Each of the `variants` is laid over the other settings. Without any, it is the plain model.

    A short validation span ranks good settings by luck, and their mean does better than the winner.
    """

    part_type: ClassVar[type[Forecaster]]

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        common = {key: value for key, value in settings.items() if key != VARIANTS}
        self._parts = [self.part_type(common | variant, task) for variant in settings.get(VARIANTS, [{}])]

    def fit(self, history: Series) -> None:
        for part in self._parts:
            part.fit(history)
        self.learned = {"parts": [part.learned for part in self._parts]}

    def work(self) -> float:
        return sum(part.work() for part in self._parts)

    def predict(self, windows: Windows) -> np.ndarray:
        parts = [copy.copy(part) for part in self._parts]
        for part, learned in zip(parts, self.learned["parts"], strict=True):
            part.learned = learned
        return np.mean([part.predict(windows) for part in parts], axis=0)
