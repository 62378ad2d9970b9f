"""The first stage of tuning: from a plan with all the covariates that were offered to one with its inputs."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from evoforecast._utils.errors import Progress, ignore
from evoforecast._utils.execution.workers import Workers
from evoforecast._utils.files import derive_seed
from evoforecast._utils.notes import say
from evoforecast._utils.settings import Json
from evoforecast._utils.wording import quoted
from evoforecast.data.preparing.sums import ChosenInputs
from evoforecast.data.series.series import Series
from evoforecast.models.features.formulas import operands
from evoforecast.search import Genetic, Space, Study
from evoforecast.search.driver import drive
from evoforecast.search.journal import Journal
from evoforecast.search.space import Candidate
from evoforecast.selection.covariates.choosing import MOST_WITHOUT_SEARCH, Chooser
from evoforecast.selection.covariates.formulas import Search, evolve_formulas
from evoforecast.selection.covariates.gains import covariate_table, described, input_gains
from evoforecast.selection.covariates.probe import Probe
from evoforecast.selection.covariates.screening import unusable
from evoforecast.selection.planning.model_set import build_model_set
from evoforecast.selection.planning.plan import Plan

PROBES = (1000, 2000, 20_000)
"""At each effort."""


class CovariateReport(NamedTuple):
    """A row for each covariate that was offered, and what else the report says of them."""

    table: pd.DataFrame
    summary: Json


def _named_by_models(plan: Plan) -> list[str]:
    tables = [table.settings for table in plan.experiment.model.values()]
    formulas = [formula for settings in tables for formula in settings.get("derived", ())]
    return [
        *(name for settings in tables for name in settings.get("covariates") or ()),
        *(name for one in formulas for name in operands(one)),
    ]


def _chosen(plan: Plan, training: Series, search: Search) -> tuple[ChosenInputs, dict[str, str]]:
    """The inputs, and why each column that cannot help does not."""
    columns, select = training.columns_of(training.known | training.past), plan.experiment.select
    if select == "never" or (select != "always" and len(columns) <= MOST_WITHOUT_SEARCH):
        return ChosenInputs(columns), {}
    wanted = {*plan.kept_columns, *training.rivals, *_named_by_models(plan)}
    reasons = {name: reason for name, reason in unusable(training).items() if name not in wanted}
    for reason in dict.fromkeys(reason.partition(" '")[0] for reason in reasons.values()):
        names = quoted(name for name in reasons if reasons[name].startswith(reason))
        reason = reason.replace("same as", "same as another")
        say(f"Dropped before the choice of covariates, by the training span ({reason}): {names}.")
    fixed = [name for name in columns if name not in reasons and (name in wanted or name in training.categories)]
    offered = [name for name in columns if name not in reasons and name not in fixed]
    if not offered or (select != "always" and len(fixed) + len(offered) <= MOST_WITHOUT_SEARCH):
        return ChosenInputs([*fixed, *offered]), reasons
    if not Probe.suits(training, plan.task):
        say(
            f"The training span is too short to choose among {len(offered):,} covariates, so none of them is used. "
            "Name those that matter with --keep, or give --select never."
        )
        return ChosenInputs(fixed), reasons | dict.fromkeys(offered, "too few rows to judge it")
    chosen = Chooser(training, plan.task, fixed, offered, plan.problem.by_effort(*PROBES), search).choose(
        select == "always"
    )
    summed = f" Models read {len(chosen.sums)} sums of them, and {len(chosen.alone)} alone." * bool(chosen.sums)
    say(f"Of {len(columns):,} covariates, {len(chosen.columns):,} are kept, by the training span.{summed}")
    return chosen, reasons


def with_inputs(
    plan: Plan, journal: Journal, progress: Progress = ignore, deadline: float = math.inf
) -> tuple[Plan, CovariateReport | None]:
    """Return the plan with its covariates chosen and its formulas built, from what precedes all validation."""
    if not (plan.series.known or plan.series.past):
        return plan, None
    rows, probes = plan.split.fold_starts[0] - plan.split.gap, []

    def search(name: str, space: Space, searcher: Genetic, loss: Callable[[Candidate], float]) -> Candidate:
        study = Study(space, searcher, seed=derive_seed(plan.task.seed, name), journal=journal, name=name)
        # A probe takes less time than sending it to a worker would. With no time left, the best start stands.
        result = drive(study, loss, Workers(), deadline, partial(progress, "covariates"))
        probes.append(len(result.trials))
        return result.best.settings if result.ranking else space.decode(space.encode(next(iter(searcher.start), {})))

    offered = plan.series.head(rows)
    chosen, reasons = _chosen(plan, offered, search)
    if chosen.alone != offered.columns_of(offered.known | offered.past) or chosen.sums:
        history = plan.history.with_chosen(chosen)
        dropped = [name for name in offered.columns_of(offered.known | offered.past) if name not in chosen.columns]
        plan = replace(plan, loaded=replace(plan.loaded, history=history, source=plan.loaded.source.without(dropped)))
    training = plan.series.head(plan.split.validation_start - plan.split.gap)
    formulas = evolve_formulas(training.head(rows), plan.task, search)
    problem = replace(plan.problem, training=training, formulas=tuple(formulas))
    plan = replace(plan, problem=problem, models=build_model_set(plan.experiment, problem))
    gains, together = input_gains(plan.series.head(plan.split.known_before_test), plan.task, rows)
    summary = {
        "gain": together,
        "inputs": gains,
        "sums": {one.name: described(one, offered, plan.names) for one in chosen.sums},
        "probes": sum(probes),
    }
    return plan, CovariateReport(covariate_table(offered, chosen, gains, reasons), summary)
