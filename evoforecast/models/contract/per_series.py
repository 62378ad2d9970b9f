"""A model of one series that also serves a panel, by being fitted to each of its series."""

import copy
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from evoforecast.data.series import Panel, Series, Windows
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.forecaster import Forecaster, Task
from evoforecast.models.contract.hooks import Description, Learned

FEWEST_VALUES = 12


class PerSeries(Forecaster):
    """On one series it is its `part_type`. In a panel, a series that is too young or new repeats its last season."""

    part_type: ClassVar[type[Forecaster]]
    pools = True

    def __init__(self, settings: Mapping[str, Any], task: Task) -> None:
        super().__init__(settings, task)
        self._blank = self.part_type(settings, task)

    def _part(self, learned: Learned) -> Forecaster:
        part = copy.copy(self._blank)
        part.restore(learned)
        return part

    def _fit_one(self, history: Series) -> Learned:
        part = self._part({})
        part.fit(history)
        return part.learned

    def fit(self, history: Series) -> None:
        if isinstance(history, Panel):
            counts = np.isfinite(history.y).sum(axis=1)
            fits = [
                self._fit_one(history.member(row)) if count >= FEWEST_VALUES else None
                for row, count in enumerate(counts)
            ]
            self.learned = {"by_series": fits, "season": history.season}
        else:
            self.learned = self._fit_one(history)

    def refit(self, history: Series) -> None:
        if isinstance(history, Panel):
            self.fit(history)
        else:
            part = self._part(self.learned)
            part.refit(history)
            self.learned = part.learned

    def predict(self, windows: Windows) -> np.ndarray:
        if "by_series" not in self.learned:
            return self._part(self.learned).predict(windows)
        forecasts = windows.target(same_phase(windows.steps, self.learned["season"]))
        for row, learned in enumerate(self.learned["by_series"]):
            if learned and (chosen := windows.series_rows == row).any():
                forecasts[chosen] = self._part(learned).predict(windows.select(chosen))
        return forecasts

    def describe(self) -> Description:
        return {} if "by_series" in self.learned else self._part(self.learned).describe()
