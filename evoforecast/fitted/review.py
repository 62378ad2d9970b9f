"""How a champion has done on the data that came after its fit, and whether to search again."""

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.data.series import Panel, outcomes
from evoforecast.data.series.windows import same_phase
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.metrics import mean_present

FEWEST_FORECASTS = 5
WORSE = 1.3
"""Errors have grown if they are this many times the backtest's, both as they are and against seasonal naive."""
GROWN = 1.5


def _advice(found: Json, forecasts: float, growth: float) -> str:
    worse = found["mae"] > WORSE * found["backtest_mae"]
    # A hard week is hard for the naive forecast too, and no reason to search.
    behind = (
        found["mae"] * found["backtest_naive_mae"]
        > min(WORSE * found["backtest_mae"], found["backtest_naive_mae"]) * found["naive_mae"]
    )
    if forecasts >= FEWEST_FORECASTS and worse and (behind or found["mae"] > WORSE**3 * found["backtest_mae"]):
        return "A new search is advisable: the errors have grown by more than a hard spell explains."
    if growth >= GROWN:
        return f"A new search is advisable: there is {growth:.1f} times as much data as when the champion was chosen."
    if forecasts < FEWEST_FORECASTS:
        return "That is too little to judge whether a new search is needed."
    return "No new search is needed."


def review(model: SeriesModel, replayed: Prediction | None, leaderboard: pd.DataFrame) -> Json:
    """Set the errors of the `replayed` forecasts beside those on the leaderboard, with `sentences` on them."""
    series, truth = model.history.series, model.history.truth
    has_backtest = "mae" in leaderboard
    results = "leaderboard and the backtest are those" if has_backtest else "leaderboard is that"
    sentences = [
        f"The champion was trained on data up to {series.times[len(series) - 1]}, without a search. The {results} "
        "of the run that chose it."
    ]
    if replayed is None or np.isnan(actual := outcomes(truth, replayed.windows)).all():
        return {
            "sentences": [*sentences, "The new data completes no forecast of the old model, so that is not judged."]
        }
    windows, rows = replayed.windows, replayed.windows.series_rows
    naive = windows.target(same_phase(windows.steps, truth.season))
    if isinstance(series, Panel):
        # Both figures are over the same series, since their units differ.
        is_compared = np.isin(series.names, leaderboard["series"])
        actual = np.where(is_compared[rows, None], actual, np.nan)
        leaderboard = leaderboard[
            leaderboard["series"].isin(np.array(series.names)[rows[np.isfinite(actual).any(axis=1)]])
        ]
        if leaderboard.empty:
            return {
                "sentences": [*sentences, "Only series that are new have new rows, so the old model is not judged."]
            }
    errors = leaderboard.groupby("model")["mae" if has_backtest else "validation_mae"].mean()
    found = {
        key: mean_present(np.abs(truth.in_units(forecast, rows) - truth.in_units(actual, rows)))
        for key, forecast in (("mae", replayed.point), ("naive_mae", naive))
    }
    found |= {"backtest_mae": errors[model.ensemble.name], "backtest_naive_mae": errors.get("seasonal-naive", np.nan)}
    origins = len(np.unique(windows.origins[np.isfinite(actual).any(axis=1)]))
    searched_on = truth.times.tz_localize(None) <= pd.Timestamp(model.tuned_until).tz_localize(None)
    separate_forecasts = origins * min(model.task.stride / windows.horizon, 1)
    advice = _advice(found, separate_forecasts, len(truth) / max(searched_on.sum(), 1))
    sentences.append(
        f"From {origins} origins in the new data, the old model was off by {found['mae']:.4g} on average, against "
        f"{found['backtest_mae']:.4g} in its {'backtest' if has_backtest else 'validation'}; seasonal naive by "
        f"{found['naive_mae']:.4g}, against {found['backtest_naive_mae']:.4g}."
    )
    for name in truth.rivals:
        given = windows.covariate(name, windows.steps, filled=False)
        common = np.where(np.isnan(given), np.nan, truth.in_units(actual, rows))
        ours, theirs = (mean_present(np.abs(point - common)) for point in (truth.in_units(replayed.point, rows), given))
        sentences.append(f"Where both have values, it was off by {ours:.4g}, and '{name}' by {theirs:.4g}.")
    return found | {"origins": origins, "search_advised": advice.startswith("A new"), "sentences": [*sentences, advice]}
