"""Fitting the finalists afresh, and ranking each model's on the validation span."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast.committees import combine_forecasts, mean_of
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.fitted.member import Member
from evoforecast.models.contract.forecaster import Description
from evoforecast.presets.recipe import Recipe
from evoforecast.series import Forecast
from evoforecast.settings import Parameters
from evoforecast.tuning.context import Context
from evoforecast.tuning.finalists import Finalist, Selection
from evoforecast.tuning.time_budget import Stage

MOST_BEHIND_IN_A_BLEND = 0.15


class Validated(NamedTuple):
    """A member's validation forecasts, the settings that early stopping has decided, and its description."""

    point: np.ndarray
    quantiles: np.ndarray | None
    settled: Parameters
    description: Description

    @property
    def forecast(self) -> Forecast:
        return Forecast(self.point, self.quantiles)


class _Ranked(NamedTuple):
    fitness: float
    finalist: Finalist
    result: Validated


def _validate_member(validation: Validation, member: Member) -> Validated:
    models = [member.build() for _ in validation.folds]
    for fold, model in zip(validation.folds, models, strict=True):
        validation.fit([model], fold)
    forecast = validation.forecast(models)
    return Validated(forecast.point, forecast.quantiles, models[-1].settled(), models[-1].describe())


def _best_blend(ranked: list[_Ranked], recipe: Recipe, validation: Validation) -> list[_Ranked]:
    """The best finalist, and then one at a time those that lower the fitness of the mean most."""
    near = [entry for entry in ranked if entry.fitness <= (1 + MOST_BEHIND_IN_A_BLEND) * ranked[0].fitness]
    forecasts = {entry.finalist.title: entry.result.forecast for entry in near}
    titles, rest = list(forecasts)[:1], list(forecasts)[1:]

    def fitness_with(title: str) -> float:
        blend = combine_forecasts(mean_of([*titles, title]), forecasts, validation.windows)
        return validation.fitness(recipe.fitness, blend)

    while rest and len(titles) < recipe.finalists:
        titles.append(min(rest, key=fitness_with))
        rest.remove(titles[-1])
    return [entry for entry in near if entry.finalist.title in titles]


def _admit(selection: Selection, ranked: list[_Ranked]) -> None:
    for rank, (_, finalist, result) in enumerate(ranked, 1):
        member = replace(finalist.member, settings=finalist.member.settings | result.settled)
        admitted = replace(finalist, rank=rank, member=member)
        selection.finalists[admitted.title] = admitted
        selection.forecasts[admitted.title] = result.forecast
        if rank == 1:
            description = {"members": len(ranked), "settings": member.settings} | result.description
            selection.descriptions[finalist.model] = description


def validate(context: Context, validation: Validation, finalists: list[Finalist], selection: Selection) -> None:
    """Add the finalists to the selection. A model drops out only if all its finalists fail."""
    # Each model's first finalist goes before any runner-up, in case time runs out.
    finalists = sorted(finalists, key=lambda finalist: finalist.rank != 1)
    members = {finalist.title: finalist.member for finalist in finalists}
    results = context.run_jobs(Stage.VALIDATION, Validated, partial(_validate_member, validation), members)
    for name, spec in context.plan.models.specs.items():
        ranked, failures = [], []
        for finalist in (finalist for finalist in finalists if finalist.model == name):
            result = results[finalist.title]
            if isinstance(result, Failure):
                failures += [result] if finalist.rank else []
            elif finalist.rank:
                ranked.append(_Ranked(validation.fitness(spec.recipe.fitness, result.forecast), finalist, result))
            else:
                selection.starts[name] = validation.fitness(spec.recipe.fitness, result.forecast)
        if ranked:
            ranked.sort(key=lambda entry: entry.fitness)
            _admit(selection, _best_blend(ranked, spec.recipe, validation) if ranked[0].finalist.is_blended else ranked)
        if failures and ranked:
            count = len(failures) + len(ranked)
            context.notes.append(f"{len(failures)} of the {count} members of '{name}' failed. {failures[0].reason}")
        elif failures:
            context.fail(name, failures[0])
