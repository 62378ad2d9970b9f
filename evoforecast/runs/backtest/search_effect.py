"""What the searches on a run's own data have done for its champion, on the test span."""

from dataclasses import replace

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.models.metrics import mean_present
from evoforecast.runs.backtest.scores import Scorer
from evoforecast.runs.backtest.walk import Backtest
from evoforecast.selection.tuning.finalists import Selection
from evoforecast.selection.tuning.leaderboard import build_leaderboard


def search_effect(tested: Backtest, scorer: Scorer, champion_point: np.ndarray) -> Json | None:
    """Return the champion's members that a search has found, and the change in its test error that they made.

    It is compared with the same entry, formed of the portfolio's genomes alone. Without such genomes it is None.
    """
    tuning, name = tested.tuning, tested.tuning.leaderboard.champion
    finalists = tuning.selection.finalists
    given = {title: one for title, one in finalists.items() if not one.is_found and title in tested.forecasts}
    if not tuning.searches or {one.model for one in given.values()} != {one.model for one in finalists.values()}:
        return None
    found = [title for title in tuning.leaderboard.entries[name].uncalibrated.titles if finalists[title].is_found]
    if not found:
        return {"found": []}
    selection = Selection(given, tuning.selection.forecasts)
    unsearched = replace(tuning, leaderboard=build_leaderboard(tuning.context, tuning.validation, selection))
    if name not in unsearched.leaderboard.entries:
        return None
    prediction, _ = replace(tested, tuning=unsearched).predict(name)
    with_search, without = (
        mean_present(np.abs(point - scorer.span.actual) / scorer.units[:, None, None])
        for point in (champion_point, scorer.span.in_units(prediction.point))
    )
    return {"found": found, "change": with_search / without - 1 if without else 0.0}
