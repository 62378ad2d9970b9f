"""The yardsticks that every other model is compared with."""

import numpy as np

from evoforecast.models.contract.forecaster import Forecaster
from evoforecast.series import Series, Windows
from evoforecast.series.windows import same_phase
from evoforecast.settings import Settings


class _Period(Settings):
    season: int | None = None


class Repeat(Forecaster):
    """Repeats the last season; with a season of 1, the last value."""

    instant = True
    pools = True

    def fit(self, history: Series) -> None:
        wanted = _Period.parse(self.settings).season or history.season
        self.learned = {"season": next(season for season in (wanted, history.day, 1) if season <= len(history))}

    def predict(self, windows: Windows) -> np.ndarray:
        return windows.target(same_phase(windows.steps, self.learned["season"]))
