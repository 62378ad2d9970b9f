"""Several series, each with a run of its own inside one folder."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd

from evoforecast.errors import InputError, Progress
from evoforecast.execution import Failure, Workers, attempt
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.single import Reporter, run_single
from evoforecast.pipeline.stages.reconcile import reconcile_run
from evoforecast.pipeline.time_budget import TimeBudget
from evoforecast.presets.recipe import Effort
from evoforecast.runs.environment import library_versions
from evoforecast.runs.folder import MANIFEST, SUMMARY, Status, check_folder, claimed, write_errors, write_json
from evoforecast.runs.result import Run
from evoforecast.series.periods import zone_name
from evoforecast.settings import Json
from evoforecast.storage import unique_slug, write_csv

SERIES_AT_ONCE_ON_A_CLUSTER = 8
SECONDS_PER_LONG_SERIES = {Effort.QUICK: 90, Effort.STANDARD: 150, Effort.THOROUGH: 1000}
"""Of the default models on two cores. A shorter series takes less, by the square root of its share of the rows."""
ROWS_OF_A_LONG_SERIES = 8000
FEWEST_SERIES_TO_POOL = 5
_SUMMARY_SCORES = ["validation_mae", "mae", "rmse", "mape", "mase", "coverage_80"]


def time_estimate(plans: list[Plan]) -> str:
    """How long the searches will take, and whether pooling would be much faster."""
    experiment = plans[0].experiment
    shares = [min(len(plan.series) / ROWS_OF_A_LONG_SERIES, 1) for plan in plans]
    minutes = SECONDS_PER_LONG_SERIES[experiment.effort] * sum(map(math.sqrt, shares)) / 60
    duration = f"{minutes / 60:.1f} hours" if minutes > 120 else f"{math.ceil(minutes)} minutes"
    with_defaults = " with the default models" if experiment.models or experiment.model else ""
    advice = " With --pooled they share one search, which is much faster." * (len(plans) >= FEWEST_SERIES_TO_POOL)
    return f"Each of the {len(plans)} series gets its own search: about {duration} on two cores{with_defaults}.{advice}"


def _run_each(
    plans: list[Plan],
    folder: Path,
    open_workers: Callable[[], Workers],
    progress: Progress,
    budget: TimeBudget,
    report: Reporter,
) -> list[Failure | None]:
    on_cluster = bool(plans[0].experiment.scheduler)
    at_once = SERIES_AT_ONCE_ON_A_CLUSTER if on_cluster else 1
    finished: list[Plan] = []

    def tell(*_: object) -> None:
        progress("series", len(finished) / len(plans))

    def run_one(plan: Plan, workers: Workers) -> Failure | None:
        # Each series gets an equal part of the time that is left.
        own_budget = budget.part(math.ceil((len(plans) - len(finished)) / at_once))
        outcome = attempt(
            run_single, plan, folder / unique_slug(str(plan.loaded.name)), workers, tell, own_budget, report
        )
        finished.append(plan)
        tell()
        return outcome

    def run_on_cluster(plan: Plan) -> Failure | None:
        with open_workers() as workers:
            return run_one(plan, workers)

    with open_workers() as workers:
        if not on_cluster:
            return [run_one(plan, workers) for plan in plans]
        with ThreadPoolExecutor(at_once) as pool:
            return list(pool.map(run_on_cluster, plans))


def _notes(folder: Path, parts: dict[str, str]) -> list[str]:
    """A note that every series has is given once."""
    notes = {name: Run(folder / part).notes for name, part in parts.items()}
    common = [
        note for note in next(iter(notes.values())) if len(notes) > 1 and all(note in own for own in notes.values())
    ]
    return common + [f"Series '{name}': {note}" for name, own in notes.items() for note in own if note not in common]


def _add_up(plans: list[Plan], folder: Path) -> None:
    run = Run(folder)
    manifest = run.manifest | {"timezone": zone_name(plans[0].series.times.tz)}
    if run.failures:
        manifest["notes"] = [*run.notes, "The forecasts are not reconciled, since a series has failed."]
    else:
        bounds = {name: own for plan in plans for name, own in plan.bounds_by_series.items()}
        manifest |= {"notes": run.notes + reconcile_run(folder, plans[0].hierarchy, bounds), "shared_tables": True}
    write_json(folder / MANIFEST, manifest)


def _summarise(outcomes: dict[str, Failure | None], folder: Path, manifest: Json) -> None:
    failures = {name: outcome for name, outcome in outcomes.items() if outcome}
    write_errors(folder, {name: failure.traceback for name, failure in failures.items()})
    if len(failures) == len(outcomes):
        raise InputError(f"Every series failed. The first: {next(iter(failures.values())).reason}")
    rows, parts = [], {}
    for name in outcomes:
        if name in failures:
            rows.append({"series": name, "error": failures[name].reason})
            continue
        parts[name] = unique_slug(name)
        run = Run(folder / parts[name])
        scores = run.leaderboard.set_index("model").loc[run.champion, _SUMMARY_SCORES].to_dict()
        rows.append({"series": name, "model": run.champion, **scores, "folder": parts[name], "error": ""})
    write_csv(folder / SUMMARY, pd.DataFrame(rows))
    notes = _notes(folder, parts)
    reasons = {name: failure.reason for name, failure in failures.items()}
    write_json(folder / MANIFEST, manifest | {"series": parts, "failures": reasons, "notes": notes})
    if (forecast := Run(folder).forecast) is not None:
        write_csv(folder / "forecast.csv", forecast)


def _is_whole(stored: Json, plans: list[Plan], folder: Path) -> bool:
    """Whether every series is complete. Other series are refused here, since run format 1 has no hash to tell by."""
    names = {str(plan.loaded.name) for plan in plans}
    if "series" in stored and names != {*stored["series"], *stored["failures"]}:
        raise InputError(f"{folder} holds a different run: it differs in its series. Choose another folder with --out.")
    own = [check_folder(folder / unique_slug(str(plan.loaded.name)), plan.identity) for plan in plans]
    return all(manifest and manifest["status"] == Status.COMPLETE for manifest in (stored, *own))


def run_separately(
    plans: list[Plan],
    folder: Path,
    identity: Json,
    open_workers: Callable[[], Workers],
    progress: Progress,
    budget: TimeBudget,
    report: Reporter,
) -> None:
    """A series that fails costs only itself, and is tried again the next time."""
    with claimed(folder, identity) as stored:
        if stored and _is_whole(stored, plans, folder):
            return
        versions = stored.get("versions", {}) if stored else library_versions()
        manifest = {"status": Status.RUNNING, "settings": identity, "versions": versions}
        write_json(folder / MANIFEST, manifest)
        outcomes = _run_each(plans, folder, open_workers, progress, budget, report)
        _summarise({str(plan.loaded.name): own for plan, own in zip(plans, outcomes, strict=True)}, folder, manifest)
        if plans[0].hierarchy:
            _add_up(plans, folder)
        report(folder)
        write_json(folder / MANIFEST, Run(folder).manifest | {"status": Status.COMPLETE})
