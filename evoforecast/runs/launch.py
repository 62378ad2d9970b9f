"""Starting or resuming an experiment, for one series or many."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from evoforecast._utils.errors import InputError, Progress, warn
from evoforecast._utils.execution import Failure, Workers, single_threaded
from evoforecast._utils.files import digest, slug, unique_slug
from evoforecast._utils.settings import Json
from evoforecast.data.history import Name
from evoforecast.data.series.periods import zone_name
from evoforecast.ensemble.scenarios.simulation import Scenarios
from evoforecast.fitted.many import execute_all, merged_notes, refuse_if_all_failed
from evoforecast.runs.contents import Contents
from evoforecast.runs.environment import library_versions, package_version
from evoforecast.runs.folder import MANIFEST, Status, check_folder, claimed, stored_notes, write_errors, write_json
from evoforecast.runs.outputs import WriteReport, finish
from evoforecast.runs.recipe import recipe_of_run
from evoforecast.runs.reconcile import add_reconciled
from evoforecast.runs.results import Results
from evoforecast.runs.series_run import run_series
from evoforecast.search.trials import Callback
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.time_budget import TimeBudget

_SUMMARY_SCORES = ["validation_mae", "mae", "rmse", "mape", "mase", "coverage_80"]


def identity_of(plans: list[Plan]) -> Json:
    """Return what a folder must have been made with, to hold the run of these plans."""
    first = plans[0]
    if not first.loaded.grouped:
        return first.identity
    return first.experiment.identity() | {
        "plugin_hash": first.identity["plugin_hash"],
        "model_hash": first.identity["model_hash"],
        "series_hash": digest([[plan.loaded.name, plan.identity["data_hash"]] for plan in plans]),
    }


def _default_folder(plan: Plan, identity: Json) -> Path:
    """It follows from the run's identity, so the same command resumes it, and a new release starts afresh."""
    title = Path(plan.experiment.files[0]).stem if plan.experiment.files else plan.series.name
    return Path("runs") / f"{slug(title)}-{digest([identity, package_version()])[:8]}"


def _warn_of_other_release(folder: Path, stored: Json) -> None:
    version = stored.get("versions", {}).get("evoforecast")
    if version == package_version():
        return
    outcome = "Its results are kept as they are" if stored["status"] == Status.COMPLETE else "Its trials are reused"
    warn(
        f"{folder} holds a run of evoforecast {version or 'in an earlier release'}, and this is {package_version()}. "
        f"{outcome}; choose another folder with --out for this release's own."
    )


def _folder_of(plan: Plan, folder: Path) -> Path:
    return folder / unique_slug(str(plan.loaded.name)) if plan.loaded.grouped else folder


def _is_whole(stored: Json, plans: list[Plan], folder: Path) -> bool:
    """Whether every series is complete. Other series are refused here, since run format 1 has no hash to tell by."""
    names = {str(plan.loaded.name) for plan in plans}
    if "series" in stored and names != {*stored["series"], *stored["failures"]}:
        raise InputError(f"{folder} holds a different run: it differs in its series. Choose another folder with --out.")
    manifests = [check_folder(_folder_of(plan, folder), plan.identity) for plan in plans]
    return all(manifest and manifest["status"] == Status.COMPLETE for manifest in (stored, *manifests))


def _summary(plans: list[Plan], runs: dict[Name, Results], failures: dict[str, Failure]) -> pd.DataFrame:
    rows = []
    for name in (str(plan.loaded.name) for plan in plans):
        if run := runs.get(name):
            scores = run.leaderboard.set_index("model").loc[run.champion, _SUMMARY_SCORES].to_dict()
            rows.append({"series": name, "model": run.champion, **scores, "folder": run.folder.name, "error": ""})
        else:
            rows.append({"series": name, "error": failures[name].reason})
    return pd.DataFrame(rows)


def _gather(
    plans: list[Plan], runs: dict[Name, Results], failures: dict[str, Failure], folder: Path, manifest: Json
) -> Results:
    """The results of separate series as one run."""
    write_errors(folder, {name: failure.traceback for name, failure in failures.items()})
    refuse_if_all_failed(plans, failures)
    notes = merged_notes({name: run.notes for name, run in runs.items()})
    manifest = manifest | {
        "series": {name: run.folder.name for name, run in runs.items()},
        "failures": {name: failure.reason for name, failure in failures.items()},
        **stored_notes(notes),
        "timezone": zone_name(plans[0].series.times.tz),
    }
    contents = Contents(manifest, parts={str(name): run.contents for name, run in runs.items()})
    joined = {name: Results(folder, contents).optional_table(name) for name in (*Scenarios._fields, "periods_backtest")}
    contents.tables = {"summary": _summary(plans, runs, failures)} | joined
    add_reconciled(plans, Results(folder, contents))
    return Results(folder, contents)


def launch(
    plans: list[Plan],
    progress: Progress,
    budget: TimeBudget,
    write_report: WriteReport,
    callbacks: Sequence[Callback] = (),
    shared: Workers | None = None,
) -> Results:
    """Carry out the plans, or finish what an earlier attempt has left. A series that failed is tried again.

    Unless it is given `shared` workers, it opens its own.
    """
    first, identity = plans[0], identity_of(plans)
    folder = Path(first.experiment.out or _default_folder(first, identity))
    if stored := check_folder(folder, identity):
        _warn_of_other_release(folder, stored)

    def run_one(plan: Plan, workers: Workers, progress: Progress, budget: TimeBudget) -> Results:
        return run_series(_folder_of(plan, folder), plan, workers, progress, budget, write_report, callbacks)

    with single_threaded():
        if not first.loaded.grouped:
            runs, _ = execute_all(plans, run_one, progress, budget, shared)
            return runs[None]
        with claimed(folder, identity) as stored:
            if stored and _is_whole(stored, plans, folder):
                return Results(folder)
            versions = stored.get("versions", {}) if stored else library_versions()
            manifest = {"status": Status.RUNNING, "settings": identity, "versions": versions}
            manifest["recipe"] = recipe_of_run(first.experiment)
            write_json(folder / MANIFEST, manifest)
            run = _gather(plans, *execute_all(plans, run_one, progress, budget, shared), folder, manifest)
            finish(run, Status.COMPLETE, write_report)
            return run
