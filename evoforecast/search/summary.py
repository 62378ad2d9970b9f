"""A search as plain data: what its page, and a run's report, draw."""

import math

import numpy as np
import pandas as pd

from evoforecast._utils.settings import Json
from evoforecast.search.result import SearchResult

MOST_POINTS = 600


def _plain(column: pd.Series) -> list[float | str | None]:
    if column.dtype.kind in "if":
        return [None if math.isnan(value) else value for value in column.astype(float)]
    return ["off" if value is np.nan else str(value) for value in column]


def summarise(result: SearchResult, most_settings: int) -> Json:
    """Scores in the order of the trials, importances, the most important settings' values, and any Pareto front."""
    settings, scores = result.comparable()
    importance = result.importance()
    shown = slice(None, None, max(math.ceil(len(scores) / MOST_POINTS), 1))
    scored = [(number, trial) for number, trial in enumerate(result.trials, 1) if trial.score is not None]
    budget = max((trial.budget for _, trial in scored), default=1)
    trained = [(number, trial) for number, trial in scored if trial.budget == budget]
    summary = {
        "trials": len(result.trials),
        "failed": len(result.trials) - len(scored),
        "generations": result.generations,
        "progress": {"trial": [number for number, _ in trained], "score": [trial.score for _, trial in trained]},
        "importance": importance.to_dict(),
        "scores": scores[shown].tolist(),
        "settings": {name: _plain(settings[name][shown]) for name in importance.index[:most_settings]},
    }
    if any(trial.further_scores for _, trial in trained):
        summary["all_scores"] = [trial.scores for _, trial in trained]
        summary["front"] = [{"scores": trial.scores, "settings": trial.settings} for trial in result.pareto_front]
    return summary
