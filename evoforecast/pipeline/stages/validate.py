"""Fitting the finalists afresh, and ranking each model's on the validation span."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from evoforecast.committees import Blends, combine_forecasts, mean_of, with_blends
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.models.contract.forecaster import Description
from evoforecast.pipeline import members as jobs
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Member, Validated
from evoforecast.pipeline.time_budget import Stage
from evoforecast.presets.recipe import Recipe
from evoforecast.series import Forecast, Windows

MOST_BEHIND_IN_A_BLEND = 0.15


class _Ranked(NamedTuple):
    fitness: float
    member: Member
    result: Validated


@dataclass
class Selection:
    """The members that are in the running, with their validation forecasts, by title.

    Attributes:
        members: Finalists and pool components.
        forecasts: Those of the members.
        descriptions: That of each model's best member.
        starts: The fitness of each search's starting point.
    """

    members: dict[str, Member] = field(default_factory=dict)
    forecasts: dict[str, Forecast] = field(default_factory=dict)
    descriptions: dict[str, Description] = field(default_factory=dict)
    starts: dict[str, float] = field(default_factory=dict)

    @property
    def blends(self) -> Blends:
        """The members of each model that is the mean of its finalists."""
        blended = [member for member in self.members.values() if member.is_blended]
        return {member.model: [own.title for own in blended if own.model == member.model] for member in blended}

    def lines(self, windows: Windows) -> dict[str, Forecast]:
        """The validation forecasts of the members, and of the blends."""
        return with_blends({title: self.forecasts[title] for title in self.members}, self.blends, windows)


def _best_blend(ranked: list[_Ranked], recipe: Recipe, validation: Validation) -> list[_Ranked]:
    """The best finalist, and then one at a time those that lower the fitness of the mean most."""
    near = [own for own in ranked if own.fitness <= (1 + MOST_BEHIND_IN_A_BLEND) * ranked[0].fitness]
    forecasts = {own.member.title: own.result.forecast for own in near}
    titles, rest = list(forecasts)[:1], list(forecasts)[1:]

    def fitness_with(title: str) -> float:
        blend = combine_forecasts(mean_of([*titles, title]), forecasts, validation.windows)
        return validation.fitness(recipe.fitness, blend)

    while rest and len(titles) < recipe.finalists:
        titles.append(min(rest, key=fitness_with))
        rest.remove(titles[-1])
    return [own for own in near if own.member.title in titles]


def _admit(selection: Selection, ranked: list[_Ranked]) -> None:
    _, best, best_result = ranked[0]
    for rank, (_, finalist, result) in enumerate(ranked, 1):
        member = replace(finalist, rank=rank, settings=finalist.settings | result.settled)
        selection.members[member.title] = member
        selection.forecasts[member.title] = result.forecast
    settings = best.settings | best_result.settled
    selection.descriptions[best.model] = {"members": len(ranked), "settings": settings} | best_result.description


def validate(context: RunContext, validation: Validation, finalists: list[Member], selection: Selection) -> None:
    """Add the finalists to the selection. A model drops out only if all its finalists fail."""
    # Each model's first finalist goes before any runner-up, in case time runs out.
    finalists = sorted(finalists, key=lambda member: member.rank != 1)
    results = context.run_jobs(Stage.VALIDATION, partial(jobs.validate, validation), Validated, finalists)
    for name, entry in context.plan.lineup.entries.items():
        ranked, failures = [], []
        for member, result in zip(finalists, results, strict=True):
            if member.model != name:
                continue
            if isinstance(result, Failure):
                failures += [result] if member.rank else []
            elif member.rank:
                ranked.append(_Ranked(validation.fitness(entry.recipe.fitness, result.forecast), member, result))
            else:
                selection.starts[name] = validation.fitness(entry.recipe.fitness, result.forecast)
        if ranked:
            ranked.sort(key=lambda own: own.fitness)
            _admit(selection, _best_blend(ranked, entry.recipe, validation) if ranked[0].member.is_blended else ranked)
        if failures and ranked:
            count = len(failures) + len(ranked)
            context.notes.append(f"{len(failures)} of the {count} members of '{name}' failed. {failures[0].reason}")
        elif failures:
            context.fail(name, failures[0])
