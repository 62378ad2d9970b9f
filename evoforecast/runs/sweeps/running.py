"""Checking a sweep's cells, and running those that are not finished on one pool of workers."""

import math
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from evoforecast._utils.errors import InputError, Progress, ignore
from evoforecast._utils.execution import Failure, Workers, attempt, open_workers
from evoforecast._utils.execution.opening import default_worker_count
from evoforecast._utils.execution.workers import single_threaded
from evoforecast._utils.settings import Json
from evoforecast.models.networks.engines import count_gpus
from evoforecast.models.presets.registry import registered_models
from evoforecast.runs.folder import MANIFEST, Status, check_folder, read_json
from evoforecast.runs.launch import identity_of, launch
from evoforecast.runs.outputs import WriteReport
from evoforecast.runs.sweeps.definition import Cell
from evoforecast.search.trials import Callback, Trial
from evoforecast.selection.planning.plan import Plan, plan_all
from evoforecast.selection.tuning.context import BYTES_OF_A_WORKER
from evoforecast.selection.tuning.time_budget import TimeBudget

MOST_CELLS_AT_ONCE = 32
WHOLE_CELLS_PER_WORKER = 2
"""With so many cells for each, a worker makes whole runs, and nothing waits for this process."""


def check_cells(cells: list[Cell], folder: Path) -> Plan:
    """Plan each variant on each task, so that any fault shows before the work begins. Returns the largest plan."""
    largest = None
    for cell in {(cell.variant, cell.task): cell for cell in reversed(cells)}.values():
        try:
            plans = plan_all(cell.experiment(folder), cell.frame)
        except InputError as error:
            raise InputError(f"Variant '{cell.variant}' on task '{cell.task}': {error}") from None
        try:
            check_folder(folder / cell.place, identity_of(plans))
        except InputError as error:
            raise InputError(f"The {cell.title} has been run otherwise; or give it a new name. {error}") from None
        largest = max(largest or plans[0], plans[0], key=lambda plan: len(plan.models.weights))
    assert largest
    return largest


def is_finished(cell: Cell, folder: Path) -> bool:
    """Tell whether a cell's run is complete."""
    manifest = folder / cell.place / MANIFEST
    return manifest.exists() and read_json(manifest)["status"] == Status.COMPLETE


def _run_cell(
    folder: Path, write_report: WriteReport, workers: Workers, callbacks: Sequence[Callback], cell: Cell
) -> None:
    def labelled(callback: Callback, trial: Trial) -> None:
        callback(replace(trial, details=trial.details | {"cell": cell.labels}))

    started, plans = time.monotonic(), plan_all(cell.experiment(folder), cell.frame)
    budget = TimeBudget(started, plans[0].experiment.time_limit)
    launch(plans, ignore, budget, write_report, [partial(labelled, callback) for callback in callbacks], workers)


def _run_alone(folder: Path, write_report: WriteReport, models: dict[str, Any], cell: Cell) -> None:
    registered_models().update(models)
    _run_cell(folder, write_report, Workers(), (), cell)


def run_cells(
    cells: list[Cell],
    folder: Path,
    plan: Plan,
    pool: Json,
    progress: Progress,
    callbacks: Sequence[Callback],
    write_report: WriteReport,
) -> dict[Path, Failure]:
    """Run the cells, and return the failures by place. `pool` has the `workers` and the `scheduler`."""
    failures, done = dict[Path, Failure](), list[Cell]()

    def note(cell: Cell, outcome: object) -> None:
        if isinstance(outcome, Failure):
            failures[cell.place] = outcome
        done.append(cell)
        progress("cells", len(done) / len(cells))

    def share_workers(cell: Cell) -> None:
        note(cell, attempt(_run_cell, folder, write_report, workers, callbacks, cell))

    gpus = count_gpus() if plan.task.engine == "tensorflow" else 0
    has_limits = any(cell.settings.keys() & {"time_limit", "trial_timeout"} for cell in cells)
    worker_bytes = BYTES_OF_A_WORKER + sum(weights.memory for weights in plan.models.weights)
    count = pool["workers"] or (None if pool["scheduler"] else default_worker_count(worker_bytes))
    # A cluster may not see this folder, callbacks live in this process, and only a worker's job can be killed.
    needs_this_process = pool["scheduler"] or callbacks or has_limits or gpus
    is_whole = not needs_this_process and len(cells) >= WHOLE_CELLS_PER_WORKER * (count or 1)
    timeout = math.inf if is_whole else max(cell.experiment(folder).trial_timeout for cell in cells)
    progress("cells", 0)
    with single_threaded(), open_workers(count, pool["scheduler"], timeout, gpus, has_limits) as workers:
        if is_whole:
            for place, outcome, _ in workers.map(
                partial(_run_alone, folder.resolve(), write_report, registered_models()), cells
            ):
                note(cells[place], outcome)
        else:
            # Cells that overlap would spend each other's time limits.
            at_once = 1 if has_limits or workers.count == 1 else min(workers.count + 1, MOST_CELLS_AT_ONCE)
            workers.overlap([partial(share_workers, cell) for cell in cells], at_once)
    return failures
