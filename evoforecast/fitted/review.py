"""How a champion has done on the data that came after its fit, and whether to search again."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.notes import Category, Note
from evoforecast._utils.wording import number
from evoforecast.data.history import Name
from evoforecast.data.series import outcomes
from evoforecast.data.series.windows import Windows, same_phase
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.metrics import mean_present

FEWEST_FORECASTS, FORECASTS_RECALLED = 5, 14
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


class Errors(NamedTuple):
    """A model's error and the seasonal naive forecast's, lately and in the backtest."""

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


class _Judged(NamedTuple):
    errors: Errors
    origins: int
    forecasts: float
    actual: np.ndarray
    point: np.ndarray


def _reason_to_search(errors: Errors, forecasts: float, growth: float) -> str | None:
    if forecasts >= FEWEST_FORECASTS and errors.have_grown:
        return "the errors have grown by more than a hard spell explains"
    if growth >= GROWN:
        return f"there is {growth:.1f} times as much data as when the champion was chosen"
    return None


def _judged(model: SeriesModel, windows: Windows, point: np.ndarray, leaderboard: pd.DataFrame) -> _Judged | None:
    """None if no forecast has an actual, in a series that is on the leaderboard."""
    truth, rows = model.history.truth, windows.series_rows
    actual = outcomes(truth, windows)
    if truth.count > 1:
        # Both figures are over the same series, since their units differ.
        names = np.array(list(model.history.observed))
        actual = np.where(np.isin(names, leaderboard["series"])[rows, None], actual, np.nan)
        leaderboard = leaderboard[leaderboard["series"].isin(names[rows[np.isfinite(actual).any(axis=1)]])]
    if np.isnan(actual).all():
        return None
    actual, point = truth.in_units(actual, rows), truth.in_units(point, rows)
    naive = truth.in_units(windows.target(same_phase(windows.steps, truth.season)), rows)
    earlier = leaderboard.groupby("model")["mae" if "mae" in leaderboard else "validation_mae"].mean()
    errors = Errors(
        mean_present(np.abs(point - actual)),
        mean_present(np.abs(naive - actual)),
        float(earlier[model.ensemble.name]),
        float(earlier.get("seasonal-naive", np.nan)),
    )
    origins = len(np.unique(windows.origins[np.isfinite(actual).any(axis=1)]))
    return _Judged(errors, origins, origins * min(model.task.stride / windows.horizon, 1), actual, point)


def _since_the_search(model: SeriesModel, searched_rows: int, leaderboard: pd.DataFrame) -> _Judged | None:
    """The latest forecasts, which earlier updates have replayed too."""
    if (log := model.ensemble.log) is None:
        return None
    task, truth = model.task, model.history.truth
    first = max(searched_rows - 1, len(truth) - task.reach - FORECASTS_RECALLED * max(task.stride, task.horizon))
    if not (chosen := log.origins >= first).any():
        return None
    windows = Windows.at(truth, log.origins[chosen], task.horizon, task.gap, log.rows[chosen])
    return _judged(model, windows, log.point[chosen], leaderboard)


def _advice(model: SeriesModel, new: _Judged, leaderboard: pd.DataFrame) -> tuple[list[Note], bool]:
    truth, sentences = model.history.truth, []
    searched_rows = int((truth.times.tz_localize(None) <= pd.Timestamp(model.tuned_until).tz_localize(None)).sum())
    recalled = _since_the_search(model, searched_rows, leaderboard)
    judged = recalled if recalled and recalled.origins > new.origins else new
    if judged is not new:
        sentences.append(
            Note(
                f"Over the last {judged.origins} origins, those of earlier updates included, it was off by "
                f"{number(judged.errors.mae)}, and seasonal naive by {number(judged.errors.naive_mae)}."
            )
        )
    if reason := _reason_to_search(judged.errors, judged.forecasts, len(truth) / max(searched_rows, 1)):
        advice = f"A new search is advisable: {reason}."
    elif judged.forecasts < FEWEST_FORECASTS:
        advice = "That is too little to judge whether a new search is needed."
    else:
        advice = "No new search is needed."
    return [*sentences, Note(advice, Category.ADVICE)], bool(reason)


def review(model: SeriesModel, replayed: Prediction | None, leaderboard: pd.DataFrame) -> Review:
    """Set the errors of the `replayed` forecasts beside those on the leaderboard."""
    truth, has_backtest = model.history.truth, "mae" in leaderboard
    results = "leaderboard and the backtest are those" if has_backtest else "leaderboard is that"
    trained = Note(
        f"The champion was trained on data up to {model.history.series.last_time}, without a search. The {results} "
        "of the run that chose it."
    )
    if replayed is None or np.isnan(outcomes(truth, replayed.windows)).all():
        return Review([trained, Note("The new data completes no forecast of the old model, so that is not judged.")])
    if (new := _judged(model, replayed.windows, replayed.point, leaderboard)) is None:
        return Review([trained, Note("Only series that are new have new rows, so the old model is not judged.")])
    mae, naive, earlier, earlier_naive = map(number, new.errors)
    sentences = [
        f"From {new.origins} origins in the new data, the old model was off by {mae} on average, against {earlier} in "
        f"its {'backtest' if has_backtest else 'validation'}; seasonal naive by {naive}, against {earlier_naive}."
    ]
    for name in truth.rivals:
        given = replayed.windows.covariate(name, replayed.windows.steps, filled=False)
        ours, theirs = (mean_present(np.abs(one - new.actual)[np.isfinite(given)]) for one in (new.point, given))
        sentences.append(f"Where both have values, it was off by {number(ours)}, and '{name}' by {number(theirs)}.")
    advice, is_advised = _advice(model, new, leaderboard)
    return Review([trained, *map(Note, sentences), *advice], new.origins, *new.errors, is_advised)


def sentences_of(reviews: Mapping[Name, Review]) -> list[Note]:
    """Return the reviews of all parts in words, each under its series' name."""
    return [sentence.about(name) for name, one in reviews.items() for sentence in one.sentences]
