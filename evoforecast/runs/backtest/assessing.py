"""Calibrating and scoring every entry of the leaderboard on the test span."""

from evoforecast.fitted.part import SeriesModel
from evoforecast.runs.backtest.scores import Assessment, Scorer
from evoforecast.runs.backtest.walk import Backtest


def _assess_entry(tested: Backtest, scorer: Scorer, name: str) -> tuple[Assessment, SeriesModel | None]:
    board = tested.tuning.leaderboard
    prediction, model = tested.predict(name)
    columns, is_champion = model.ensemble.columns(prediction, model.levels), name == board.champion
    return scorer.assess(name, columns, is_champion, len(board.entries)), model if is_champion else None


def assess(tested: Backtest, scorer: Scorer) -> tuple[dict[str, Assessment], SeriesModel]:
    """Return every entry's results, and the champion's model after the test span."""
    board = tested.tuning.leaderboard
    outcomes = {name: _assess_entry(tested, scorer, name) for name in board.entries}
    champion = outcomes[board.champion][1]
    assert champion is not None
    return {name: assessment for name, (assessment, _) in outcomes.items()}, champion
