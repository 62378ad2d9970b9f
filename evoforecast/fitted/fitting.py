"""Tuning on all the data and fitting the champion, without a backtest."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from evoforecast._utils.errors import Progress
from evoforecast._utils.execution import Workers
from evoforecast.fitted.many import (
    NOT_RECONCILED,
    execute_all,
    fit_reconciler,
    merged_notes,
    refuse_if_all_failed,
    with_reconciled_rows,
)
from evoforecast.fitted.model import FittedModel, about
from evoforecast.fitted.part import Fit, SeriesModel, fit_member, rows_to_fit
from evoforecast.fitted.tables import joined
from evoforecast.selection.leaks import leak_warning, leaking_covariates
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import Stage, TimeBudget
from evoforecast.selection.tuning.tune import tune


class Fitted(NamedTuple):
    """A fitted model, its validation scores, what was noted, and the `alarms` that must not pass unnoticed."""

    model: FittedModel
    leaderboard: pd.DataFrame
    notes: list[str]
    alarms: list[str]


class _Part(NamedTuple):
    model: SeriesModel
    leaderboard: pd.DataFrame
    validation: pd.DataFrame | None
    notes: list[str]
    alarms: list[str]


def _fit_part(plan: Plan, workers: Workers, progress: Progress, budget: TimeBudget) -> _Part:
    context = Context(plan, workers, progress, budget)
    tuning = tune(context)
    inputs, known_rows = tuning.history.inputs, plan.split.known_before_test
    rows = rows_to_fit(inputs, plan.task, known_rows)
    job = partial(fit_member, inputs.head(rows), False)
    fits = tuning.train(partial(context.run_jobs, Stage.FINAL_FIT, Fit, job), champion_only=True)
    context.end(Stage.FINAL_FIT)
    finalists, board = tuning.selection.finalists, tuning.leaderboard
    members = {title: replace(finalists[title].member, learned=fit.learned, rows=rows) for title, fit in fits.items()}
    alarms = [f"'{name}' failed. {failure.reason}" for name, failure in context.failures.items()]
    if not plan.is_pooled:
        alarms += map(leak_warning, leaking_covariates(plan.loaded.series, plan.task.gap + plan.task.horizon))
    if context.cut_short:
        alarms.append("The time limit cut the fit short, so it has the best model found by then.")
    validation = board.entries[board.champion].forecast_table() if plan.dataset.hierarchy else None
    return _Part(tuning.model(board.champion, members), board.table(context.seconds), validation, context.notes, alarms)


def fit_all(plans: list[Plan], progress: Progress, budget: TimeBudget) -> Fitted:
    """Tune and fit plans that have no test span. Nothing is written."""
    parts, failures = execute_all(plans, _fit_part, progress, budget)
    refuse_if_all_failed(plans, failures)
    dataset = plans[0].dataset
    leaderboard = joined({name: part.leaderboard for name, part in parts.items()})
    notes, reconciler = merged_notes({name: part.notes for name, part in parts.items()}), None
    if dataset.hierarchy and failures:
        notes.append(NOT_RECONCILED)
    elif dataset.hierarchy:
        validation = joined({name: part.validation for name, part in parts.items()})
        reconciler = fit_reconciler(plans, validation, notes)
        leaderboard = with_reconciled_rows(leaderboard, reconciler, validation)
    reasons = dataset.skipped | {name: failure.reason for name, failure in failures.items()}
    alarms = [f"The series '{name}' failed. {reason}" for name, reason in reasons.items()]
    alarms += [alarm for name, part in parts.items() for alarm in about(name, part.alarms)]
    return Fitted(
        FittedModel({name: part.model for name, part in parts.items()}, reconciler), leaderboard, notes, alarms
    )
