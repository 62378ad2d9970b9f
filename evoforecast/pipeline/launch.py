"""Starting or resuming an experiment, for one series or many."""

from functools import partial
from pathlib import Path

from evoforecast.errors import Progress, warn
from evoforecast.execution import Workers, open_workers, single_threaded
from evoforecast.networks import count_gpus
from evoforecast.pipeline.plan import Plan
from evoforecast.pipeline.separate import run_separately
from evoforecast.pipeline.single import Reporter, run_single
from evoforecast.pipeline.time_budget import TimeBudget
from evoforecast.runs.environment import own_version
from evoforecast.runs.folder import Status, check_folder
from evoforecast.settings import Json
from evoforecast.storage import digest, slug


def _workers(plan: Plan) -> Workers:
    experiment = plan.experiment
    gpus = count_gpus() if plan.task.engine == "tensorflow" else 0
    killable = bool(experiment.time_limit) or "trial_timeout" in experiment.model_fields_set
    return open_workers(experiment.workers, experiment.scheduler, experiment.trial_timeout, gpus, killable)


def _identity(plans: list[Plan]) -> Json:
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
    return Path("runs") / f"{slug(title)}-{digest([identity, own_version()])[:8]}"


def _warn_of_other_release(folder: Path, stored: Json) -> None:
    version = stored.get("versions", {}).get("evoforecast")
    if version == own_version():
        return
    outcome = "Its results are kept as they are" if stored["status"] == Status.COMPLETE else "Its trials are reused"
    warn(
        f"{folder} holds a run of evoforecast {version or 'in an earlier release'}, and this is {own_version()}. "
        f"{outcome}; choose another folder with --out for this release's own."
    )


def launch(plans: list[Plan], progress: Progress, report: Reporter, started: float) -> Path:
    """Carry out the plans, and return the run folder. `started` is when the time limit began."""
    first, identity = plans[0], _identity(plans)
    folder = Path(first.experiment.out or _default_folder(first, identity))
    if stored := check_folder(folder, identity):
        _warn_of_other_release(folder, stored)
    budget = TimeBudget(started, first.experiment.time_limit)
    with single_threaded():
        if first.loaded.grouped:
            run_separately(plans, folder, identity, partial(_workers, first), progress, budget, report)
        else:
            with _workers(first) as workers:
                run_single(first, folder, workers, progress, budget, report)
    return folder
