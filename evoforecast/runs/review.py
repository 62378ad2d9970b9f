"""How a champion has done on the data that came after its fit, and whether to search again."""

import numpy as np
import pandas as pd

from evoforecast.evaluation.metrics import mean_present
from evoforecast.evaluation.quantiles.calibration import Issue
from evoforecast.runs.champion import Champion
from evoforecast.runs.result import Run
from evoforecast.series import outcomes
from evoforecast.series.windows import same_phase
from evoforecast.settings import Json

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


def review(run: Run, champion: Champion, replayed: Issue | None) -> Json:
    """The errors of the forecasts that were due since the fit, beside the backtest's, and `sentences` on them."""
    truth, end = champion.truth, champion.series.times[len(champion.series) - 1]
    sentences = [
        f"The champion was trained on data up to {end}, without a search. The leaderboard and the backtest are "
        "those of the run that chose it."
    ]
    if replayed is None or np.isnan(actual := outcomes(truth, replayed.windows)).all():
        return {
            "sentences": [*sentences, "The new data completes no forecast of the old model, so that is not judged."]
        }
    windows, rows = replayed.windows, replayed.windows.series_rows
    naive = windows.target(same_phase(windows.steps, truth.season))
    errors = run.leaderboard.groupby("model")["mae"].mean()
    found = {
        key: mean_present(np.abs(truth.in_units(forecast, rows) - truth.in_units(actual, rows)))
        for key, forecast in (("mae", replayed.forecast.point), ("naive_mae", naive))
    }
    found |= {"backtest_mae": errors[champion.model.name], "backtest_naive_mae": errors.get("seasonal-naive", np.nan)}
    origins = len(np.unique(windows.origins[np.isfinite(actual).any(axis=1)]))
    searched_on = truth.times.tz_localize(None) <= pd.Timestamp(run.analysis["spans"]["end"]).tz_localize(None)
    advice = _advice(
        found, origins * min(champion.task.stride / windows.horizon, 1), len(truth) / max(searched_on.sum(), 1)
    )
    sentences.append(
        f"From {origins} origins in the new data, the old model was off by {found['mae']:.4g} on average, against "
        f"{found['backtest_mae']:.4g} in its backtest; seasonal naive by {found['naive_mae']:.4g}, against "
        f"{found['backtest_naive_mae']:.4g}."
    )
    return found | {"origins": origins, "search_advised": advice.startswith("A new"), "sentences": [*sentences, advice]}
