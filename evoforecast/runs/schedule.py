"""When a run's jobs start, and where. Nothing here changes a result."""

from dataclasses import replace
from functools import partial

from evoforecast._utils.execution import Failure
from evoforecast._utils.libraries import library
from evoforecast.data.history import History
from evoforecast.ensemble.ensemble import Ensemble
from evoforecast.fitted.fitting import entry_model, start_last_fit
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.contract.member import Member
from evoforecast.runs.backtest.scores import Assessment, Scorer
from evoforecast.runs.backtest.walk import Backtest, Walker, backtest
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.tune import WorkAhead, tune

WORKERS_TO_SPARE = 8
"""With so many, members get their last fit before the champion is known, and workers score the entries."""


def _work_ahead(context: Context, history: History) -> WorkAhead:
    walker = Walker(context, history)
    if context.workers.count < WORKERS_TO_SPARE:
        return walker
    whole = history.for_training(context.plan.task.reach)

    def fit_and_walk(members: dict[str, Member]) -> None:
        start_last_fit(context, whole, members)
        walker(members)

    return fit_and_walk


def tune_and_backtest(context: Context) -> Backtest:
    """Tune and backtest. Members walk as soon as they are validated, and the champion's then begin their last fit."""
    steps = [partial(tune, context, partial(_work_ahead, context))]
    if any(spec.recipe.forecaster.uses_engine for spec in context.plan.models.specs.values()):
        # The analysis needs SciPy's tests last. They can load while networks train, which leaves Python's lock free.
        steps.append(partial(library, "scipy.stats"))
    tuning = context.workers.overlap(steps)[0]
    if context.works_ahead and context.workers.count > 1:
        board, finalists = tuning.leaderboard, tuning.selection.finalists
        members = {title: finalists[title].member for title in board.entries[board.champion].uncalibrated.titles}
        start_last_fit(context, tuning.history.for_training(context.plan.task.reach), members)
    return backtest(tuning)


def _assess_entry(tested: Backtest, scorer: Scorer, name: str) -> tuple[Assessment, Ensemble]:
    board = tested.tuning.leaderboard
    prediction, model = tested.predict(name)
    columns = model.ensemble.columns(prediction, model.levels)
    return scorer.assess(name, columns, name == board.champion, len(board.entries)), model.ensemble


def assess_entries(tested: Backtest, scorer: Scorer) -> tuple[dict[str, Assessment], SeriesModel]:
    """Calibrate and score every entry. Returns their results, and the champion's model after the test span."""
    context, board = tested.tuning.context, tested.tuning.leaderboard
    names, outcomes, assessments = list(board.entries), {}, {}
    # A panel's forecasts are too large to copy to every worker.
    if context.works_ahead and context.workers.count >= WORKERS_TO_SPARE and not context.plan.is_pooled:
        finished = context.workers.map(partial(_assess_entry, tested.portable(), scorer), names)
        outcomes = {names[done.position]: done.result for done in finished if not isinstance(done.result, Failure)}
    for name in names:
        assessments[name], ensemble = outcomes.get(name) or _assess_entry(tested, scorer, name)
        if name == board.champion:
            champion = replace(entry_model(tested.tuning, name, tested.members), ensemble=ensemble)
    return assessments, champion
