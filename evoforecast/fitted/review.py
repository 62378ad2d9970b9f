"""How a champion has done on the data that came after its fit, and whether to search again."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.notes import Category, Note
from evoforecast.data.series import outcomes
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.metrics import mean_present

FEWEST_FORECASTS = 5
WORSE = 1.3
"""Errors have grown if they are this many times the backtest's, both as they are and against seasonal naive."""
GROWN = 1.5


@dataclass(frozen=True)
class Review:
    """How a model has done on the rows of an update. The errors are None if those complete none of its forecasts.

    Attributes:
        sentences: The same in words.
        origins: From how many origins it was judged.
        mae: Its mean absolute error there.
        naive_mae: That of the seasonal naive forecast.
        backtest_mae: Its error in its backtest or, without one, on the validation span.
        backtest_naive_mae: That of the seasonal naive forecast.
        search_advised: Whether to search again, since the errors or the data have grown.

    Example:
        >>> forecaster = evoforecast.AutoForecaster(horizon=24, models=["linear"], end="2021-02-20").fit("load.csv")
        >>> forecaster.update("load.csv").review_.origins
        9
    """

    __module__ = "evoforecast"
    sentences: list[Note]
    origins: int = 0
    mae: float | None = None
    naive_mae: float | None = None
    backtest_mae: float | None = None
    backtest_naive_mae: float | None = None
    search_advised: bool = False


class _Errors(NamedTuple):
    mae: float
    naive_mae: float
    backtest_mae: float
    backtest_naive_mae: float

    @property
    def have_grown(self) -> bool:
        """A hard week is hard for the naive forecast too, and no reason to search."""
        allowed = min(WORSE * self.backtest_mae, self.backtest_naive_mae)
        is_behind = self.mae * self.backtest_naive_mae > allowed * self.naive_mae
        return bool(self.mae > (WORSE if is_behind else WORSE**3) * self.backtest_mae)


def _reason_to_search(errors: _Errors, forecasts: float, growth: float) -> str | None:
    if forecasts >= FEWEST_FORECASTS and errors.have_grown:
        return "the errors have grown by more than a hard spell explains"
    if growth >= GROWN:
        return f"there is {growth:.1f} times as much data as when the champion was chosen"
    return None


def review(model: SeriesModel, replayed: Prediction | None, leaderboard: pd.DataFrame) -> Review:
    """Set the errors of the `replayed` forecasts beside those on the leaderboard."""
    truth, has_backtest = model.history.truth, "mae" in leaderboard
    results = "leaderboard and the backtest are those" if has_backtest else "leaderboard is that"
    trained = Note(
        f"The champion was trained on data up to {model.history.series.last_time}, without a search. The {results} "
        "of the run that chose it."
    )
    if replayed is None or np.isnan(actual := outcomes(truth, replayed.windows)).all():
        return Review([trained, Note("The new data completes no forecast of the old model, so that is not judged.")])
    windows, rows = replayed.windows, replayed.windows.series_rows
    if truth.count > 1:
        # Both figures are over the same series, since their units differ.
        names = np.array(list(model.history.observed))
        actual = np.where(np.isin(names, leaderboard["series"])[rows, None], actual, np.nan)
        leaderboard = leaderboard[leaderboard["series"].isin(names[rows[np.isfinite(actual).any(axis=1)]])]
        if leaderboard.empty:
            return Review([trained, Note("Only series that are new have new rows, so the old model is not judged.")])
    actual, point = truth.in_units(actual, rows), truth.in_units(replayed.point, rows)
    naive = truth.in_units(windows.target(same_phase(windows.steps, truth.season)), rows)
    earlier = leaderboard.groupby("model")["mae" if has_backtest else "validation_mae"].mean()
    errors = _Errors(
        mean_present(np.abs(point - actual)),
        mean_present(np.abs(naive - actual)),
        float(earlier[model.ensemble.name]),
        float(earlier.get("seasonal-naive", np.nan)),
    )
    origins = len(np.unique(windows.origins[np.isfinite(actual).any(axis=1)]))
    sentences = [
        f"From {origins} origins in the new data, the old model was off by {errors.mae:.4g} on average, against "
        f"{errors.backtest_mae:.4g} in its {'backtest' if has_backtest else 'validation'}; seasonal naive by "
        f"{errors.naive_mae:.4g}, against {errors.backtest_naive_mae:.4g}."
    ]
    for name in truth.rivals:
        given = windows.covariate(name, windows.steps, filled=False)
        ours, theirs = (mean_present(np.abs(one - actual)[np.isfinite(given)]) for one in (point, given))
        sentences.append(f"Where both have values, it was off by {ours:.4g}, and '{name}' by {theirs:.4g}.")
    searched_on = truth.times.tz_localize(None) <= pd.Timestamp(model.tuned_until).tz_localize(None)
    forecasts = origins * min(model.task.stride / windows.horizon, 1)
    if reason := _reason_to_search(errors, forecasts, len(truth) / max(searched_on.sum(), 1)):
        advice = f"A new search is advisable: {reason}."
    elif forecasts < FEWEST_FORECASTS:
        advice = "That is too little to judge whether a new search is needed."
    else:
        advice = "No new search is needed."
    return Review([trained, *map(Note, sentences), Note(advice, Category.ADVICE)], origins, *errors, bool(reason))
