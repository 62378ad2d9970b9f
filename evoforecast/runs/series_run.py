"""The run of one series or one panel: tune, backtest, refit, forecast and write."""

import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from evoforecast._utils.errors import Progress
from evoforecast._utils.execution import Failure, Workers, attempt
from evoforecast._utils.notes import caution, collecting, say, say_failure
from evoforecast._utils.settings import Json
from evoforecast.data.series.periods import zone_name
from evoforecast.fitted.explanation import overall_drivers
from evoforecast.fitted.fitting import last_fit
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import SeriesModel
from evoforecast.fitted.scenarios import error_scores, simulation_of
from evoforecast.runs.backtest.analysis import analyse
from evoforecast.runs.backtest.rivals import RivalAssessment, assess_rival
from evoforecast.runs.backtest.scores import Assessment, Scorer
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import (
    JOURNAL,
    MANIFEST,
    PROBE_JOURNAL,
    Status,
    WorkFolder,
    claimed,
    stored_notes,
    write_errors,
    write_json,
)
from evoforecast.runs.model_files import save_part
from evoforecast.runs.outputs import WriteReport, finish, forecast_tables
from evoforecast.runs.recipe import recipe_of_run
from evoforecast.runs.reconcile import add_reconciled
from evoforecast.runs.results import Results
from evoforecast.runs.schedule import assess_entries, tune_and_backtest
from evoforecast.search.journal import Journal
from evoforecast.search.trials import Callback
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import Stage, TimeBudget
from evoforecast.selection.tuning.tune import Tuning

Tables = dict[str, pd.DataFrame | None]


def _final_fit(context: Context, tested: SeriesModel) -> SeriesModel:
    """A member that fails falls back on its fit from before the test span."""
    model, members = tested.for_training(), {}
    for title, outcome in last_fit(context, model.history, model.members).items():
        if isinstance(outcome, Failure):
            say_failure(f"'{title}' was not refitted on the latest rows, and keeps its fit. {outcome.reason}")
            # The workers may not have sent that fit back.
            if not (outcome := model.members[title]).learned:
                outcome = outcome.fit(model.history.inputs.head(context.plan.split.known_before_test))
        members[title] = outcome
    context.end(Stage.FINAL_FIT)
    return model.with_members(members)


def _drivers(context: Context, model: SeriesModel) -> dict[str, float]:
    drivers = {} if context.cut_short else attempt(overall_drivers, model)
    if isinstance(drivers, Failure):
        say_failure(f"What drives the champion's forecasts could not be measured. {drivers.reason}")
        return {}
    return drivers


def _cleaning_table(tuning: Tuning) -> pd.DataFrame | None:
    if not (cleaner := tuning.history.cleaner):
        return None
    truth = tuning.history.truth
    cleaned = cleaner.clean(tuning.history.sound.y)
    changes = cleaned.to_frame(truth)[cleaned.reasons != ""]
    changes = changes[changes["time"].isin(tuning.history.series.times)]  # An hour that the clocks skip is no fault.
    say(f"Cleaning changed {len(changes)} of the models' inputs; cleaning.csv lists them. Scores use the originals.")
    return changes.reset_index(drop=True)


def _score_tables(tuning: Tuning, scorer: Scorer, assessments: dict[str, Assessment]) -> Tables:
    context, board = tuning.context, tuning.leaderboard
    if any(result.backtest is None for result in assessments.values()):
        say("With this many series, backtest.csv has the champion's forecasts alone.")
    rivals = {name: assess_rival(scorer, name, forecasts) for name, forecasts in scorer.rivals.items()}
    results: dict[str, Assessment | RivalAssessment] = {**assessments, **rivals}
    return {
        "leaderboard": board.table(context.seconds, {name: result.scores for name, result in results.items()}),
        "backtest": pd.concat((result.backtest for result in results.values()), ignore_index=True),
        "steps": pd.concat((result.steps for result in results.values()), ignore_index=True),
        "validation": board.forecasts_to_reconcile(),
    }


def _test_periods(plan: Plan, model: SeriesModel, champion: Assessment) -> tuple[Assessment, Tables]:
    """The champion's results with `peak_chance`, its periods' backtest, and what reconciling needs to draw paths."""
    tables: Tables = {}
    if plan.dataset.hierarchy and (model.per or model.paths):
        tables["error_scores"] = error_scores(model).drop(columns=[] if plan.is_pooled else ["series"])
    if not model.per:
        return champion, tables
    tested = simulation_of(FittedModel({None: model.named(None)}), [None], model.per, None).of(champion.backtest)
    return champion._replace(backtest=tested.forecast), tables | {"periods_backtest": tested.periods}


def _compute(context: Context) -> tuple[SeriesModel, Tables, Json]:
    """The whole of a run, in order. Returns the champion's model, the tables and the analysis."""
    tested, scorer = tune_and_backtest(context), Scorer(context.plan)
    tuning, board = tested.tuning, tested.tuning.leaderboard
    tables: Tables = {"cleaning": _cleaning_table(tuning), "covariates": tuning.covariates and tuning.covariates.table}
    assessments, model = assess_entries(tested, scorer)
    assessments[board.champion], period_tables = _test_periods(context.plan, model, assessments[board.champion])
    model = _final_fit(context, model)
    tables |= _score_tables(tuning, scorer, assessments) | period_tables
    analysis = analyse(tested, scorer, assessments, _drivers(context, model))
    return model, tables | forecast_tables(model), analysis


def _manifest(plan: Plan) -> Json:
    return {
        "status": Status.RUNNING,
        "settings": plan.identity,
        "data_hash": plan.identity["data_hash"],
        "files": [Path(name).name for name in plan.experiment.files],
        "recipe": recipe_of_run(plan.experiment),
        "timezone": zone_name(plan.series.times.tz),
        "versions": library_versions(),
        "hardware": hardware(),
    }


def run_series(
    folder: Path,
    plan: Plan,
    workers: Workers,
    progress: Progress,
    budget: TimeBudget,
    write_report: WriteReport,
    callbacks: Sequence[Callback],
) -> Results:
    """Run or resume `plan` in `folder`. A complete run is left as it is."""
    with claimed(folder, plan.identity) as stored:
        if stored and stored["status"] == Status.COMPLETE:
            return Results(folder)
        manifest = _manifest(plan)
        write_json(folder / MANIFEST, manifest)
        (folder / JOURNAL).touch()
        work = WorkFolder(folder)
        trials = Journal(folder / JOURNAL, locked=True, callbacks=callbacks)
        probes = Journal(folder / PROBE_JOURNAL, locked=True)
        context = Context(plan, workers, progress, budget, trials, work, probes)
        with collecting() as notes:
            model, tables, analysis = _compute(context)
            save_part(model, folder)
            if context.cut_short:
                caution("The time limit cut this run short. The same command with more time goes on from here.")
        write_errors(
            folder, {name: failure.traceback for name, failure in context.failures.items() if failure.traceback}
        )
        seconds = round(time.monotonic() - budget.started, 1)
        manifest |= {"seconds": seconds, "reading_notes": plan.loaded.notes} | stored_notes(notes)
        if plan.is_pooled:
            series = dict.fromkeys(plan.names, "")
            manifest |= {"series": series, "pooled": True, "shared_tables": True, "failures": plan.dataset.skipped}
        contents = Contents(manifest, analysis, tables)
        if plan.is_pooled:
            add_reconciled([plan], Results(folder, contents))
        run = Results(folder, contents)
        finish(run, Status.CUT_SHORT if context.cut_short else Status.COMPLETE, write_report)
        if not context.cut_short:
            work.clear()
        return run
