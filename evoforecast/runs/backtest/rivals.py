"""Scoring someone else's forecasts on the test span, and setting them beside the champion's."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.models.metrics import Reference, mean_present, row_means, score
from evoforecast.runs.backtest.breakdown import calendar_groups
from evoforecast.runs.backtest.scores import Scorer
from evoforecast.selection.significance import against, loss_series, over_series

_GROUPINGS = ("hour", "kind of day")
FEWEST_STEPS_FOR_DAYS = 200


class RivalAssessment(NamedTuple):
    """A rival's rows of the leaderboard, of the scores by step, and of the backtest."""

    scores: pd.DataFrame
    steps: pd.DataFrame
    backtest: pd.DataFrame


def assess_rival(scorer: Scorer, name: str, forecasts: np.ndarray) -> RivalAssessment:
    """Score a rival on the values that it has. It gives no intervals."""
    actual = np.where(np.isnan(forecasts), np.nan, scorer.span.actual)
    overall = Reference(np.nan, np.nan) if scorer.plan.is_pooled else scorer.references[0]
    scores = [score(actual[row], forecasts[row], reference) for row, reference in enumerate(scorer.references)]
    steps = [
        {"model": name, "step": step + 1} | score(actual[..., step], forecasts[..., step], overall)
        for step in range(actual.shape[-1])
    ]
    rows = scorer.span.table(name, scorer.span.actual, {"forecast": forecasts})
    return RivalAssessment(pd.DataFrame(scores), pd.DataFrame(steps), rows.dropna(subset="forecast"))


def _by_group(scorer: Scorer, ours: np.ndarray, theirs: np.ndarray) -> Json:
    series, is_common = scorer.plan.loaded.series, np.isfinite(ours)
    if series.year < FEWEST_STEPS_FOR_DAYS:
        return {}
    positions = np.broadcast_to(scorer.span.coverage.positions, ours.shape)[is_common]
    errors, found = pd.DataFrame({"champion": ours[is_common], "rival": theirs[is_common]}), {}
    for title, (codes, labels) in calendar_groups(series).items():
        if title in _GROUPINGS and len(means := errors.groupby(codes[positions]).mean()) > 1:
            found[title] = means.rename(index=dict(enumerate(labels))).to_dict("index")
    return found


def compare_with_rival(scorer: Scorer, champion: np.ndarray, rival: np.ndarray) -> Json:
    """Return both errors on the values that both have, the test of their difference, and the errors by group."""
    plan, actual = scorer.plan, np.where(np.isnan(rival), np.nan, scorer.span.actual)
    ours, theirs = np.abs(champion - actual), np.abs(rival - actual)
    losses, overlap = {}, 1
    for name, errors in (("champion", ours), ("rival", theirs)):
        by_origin = over_series(errors / scorer.units[:, None, None], len(errors))
        losses[name], overlap = loss_series(by_origin, plan.split.overlap, plan.series.day)
    ours_by_series, theirs_by_series = (row_means(errors.reshape(len(errors), -1)) for errors in (ours, theirs))
    return {
        "champion_mae": mean_present(ours),
        "mae": mean_present(theirs),
        "values": int(np.isfinite(actual).sum()),
        "series": int(np.isfinite(ours_by_series).sum()),
        "series_won": int((ours_by_series < theirs_by_series).sum()),
        "test": against("champion", losses, overlap)["rival"],
        "groups": _by_group(scorer, ours, theirs),
    }
