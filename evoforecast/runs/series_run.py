"""The run of one series or one panel: tune, backtest, refit, forecast and write."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from evoforecast._utils.errors import Progress
from evoforecast._utils.execution import Failure, Workers, attempt
from evoforecast._utils.settings import Json
from evoforecast.data.history import History
from evoforecast.data.series.periods import zone_name
from evoforecast.fitted.explanation import overall_drivers
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import Fit, SeriesModel, fit_member, rows_to_fit
from evoforecast.fitted.scenarios import error_scores, simulation_of
from evoforecast.models.contract.member import Member
from evoforecast.runs.backtest.analysis import analyse
from evoforecast.runs.backtest.rivals import RivalAssessment, assess_rival
from evoforecast.runs.backtest.scores import Assessment, Scorer
from evoforecast.runs.backtest.walk import Backtest, Walker, backtest
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import JOURNAL, MANIFEST, Status, WorkFolder, claimed, write_errors, write_json
from evoforecast.runs.model_files import save_part
from evoforecast.runs.outputs import finish, forecast_tables
from evoforecast.runs.reconcile import reconcile
from evoforecast.runs.results import Results
from evoforecast.search.journal import Journal
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import Stage, TimeBudget
from evoforecast.selection.tuning.tune import Tuning, WorkAhead, tune

Tables = dict[str, pd.DataFrame | None]
WORKERS_TO_SPARE = 8
"""With so many, members get their final fit before the champion is known, and workers score the entries."""


def _fit_ahead(context: Context, history: History, members: dict[str, Member]) -> None:
    """Run the jobs that `_final_fit` will ask for."""
    inputs, split = history.inputs, context.plan.split
    if context.works_ahead and inputs.rescaled() is inputs:
        rows = rows_to_fit(inputs, context.plan.task, split.known_before_test)
        context.run_jobs(Stage.FINAL_FIT, Fit, partial(fit_member, inputs.head(rows), False), members)


def _work_ahead(context: Context, history: History) -> WorkAhead:
    walker = Walker(context, history)
    if context.workers.count < WORKERS_TO_SPARE:
        return walker
    jobs: list[WorkAhead] = [walker, partial(_fit_ahead, context, history)]
    return lambda members: context.workers.overlap([partial(job, members) for job in jobs])


def _assess_entry(tested: Backtest, scorer: Scorer, name: str) -> tuple[Assessment, SeriesModel | None]:
    board = tested.tuning.leaderboard
    prediction, model = tested.predict(name)
    columns, is_champion = model.ensemble.columns(prediction, model.levels), name == board.champion
    return scorer.assess(name, columns, is_champion, len(board.entries)), model if is_champion else None


def _assess(tested: Backtest, scorer: Scorer) -> tuple[dict[str, Assessment], SeriesModel]:
    """Calibrate and score every entry. Returns their results, and the champion's model after the test span."""
    context, board = tested.tuning.context, tested.tuning.leaderboard
    names, outcomes = list(board.entries), {}
    # A panel's forecasts are too large to copy to every worker.
    if context.works_ahead and context.workers.count >= WORKERS_TO_SPARE and not context.plan.is_pooled:
        finished = context.workers.map(partial(_assess_entry, tested.portable(), scorer), names)
        outcomes = {names[done.position]: done.result for done in finished if not isinstance(done.result, Failure)}
    outcomes = {name: outcomes.get(name) or _assess_entry(tested, scorer, name) for name in names}
    return {name: assessment for name, (assessment, _) in outcomes.items()}, outcomes[board.champion][1]


def _final_fit(context: Context, tested: SeriesModel) -> SeriesModel:
    def train(job: Callable[[Member], Fit], members: Mapping[str, Member]) -> Mapping[str, Fit | Failure]:
        return context.run_jobs(Stage.FINAL_FIT, Fit, job, members)

    model = tested.refit(train, context.notes, warm=False)
    context.end(Stage.FINAL_FIT)
    # A member that failed falls back on its fit from the backtest, which the workers may not have sent back.
    members = {
        title: member.fit(model.history.inputs.head(context.plan.split.known_before_test))
        if member is tested.members[title] and not member.learned
        else member
        for title, member in model.members.items()
    }
    return replace(model, members=members)


def _drivers(context: Context, model: SeriesModel) -> dict[str, float]:
    drivers = {} if context.cut_short else attempt(overall_drivers, model, context.notes)
    if isinstance(drivers, Failure):
        context.notes.append(f"What drives the champion's forecasts could not be measured. {drivers.reason}")
        return {}
    return drivers


def _cleaning_table(tuning: Tuning) -> pd.DataFrame | None:
    if not (cleaner := tuning.history.cleaner):
        return None
    truth = tuning.history.truth
    cleaned = cleaner.clean(truth.y)
    changes = cleaned.to_frame(truth)[cleaned.reasons != ""]
    changes = changes[changes["time"].isin(tuning.history.series.times)]  # An hour that the clocks skip is no fault.
    tuning.context.notes.append(
        f"Cleaning changed {len(changes)} of the models' inputs; cleaning.csv lists them. Scores use the originals."
    )
    return changes.reset_index(drop=True)


def _score_tables(tuning: Tuning, scorer: Scorer, assessments: dict[str, Assessment]) -> Tables:
    context, board = tuning.context, tuning.leaderboard
    if any(result.backtest is None for result in assessments.values()):
        context.notes.append("With this many series, backtest.csv has the champion's forecasts alone.")
    rivals = {name: assess_rival(scorer, name, forecasts) for name, forecasts in scorer.rivals.items()}
    results: dict[str, Assessment | RivalAssessment] = {**assessments, **rivals}
    return {
        "leaderboard": board.table(context.seconds, {name: result.scores for name, result in results.items()}),
        "backtest": pd.concat((result.backtest for result in results.values()), ignore_index=True),
        "steps": pd.concat((result.steps for result in results.values()), ignore_index=True),
        "validation": board.entries[board.champion].forecast_table() if context.plan.dataset.hierarchy else None,
    }


def _test_periods(plan: Plan, model: SeriesModel, champion: Assessment) -> tuple[Assessment, Tables]:
    """The champion's results with `peak_chance`, its periods' backtest, and what reconciling needs to draw paths."""
    tables: Tables = {}
    if plan.dataset.hierarchy and (model.per or model.paths):
        tables["error_scores"] = error_scores(model).drop(columns=[] if plan.is_pooled else ["series"])
    if not model.per:
        return champion, tables
    tested = simulation_of(FittedModel({None: model}), [None], model.per, None).of(champion.backtest)
    return champion._replace(backtest=tested.forecast), tables | {"periods_backtest": tested.periods}


def _compute(context: Context) -> tuple[SeriesModel, Tables, Json]:
    """The whole of a run, in order. Returns the champion's model, the tables and the analysis."""
    tuning, scorer = tune(context, partial(_work_ahead, context)), Scorer(context.plan)
    tables: Tables = {"cleaning": _cleaning_table(tuning)}
    tested, board = backtest(tuning), tuning.leaderboard
    members = {
        title: tuning.selection.finalists[title].member for title in board.entries[board.champion].uncalibrated.titles
    }
    steps: list[Callable[[], Any]] = [
        partial(_assess, tested, scorer),
        partial(_fit_ahead, context, tuning.history, members),
    ]
    assessments, model = context.workers.overlap(steps)[0]
    assessments[board.champion], period_tables = _test_periods(context.plan, model, assessments[board.champion])
    model = _final_fit(context, model.rescaled(context.notes))
    tables |= _score_tables(tuning, scorer, assessments) | period_tables
    analysis = analyse(tested, scorer, assessments, _drivers(context, model))
    return model, tables | forecast_tables(model, context.notes), analysis


def _manifest(plan: Plan) -> Json:
    return {
        "status": Status.RUNNING,
        "settings": plan.identity,
        "data_hash": plan.identity["data_hash"],
        "files": [Path(name).name for name in plan.experiment.files],
        "timezone": zone_name(plan.series.times.tz),
        "versions": library_versions(),
        "hardware": hardware(),
    }


def run_series(folder: Path, plan: Plan, workers: Workers, progress: Progress, budget: TimeBudget) -> Results:
    """Run or resume `plan` in `folder`. A complete run is left as it is."""
    with claimed(folder, plan.identity) as stored:
        if stored and stored["status"] == Status.COMPLETE:
            return Results(folder)
        manifest = _manifest(plan)
        write_json(folder / MANIFEST, manifest)
        (folder / JOURNAL).touch()
        work = WorkFolder(folder)
        context = Context(plan, workers, progress, budget, Journal(folder / JOURNAL, locked=True), work)
        model, tables, analysis = _compute(context)
        save_part(model, folder, context.notes)
        if context.cut_short:
            context.notes.append(
                "The time limit cut this run short. The same command with more time goes on from here."
            )
        write_errors(
            folder, {name: failure.traceback for name, failure in context.failures.items() if failure.traceback}
        )
        seconds = round(time.monotonic() - budget.started, 1)
        manifest |= {"seconds": seconds, "notes": list(dict.fromkeys(context.notes)), "reading_notes": plan.notes}
        if plan.is_pooled:
            series = dict.fromkeys(plan.names, "")
            manifest |= {"series": series, "pooled": True, "shared_tables": True, "failures": plan.dataset.skipped}
        contents = Contents(manifest, analysis, tables)
        if plan.is_pooled and plan.dataset.hierarchy:
            reconcile([plan], Results(folder, contents))
        run = Results(folder, contents)
        finish(run, Status.CUT_SHORT if context.cut_short else Status.COMPLETE)
        if not context.cut_short:
            work.clear()
        return run
