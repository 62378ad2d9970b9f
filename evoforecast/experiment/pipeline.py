"""One run: clean, search, combine, backtest, write."""

import time
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from evoforecast.cleaning import Cleaner, evolve_cleaner
from evoforecast.committees import combine, members_of, sole
from evoforecast.evaluation.breakdown import daily_figures
from evoforecast.evaluation.champion import choose_champion
from evoforecast.evaluation.significance import loss_series
from evoforecast.evaluation.validation import Validation
from evoforecast.experiment.bench import Bench, Progress
from evoforecast.experiment.environment import hardware, library_versions
from evoforecast.experiment.folder import ANALYSIS, JOURNAL, MANIFEST, WORK, claimed, clear_work, write_json
from evoforecast.experiment.members import fit_on_all, run_backtest
from evoforecast.experiment.outputs import Outputs
from evoforecast.experiment.plan import Plan
from evoforecast.experiment.saved_model import SavedModel
from evoforecast.experiment.selection import Selection, form_committees, select_members
from evoforecast.reading import Reading
from evoforecast.search.journal import Journal
from evoforecast.search.workers import Workers
from evoforecast.series import Series, Windows
from evoforecast.storage import write_csv

CLEAN_UNTIL, BACKTEST_UNTIL, FIT_UNTIL = 0.15, 0.86, 0.95
"""Shares of a time limit."""
COMMITTEE_COMPLEXITY = 2


def carry_out(
    plan: Plan,
    folder: Path,
    workers: Workers,
    progress: Progress,
    started: float,
    time_limit: float | None,
    report: Callable[[Path], None],
) -> None:
    """Run or resume `plan` in `folder`. A complete run is left as it is."""
    with claimed(folder, plan.identity) as stored:
        if stored and stored["status"] == "complete":
            return
        manifest = {
            "status": "running",
            "settings": plan.identity,
            "data_hash": plan.identity["data_hash"],
            "files": [Path(name).name for name in plan.experiment.files],
            "timezone": str(plan.series.times.tz) if plan.series.times.tz else None,
            "versions": library_versions(),
            "hardware": hardware(),
        }
        write_json(folder / MANIFEST, manifest)
        (folder / WORK).mkdir(exist_ok=True)
        (folder / JOURNAL).touch()
        bench, notes = (
            Bench(workers, Journal(folder / JOURNAL), folder / WORK, progress, started, time_limit),
            list[str](),
        )
        _stages(plan, folder, bench, notes)
        if bench.cut_short:
            notes.append("The time limit cut this run short. The same command with more time goes on from here.")
        manifest |= {"seconds": round(time.monotonic() - started, 1), "notes": notes, "reading_notes": plan.notes}
        write_json(folder / MANIFEST, manifest)
        report(folder)
        write_json(folder / MANIFEST, manifest | {"status": "cut short" if bench.cut_short else "complete"})
        if not bench.cut_short:
            clear_work(folder)


def _stages(plan: Plan, folder: Path, bench: Bench, notes: list[str]) -> None:
    inputs, cleaner = _clean(plan, folder, bench, notes)
    validation = Validation.of(inputs, plan.series, plan.split)
    bench.workers.share(validation, inputs)
    selection = select_members(plan, validation, bench)
    tested = _backtest(plan, inputs, validation, selection, bench)
    windows = Windows.at(inputs, plan.split.test_origins, plan.task.horizon)
    by_member, weekdays = (
        {name: result["forecast"] for name, result in tested.items()},
        windows.calendar("weekday", windows.steps),
    )
    forecasts = {name: by_member[name] for name in _listed(plan, selection)}
    forecasts |= {name: combine(combiner, by_member, weekdays) for name, combiner in selection.combiners.items()}
    outputs = Outputs(
        plan, selection, validation.actual, forecasts, _champion(plan, validation, selection, list(forecasts))
    )
    write_csv(folder / "leaderboard.csv", outputs.leaderboard(dict(bench.seconds)))
    write_csv(folder / "backtest.csv", outputs.backtest())
    write_csv(folder / "steps.csv", outputs.steps())
    write_json(folder / ANALYSIS, outputs.analysis())
    _final_model(outputs, inputs, cleaner, tested, bench, notes).save(folder)
    _write_forecast(plan.series, folder, notes)


def _clean(plan: Plan, folder: Path, bench: Bench, notes: list[str]) -> tuple[Series, Cleaner | None]:
    """The series as models read it. The cleaner learns from the training span and never looks ahead."""
    series = plan.series
    if not plan.experiment.clean:
        return series, None
    training, deadline = series.head(plan.split.validation_start), bench.deadline(CLEAN_UNTIL)
    cleaner = evolve_cleaner(
        training, bench.workers, bench.journal, plan.task.seed, True, deadline, partial(bench.progress, "cleaning")
    )
    cleaned = cleaner.clean(series.y)
    changes = cleaned.to_frame(series)[cleaned.reasons != ""]
    write_csv(folder / "cleaning.csv", changes)
    notes.append(
        f"Cleaning changed {len(changes)} of the models' inputs; cleaning.csv lists them. Scores use the originals."
    )
    return replace(series, y=cleaned.values), cleaner


def _listed(plan: Plan, selection: Selection) -> list[str]:
    """The members on the leaderboard: each model's best and, of a pool, also the worst."""
    worst = {member.model: name for name, member in selection.members.items() if plan.field.entries[member.model].pool}
    return [name for name, member in selection.members.items() if name in (member.model, worst.get(member.model))]


def _backtest(plan: Plan, inputs: Series, validation: Validation, selection: Selection, bench: Bench) -> dict[str, Any]:
    """Form the committees and backtest what is needed. If a member fails here, they are formed again without it."""
    job = partial(run_backtest, inputs, plan.split.test_origins, plan.experiment.refit_every, bool(bench.time_limit))
    tested: dict[str, Any] = {}
    while True:
        form_committees(plan, validation, selection)
        needed = _listed(plan, selection) + [name for one in selection.combiners.values() for name in members_of(one)]
        members = {name: selection.members[name] for name in needed if name not in tested}
        results, failures = bench.each("backtest", job, members, BACKTEST_UNTIL)
        tested |= results
        if not failures:
            return tested
        selection.failures |= failures
        selection.members = {name: member for name, member in selection.members.items() if name not in failures}


def _champion(plan: Plan, validation: Validation, selection: Selection, names: list[str]) -> str:
    errors = {name: np.abs(selection.forecasts[name] - validation.actual) for name in names}
    pairs = {name: loss_series(error, plan.split.overlap, plan.series.day) for name, error in errors.items()}
    complexity = {}
    for name in names:
        members = members_of(selection.combiners.get(name, sole(name)))
        own = plan.field.entries[selection.members[members[0]].model].recipe.complexity
        complexity[name] = own if members == [name] else COMMITTEE_COMPLEXITY
    return choose_champion({name: pair[0] for name, pair in pairs.items()}, complexity, pairs[names[0]][1])


def _final_model(
    outputs: Outputs, inputs: Series, cleaner: Cleaner | None, tested: dict[str, Any], bench: Bench, notes: list[str]
) -> SavedModel:
    plan, champion = outputs.plan, outputs.champion
    combiner = outputs.selection.combiners.get(champion, sole(champion))
    members = {name: outputs.selection.members[name] for name in members_of(combiner)}
    fitted, failures = bench.each("final fit", partial(fit_on_all, inputs), members, FIT_UNTIL)
    stored = {}
    for name, member in members.items():
        learned = fitted.get(name, tested[name])["learned"]
        if name in failures:
            notes.append(f"'{name}' was not refitted on the test span. {failures[name]}")
            learned = learned or fit_on_all(inputs.head(plan.split.test_start), member)["learned"]
        rows = plan.split.test_start if name in failures else len(inputs)
        stored[name] = {
            "kind": member.kind,
            "settings": member.settings,
            "task": asdict(member.task),
            "learned": learned,
            "rows": rows,
        }
    reading = plan.experiment.model_dump(include=set(Reading.model_fields) - {"files", "sources", "start", "end"})
    return SavedModel(
        champion,
        plan.task.horizon,
        stored,
        combiner,
        outputs.widths[champion],
        cleaner,
        plan.series,
        reading | {"group": plan.group},
    )


def _write_forecast(series: Series, folder: Path, notes: list[str]) -> None:
    """From the model as stored, so that `predict` gives exactly the same."""
    model = SavedModel.load(folder)
    if missing := model.missing_covariates(series):
        notes.append(
            f"There is no forecast.csv: the known covariates {missing} are needed for {model.horizon} steps after the "
            "last value. Add them as rows with an empty target, and use 'evoforecast predict'."
        )
        return
    forecast = model.forecast(series, notes)
    write_csv(folder / "forecast.csv", forecast)
    if series.day > 1:
        positions = len(series) + np.arange(model.horizon)
        daily = daily_figures(series.extended(model.horizon), positions, forecast["forecast"].to_numpy())
        if len(daily):
            write_csv(folder / "daily.csv", daily.reset_index())
