"""One run: its stages, and keeping its folder while they work."""

import time
from collections.abc import Callable
from pathlib import Path

from evoforecast.errors import Progress
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Workers
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.stages.analysis import write_analysis
from evoforecast.pipeline.stages.backtest import backtest
from evoforecast.pipeline.stages.calibrate import calibrate
from evoforecast.pipeline.stages.champion import crown
from evoforecast.pipeline.stages.clean import clean
from evoforecast.pipeline.stages.combine import partner_of
from evoforecast.pipeline.stages.final_fit import save_champion
from evoforecast.pipeline.stages.forecast import write_forecast
from evoforecast.pipeline.stages.reconcile import reconcile_run
from evoforecast.pipeline.stages.scores import Scores, write_scores
from evoforecast.pipeline.stages.search import search
from evoforecast.pipeline.stages.validate import Selection, validate
from evoforecast.pipeline.time_budget import TimeBudget
from evoforecast.runs.environment import hardware, library_versions
from evoforecast.runs.folder import JOURNAL, MANIFEST, WORK, Status, claimed, clear_work, write_errors, write_json
from evoforecast.search import SearchResult
from evoforecast.search.journal import Journal
from evoforecast.series.periods import zone_name
from evoforecast.settings import Json

Reporter = Callable[[Path], None]
"""Writes the report of the run in a folder."""


def run_stages(context: RunContext) -> None:
    """The whole of a run, in order."""
    plan = context.plan
    inputs = clean(context)
    validation = Validation.of(inputs.series, plan.series, plan.split, plan.scaled_bounds, plan.experiment.levels)
    context.workers.share(validation, inputs.series)
    selection, searches = Selection(), dict[str, SearchResult]()
    for wave in plan.lineup.waves:
        searched = search(context, validation, wave, partner_of(context, validation, selection))
        validate(context, validation, searched.finalists, selection)
        searches |= searched.results
    results = backtest(context, inputs.series, validation, selection)
    calibrated = calibrate(plan, validation, results)
    champion = crown(plan, results.contenders, calibrated)
    scores = Scores(plan, validation, results.contenders, calibrated, champion)
    save_champion(context, inputs, scores, selection.blends, results.tested)
    write_scores(context, scores)
    drivers = write_forecast(context)
    write_analysis(context, scores, searches, selection, drivers)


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


def run_single(
    plan: Plan, folder: Path, workers: Workers, progress: Progress, budget: TimeBudget, report: Reporter
) -> None:
    """Run or resume `plan` in `folder`. A complete run is left as it is."""
    with claimed(folder, plan.identity) as stored:
        if stored and stored["status"] == Status.COMPLETE:
            return
        manifest = _manifest(plan)
        write_json(folder / MANIFEST, manifest)
        (folder / WORK).mkdir(exist_ok=True)
        (folder / JOURNAL).touch()
        context = RunContext(plan, folder, workers, Journal(folder / JOURNAL), progress, budget, list(plan.cautions))
        for name, failure in plan.lineup.broken.items():
            context.fail(name, failure)
        run_stages(context)
        if context.cut_short:
            context.notes.append(
                "The time limit cut this run short. The same command with more time goes on from here."
            )
        write_errors(folder, {name: own.traceback for name, own in context.failures.items() if own.traceback})
        seconds = round(time.monotonic() - budget.started, 1)
        manifest |= {"seconds": seconds, "notes": context.notes, "reading_notes": plan.notes}
        if plan.parts:
            manifest |= {
                "series": dict.fromkeys(plan.parts, ""),
                "pooled": True,
                "shared_tables": True,
                "failures": plan.skipped,
            }
        write_json(folder / MANIFEST, manifest)
        if plan.parts and plan.hierarchy:
            manifest["notes"] += reconcile_run(folder, plan.hierarchy, plan.bounds_by_series)
            write_json(folder / MANIFEST, manifest)
        report(folder)
        write_json(folder / MANIFEST, manifest | {"status": Status.CUT_SHORT if context.cut_short else Status.COMPLETE})
        if not context.cut_short:
            clear_work(folder)
