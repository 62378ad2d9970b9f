"""The yardsticks that every other model is compared with."""

import numpy as np

from evoforecast._utils.settings import Settings
from evoforecast.data.series import Series, Windows
from evoforecast.data.series.windows import same_phase
from evoforecast.models.contract.forecaster import Forecaster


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


class Given(Forecaster):
    """Passes on the known covariate `column`, which is someone else's forecast, with its gaps filled."""

    instant = True
    pools = True
    needs_refits = False

    def fit(self, history: Series) -> None:
        self.learned = {"season": history.season}

    def predict(self, windows: Windows) -> np.ndarray:
        given = windows.on_target_scale(windows.covariate(self.settings["column"], windows.steps))
        # Before its first value there is nothing to fill from.
        return np.where(np.isnan(given), windows.target(same_phase(windows.steps, self.learned["season"])), given)
