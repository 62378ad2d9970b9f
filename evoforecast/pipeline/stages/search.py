"""Searching each model's space, and taking its finalists."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from evoforecast.evaluation.objective import Objective
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.models.contract.averaging import VARIANTS, Averaged
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.lineup import Entry
from evoforecast.pipeline.members import Member
from evoforecast.pipeline.time_budget import Stage
from evoforecast.presets.recipe import Recipe
from evoforecast.search import Random, SearchFailed, SearchResult
from evoforecast.search.driver import drive
from evoforecast.search.space import Candidate
from evoforecast.search.study import Study
from evoforecast.storage import derive_seed

SHORTLIST = 2
"""Finalists come from this many times their number of the best trials."""


@dataclass
class Searched:
    """Every model's finalists, and the result of each search, by model."""

    finalists: list[Member] = field(default_factory=list)
    results: dict[str, SearchResult] = field(default_factory=dict)


def _run_search(context: RunContext, validation: Validation, name: str, recipe: Recipe) -> SearchResult | None:
    if not (recipe.searcher and recipe.space):
        return None
    plan = context.plan
    searches = [other for other, entry in plan.lineup.entries.items() if entry.recipe.searcher and not entry.pool]
    # Each search draws from its own seed, so that adding a model changes no other.
    seed = derive_seed(plan.task.seed, name)
    study = Study(recipe.space, recipe.searcher, racing=recipe.racing, seed=seed, journal=context.journal, name=name)
    deadline = context.budget.next_deadline(Stage.SEARCH, len(searches) - searches.index(name))
    objective = Objective(validation, recipe, plan.task)
    result = drive(study, objective, context.workers, deadline, partial(context.progress, name))
    context.cut_short |= result.timed_out
    context.seconds[name] += sum(trial.seconds for trial in result.trials)
    return result


def _most_unlike(ranked: list[Candidate], count: int) -> list[Candidate]:
    """The best, and then those that differ most from all taken so far: near-copies add nothing to a committee."""
    chosen, rest = ranked[:1], ranked[1:]
    while rest and len(chosen) < count:
        nearest = [min(sum(own[key] != other.get(key) for key in own) for other in chosen) for own in rest]
        chosen.append(rest.pop(int(np.argmax(nearest))))
    return chosen


def _finalists(entry: Entry, result: SearchResult | None, seed: int) -> list[Candidate]:
    recipe = entry.recipe
    if entry.pool and recipe.space:
        # A pool may repeat settings: its members then differ by their seeds.
        distinct = Random(trials=entry.pool).draw(recipe.space, seed)
        return [distinct[number % len(distinct)].candidate for number in range(entry.pool)]
    if result is None or (result.timed_out and not result.ranking):
        return [{}]
    shortlist = [result.best, *result.ranking[1 : SHORTLIST * recipe.finalists]]
    if recipe.trades_size:
        shortlist = result.pareto_front
    chosen = _most_unlike([trial.settings for trial in shortlist], recipe.finalists)
    if issubclass(recipe.forecaster, Averaged):
        return [{VARIANTS: [candidate | recipe.pinned for candidate in chosen]}]
    return chosen


def search(context: RunContext, validation: Validation) -> Searched:
    """Finalists get fresh seeds, since the search's winner is partly the luckiest seed."""
    task, searched = context.plan.task, Searched()
    for name, entry in context.plan.lineup.entries.items():
        result = None if entry.pool else _run_search(context, validation, name, entry.recipe)
        if result is not None:
            searched.results[name] = result
        try:
            candidates = _finalists(entry, result, task.seed)
        except SearchFailed as error:
            context.fail(name, Failure(str(error), result.trials[-1].traceback if result and result.trials else ""))
            continue
        for number, candidate in enumerate(candidates):
            settings = entry.recipe.settings_for(candidate, final=True)
            own_task = replace(task, seed=derive_seed(task.seed, settings, number))
            searched.finalists.append(Member(name, number + 1, entry.kind, entry.recipe.forecaster, settings, own_task))
    return searched
