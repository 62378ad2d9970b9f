"""Planning and running an experiment, for one series or many."""

import re
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd

from evoforecast.errors import InputError
from evoforecast.experiment.bench import Progress
from evoforecast.experiment.config import OPERATIONAL, Experiment
from evoforecast.experiment.folder import MANIFEST, check_folder, claimed, write_json
from evoforecast.experiment.pipeline import carry_out
from evoforecast.experiment.plan import Plan, make_plan
from evoforecast.experiment.plugins import load_plugins
from evoforecast.experiment.result import SUMMARY, Run
from evoforecast.networks import count_gpus
from evoforecast.reading import read_series
from evoforecast.search.driver import open_workers
from evoforecast.search.workers import Failure, Workers, attempt, single_threaded
from evoforecast.storage import digest, write_csv

SERIES_AT_ONCE_ON_A_CLUSTER = 8


def plan_all(experiment: Experiment, frame: pd.DataFrame | None = None) -> list[Plan]:
    """Every series is read and checked before any is trained."""
    plugins, plans = load_plugins(experiment.plugins), []
    for loaded in read_series(experiment, frame):
        try:
            plans.append(make_plan(experiment, loaded, plugins))
        except InputError as error:
            raise InputError(f"Series '{loaded.group}': {error}" if loaded.group else str(error)) from None
    return plans


def safe_name(text: str) -> str:
    """A file name that cannot leave its folder, nor collide with another text's."""
    return f"{re.sub(r'[^A-Za-z0-9]+', '-', text).strip('-')[:40] or 'series'}-{digest(text)[:6]}"


def _workers(plan: Plan) -> Workers:
    experiment = plan.experiment
    gpus = count_gpus() if plan.task.engine == "tensorflow" else 0
    killable = bool(experiment.time_limit) or "trial_timeout" in experiment.model_fields_set
    return open_workers(experiment.workers, experiment.scheduler, experiment.trial_timeout, gpus, killable)


def run_all(plans: list[Plan], progress: Progress, report: Callable[[Path], None], started: float) -> Path:
    """The run folder. Unless one is named, it follows from the run's identity, so the same command resumes it."""
    first = plans[0]
    identity = first.identity
    if first.group is not None:
        identity = first.experiment.model_dump(exclude={*OPERATIONAL, "sources"})
        identity["data_hash"] = digest([[plan.group, plan.identity] for plan in plans])
    title = safe_name(Path(first.experiment.files[0]).stem if first.experiment.files else first.series.name)[:-7]
    folder = Path(first.experiment.out or Path("runs") / f"{title}-{digest(identity)[:8]}")
    check_folder(folder, identity)
    with single_threaded(), _workers(first) as workers:
        if first.group is None:
            carry_out(first, folder, workers, progress, started, first.experiment.time_limit, report)
            return folder
        with claimed(folder, identity):
            write_json(folder / MANIFEST, {"status": "running", "settings": identity})
            outcomes = _run_series(plans, folder, workers, progress, report, started)
            _summarise(plans, outcomes, folder, identity)
            report(folder)
    return folder


def _run_series(
    plans: list[Plan],
    folder: Path,
    workers: Workers,
    progress: Progress,
    report: Callable[[Path], None],
    started: float,
) -> list[Any]:
    experiment, finished = plans[0].experiment, list[Any]()
    at_once = SERIES_AT_ONCE_ON_A_CLUSTER if experiment.scheduler else 1

    def run_one(plan: Plan, own: Workers) -> Any:
        now, limit = time.monotonic(), experiment.time_limit
        # Each series gets an equal part of the time that is left.
        limit = limit and max(started + limit - now, 1e-3) / -(-(len(plans) - len(finished)) // at_once)

        def tell(_: str, share: float) -> None:
            progress("series", len(finished) / len(plans))

        finished.append(
            outcome := attempt(carry_out, plan, folder / safe_name(str(plan.group)), own, tell, now, limit, report)
        )
        tell("", 1.0)
        return outcome

    def run_on_cluster(plan: Plan) -> Any:
        with _workers(plan) as own:
            return run_one(plan, own)

    if not experiment.scheduler:
        return [run_one(plan, workers) for plan in plans]
    with ThreadPoolExecutor(at_once) as pool:
        return list(pool.map(run_on_cluster, plans))


def _summarise(plans: list[Plan], outcomes: list[Any], folder: Path, identity: dict[str, Any]) -> None:
    rows, parts, failures = [], {}, {}
    for plan, outcome in zip(plans, outcomes, strict=True):
        name = str(plan.group)
        if isinstance(outcome, Failure):
            failures[name] = outcome.reason
            rows.append({"series": name, "error": outcome.reason})
            continue
        parts[name] = safe_name(name)
        run = Run(folder / parts[name])
        board = run.leaderboard.set_index("model")
        scores = board.loc[run.champion, ["validation_mae", "mae", "rmse", "mape", "mase", "coverage_80"]].to_dict()
        rows.append({"series": name, "model": run.champion, **scores, "folder": parts[name], "error": ""})
    if not parts:
        raise InputError(f"Every series failed. The first: {next(iter(failures.values()))}")
    write_csv(folder / SUMMARY, pd.DataFrame(rows))
    write_json(folder / MANIFEST, {"status": "complete", "settings": identity, "series": parts, "failures": failures})
    if (forecast := Run(folder).forecast) is not None:
        write_csv(folder / "forecast.csv", forecast)
