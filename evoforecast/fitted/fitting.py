"""From tuning to a fitted model: the last fit and the reconciliation, for an estimator and for a run alike."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from evoforecast._utils.errors import Progress
from evoforecast._utils.execution import Failure, Workers
from evoforecast._utils.notes import Category, Note, collecting, pass_on, say_failure
from evoforecast.data.history import History, Name
from evoforecast.ensemble.reconciler import RECONCILED, Reconciler
from evoforecast.fitted.many import execute_all, merged_notes, refuse_if_all_failed
from evoforecast.fitted.model import FittedModel
from evoforecast.fitted.part import Fit, SeriesModel, fit_member, rows_to_fit
from evoforecast.fitted.tables import joined
from evoforecast.models.contract.member import Member
from evoforecast.selection.leaks import leak_warning, leaking_covariates
from evoforecast.selection.planning.plan import Plan
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import Stage, TimeBudget
from evoforecast.selection.tuning.tune import Tuning, tune


class Fitted(NamedTuple):
    """A fitted model, its validation scores, the `alarms` that must not pass unnoticed, and its covariates' table."""

    model: FittedModel
    leaderboard: pd.DataFrame
    alarms: list[Note]
    covariates: pd.DataFrame | None


class _Part(NamedTuple):
    model: SeriesModel
    leaderboard: pd.DataFrame
    validation: pd.DataFrame | None
    notes: list[Note]
    alarms: list[Note]
    covariates: pd.DataFrame | None


def entry_model(tuning: Tuning, name: str, fits: Mapping[str, Member]) -> SeriesModel:
    """Return the model of a leaderboard entry, given fitted members by title."""
    plan, ensemble = tuning.context.plan, tuning.leaderboard.entries[name].ensemble
    members, settings = {title: fits[title] for title in ensemble.titles}, plan.experiment
    source, last_time = plan.loaded.source, str(plan.series.last_time)
    return SeriesModel(
        ensemble, members, tuning.history, source, settings.levels, last_time, settings.per, settings.paths
    )


def _last_job(context: Context, history: History) -> tuple[Callable[[Member], Fit], int]:
    rows = rows_to_fit(history.inputs, context.plan.task, context.plan.split.known_before_test)
    return partial(fit_member, history.inputs.head(rows), False), rows


def start_last_fit(context: Context, history: History, members: Mapping[str, Member]) -> None:
    """Start the jobs whose outcomes `last_fit` will ask for."""
    context.start_jobs(Stage.FINAL_FIT, _last_job(context, history)[0], members)


def last_fit(context: Context, history: History, members: Mapping[str, Member]) -> dict[str, Member | Failure]:
    """Fit members from scratch on the whole history."""
    job, rows = _last_job(context, history)
    blank = {title: replace(member, learned={}) for title, member in members.items()}
    return {
        title: fit if isinstance(fit, Failure) else replace(blank[title], learned=fit.learned, rows=rows)
        for title, fit in context.run_jobs(Stage.FINAL_FIT, Fit, job, blank).items()
    }


def reconcile(
    plans: list[Plan], leaderboard: pd.DataFrame, validations: Mapping[Name, pd.DataFrame | None]
) -> tuple[Reconciler | None, pd.DataFrame]:
    """Fit the reconciliation on the validation forecasts of each plan's champion, if some series are sums.

    Returns:
        The reconciler, and the leaderboard with its forecast as each series' champion.
    """
    if not (hierarchy := plans[0].dataset.hierarchy):
        return None, leaderboard
    if len(validations) < len(plans):
        say_failure("The forecasts are not reconciled, since a series has failed.")
        return None, leaderboard
    bounds = {str(name): limits for plan in plans for name, limits in plan.history.bounds_by_name.items()}
    validation = joined(validations)
    reconciler = Reconciler(hierarchy, bounds).fit(validation)
    with collecting():
        validated = reconciler.apply(validation)
    errors = (validated["forecast"] - validated["actual"]).abs().groupby(validated["series"]).mean()
    names = leaderboard["series"].unique()
    rows = pd.DataFrame({"series": names, "model": RECONCILED, "champion": True, "seconds": 0.0})
    rows["validation_mae"] = rows["series"].map(errors)
    table = pd.concat([rows, leaderboard.assign(champion=False)])[leaderboard.columns]
    order = {name: place for place, name in enumerate(names)}
    return reconciler, table.sort_values(
        "series", key=lambda column: column.map(order), kind="stable", ignore_index=True
    )


def _fit_part(plan: Plan, workers: Workers, progress: Progress, budget: TimeBudget) -> _Part:
    context = Context(plan, workers, progress, budget)
    with collecting() as notes:
        tuning = tune(context)
        members = tuning.train(partial(last_fit, context, tuning.history), champion_only=True)
    context.end(Stage.FINAL_FIT)
    alarms = [Note(f"'{name}' failed. {one.reason}", Category.FAILURE) for name, one in context.failures.items()]
    leaks = [] if plan.is_pooled else leaking_covariates(context.plan.loaded.series, plan.task.reach)
    alarms += [Note(leak_warning(name), Category.CAUTION) for name in leaks]
    if context.cut_short:
        alarms.append(
            Note("The time limit cut the fit short, so it has the best model found by then.", Category.CAUTION)
        )
    board = tuning.leaderboard
    model = entry_model(tuning, board.champion, members)
    covariates = tuning.covariates and tuning.covariates.table
    return _Part(model, board.table(context.seconds), board.forecasts_to_reconcile(), notes, alarms, covariates)


def fit_all(plans: list[Plan], progress: Progress, budget: TimeBudget) -> Fitted:
    """Tune and fit plans that have no test span. Nothing is written."""
    parts, failures = execute_all(plans, _fit_part, progress, budget)
    refuse_if_all_failed(plans, failures)
    pass_on(merged_notes({name: part.notes for name, part in parts.items()}))
    leaderboard = joined({name: part.leaderboard for name, part in parts.items()})
    reconciler, leaderboard = reconcile(plans, leaderboard, {name: part.validation for name, part in parts.items()})
    reasons = plans[0].dataset.skipped | {name: failure.reason for name, failure in failures.items()}
    alarms = [Note(f"The series '{name}' failed. {reason}", Category.FAILURE) for name, reason in reasons.items()]
    alarms += [alarm.about(name) for name, part in parts.items() for alarm in part.alarms]
    tables = {name: part.covariates for name, part in parts.items() if part.covariates is not None}
    model = FittedModel({name: part.model for name, part in parts.items()}, reconciler)
    return Fitted(model, leaderboard, alarms, joined(tables) if tables else None)
