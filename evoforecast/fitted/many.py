"""Carrying out the plans of one experiment, with its series side by side."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from typing import TypeVar

from evoforecast._utils.errors import InputError, Progress
from evoforecast._utils.execution import Failure, Workers, attempt
from evoforecast._utils.notes import Note, at_most, cautions
from evoforecast.data.history import Name
from evoforecast.models.presets.recipe import Effort
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import workers_for
from evoforecast.selection.tuning.time_budget import TimeBudget

Result = TypeVar("Result")
Execute = Callable[[Plan, Workers, Progress, TimeBudget], Result]
MOST_SERIES_AT_ONCE = 16
SECONDS_PER_LONG_SERIES = {Effort.QUICK: 6, Effort.STANDARD: 20, Effort.THOROUGH: 400}
"""Of the default models on two cores. A shorter series takes less, by the square root of its share of the rows."""
ROWS_OF_A_LONG_SERIES = 8000
FEWEST_SERIES_TO_POOL = 5


def _time_estimate(plans: list[Plan]) -> str:
    """Say how long the searches will take, and whether pooling would be much faster."""
    experiment = plans[0].experiment
    shares = [min(len(plan.series) / ROWS_OF_A_LONG_SERIES, 1) for plan in plans]
    minutes = SECONDS_PER_LONG_SERIES[experiment.effort] * sum(map(math.sqrt, shares)) / 60
    duration = f"{minutes / 60:.1f} hours" if minutes > 120 else f"{math.ceil(minutes)} minutes"
    with_defaults = " with the default models" if experiment.models or experiment.model else ""
    advice = " With --pooled they share one search, which is much faster." * (len(plans) >= FEWEST_SERIES_TO_POOL)
    return f"Each of the {len(plans)} series gets its own search: about {duration} on two cores{with_defaults}.{advice}"


def opening_notes(plans: list[Plan]) -> list[Note]:
    """Return what to say before training: how the first series was read, any other's cautions, and the time."""
    first, *others = (plan.loaded for plan in plans)
    further = [note.about(one.name) for one in others for note in cautions(one.notes) if note not in first.notes]
    return first.notes + at_most(further) + ([Note(_time_estimate(plans))] if others else [])


def execute_all(
    plans: list[Plan], execute: Execute[Result], progress: Progress, budget: TimeBudget, shared: Workers | None = None
) -> tuple[dict[Name, Result], dict[str, Failure]]:
    """Execute each plan, and return the results and the failures by series. One that fails costs only itself."""
    with nullcontext(shared) if shared else workers_for(plans[0]) as workers:
        if not plans[0].loaded.grouped:
            return {None: execute(plans[0], workers, progress, budget)}, {}
        names = (str(plan.loaded.name) for plan in plans)
        outcomes = dict(zip(names, _each(plans, execute, workers, progress, budget), strict=True))
    failures = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Failure)}
    return {name: outcome for name, outcome in outcomes.items() if not isinstance(outcome, Failure)}, failures


def refuse_if_all_failed(plans: list[Plan], failures: dict[str, Failure]) -> None:
    """Raise an `InputError` if no series is left."""
    if len(failures) == len(plans):
        raise InputError(f"Every series failed. The first: {next(iter(failures.values())).reason}")


def _each(
    plans: list[Plan], execute: Execute[Result], workers: Workers, progress: Progress, budget: TimeBudget
) -> list[Result | Failure]:
    finished: list[Plan] = []

    def report_progress(*_: object) -> None:
        progress("series", len(finished) / len(plans))

    def execute_one(plan: Plan) -> Result | Failure:
        # Each series gets an equal part of the time that is left.
        share = budget.part(math.ceil((len(plans) - len(finished)) / at_once))
        outcome = attempt(execute, plan, workers, report_progress, share)
        finished.append(plan)
        report_progress()
        return outcome

    # While one series is scored and written, the others keep the workers busy.
    at_once = 1 if workers.count == 1 else min(workers.count, MOST_SERIES_AT_ONCE)
    return workers.overlap([partial(execute_one, plan) for plan in plans], at_once)


def merged_notes(notes: dict[Name, list[Note]]) -> list[Note]:
    """Join the notes of several series. One that every series has is given once."""
    first, *others = notes.values()
    common = [note for note in first if others and all(note in other for other in others)]
    return common + [note.about(name) for name, said in notes.items() for note in said if note not in common]
