"""Searching each model's space, and taking its finalists."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast.evaluation.objective import Objective
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.fitted.member import Member
from evoforecast.models.contract.averaging import VARIANTS, Averaged
from evoforecast.planning.model_set import ModelSpec
from evoforecast.presets.registry import code_of
from evoforecast.search import Genetic, Random, SearchFailed, SearchResult
from evoforecast.search.driver import drive
from evoforecast.search.space import Candidate
from evoforecast.search.study import Study
from evoforecast.series import Forecast
from evoforecast.storage import derive_seed
from evoforecast.tuning.context import Context
from evoforecast.tuning.finalists import Finalist
from evoforecast.tuning.time_budget import Stage

SHORTLIST = 2
"""Finalists come from this many times their number of the best trials."""
NEAR_THE_BEST = 0.06
"""A search ends on near-copies of its winner, so a blend also draws on any trial within this share of it."""
MOST_VALUES_PER_TRIAL = 30_000


class Partner(NamedTuple):
    """The validation forecast that candidates are to add to, and a hash of the models behind it."""

    point: np.ndarray
    identity: str


@dataclass
class Searched:
    """Every model's finalists, and the result of each search, by model."""

    finalists: list[Finalist] = field(default_factory=list)
    results: dict[str, SearchResult] = field(default_factory=dict)


def _run_search(context: Context, validation: Validation, name: str, partner: Partner | None) -> SearchResult | None:
    plan, recipe = context.plan, context.plan.models.specs[name].recipe
    if not (recipe.searcher and recipe.space):
        return None
    # Each search draws from its own seed. A partner changes every score, so with another no trial may be reused.
    seed = derive_seed(plan.task.seed, name, *([partner.identity] if partner else []))
    study = Study(recipe.space, recipe.searcher, racing=recipe.racing, seed=seed, journal=context.journal, name=name)
    sample = validation.sample(MOST_VALUES_PER_TRIAL)
    objective = Objective(
        validation.select(sample), recipe, plan.task, Forecast(partner.point[sample]) if partner else None
    )
    context.workers.share(objective)
    searches = [other for group in plan.models.tuning_order for other in group if plan.models.specs[other].is_searched]
    deadline = context.budget.next_deadline(Stage.SEARCH, len(searches) - searches.index(name))
    result = drive(study, objective, context.workers, deadline, partial(context.progress, name))
    context.cut_short |= result.timed_out
    context.seconds[name] += sum(trial.seconds for trial in result.trials)
    return result


def _most_unlike(ranked: list[Candidate], count: int) -> list[Candidate]:
    """The best, and then those that differ most from all taken so far: near-copies add nothing to a committee."""
    chosen, rest = ranked[:1], ranked[1:]
    while rest and len(chosen) < count:
        nearest = [
            min(sum(value != other.get(key) for key, value in candidate.items()) for other in chosen)
            for candidate in rest
        ]
        chosen.append(rest.pop(int(np.argmax(nearest))))
    return chosen


def _finalists(spec: ModelSpec, result: SearchResult | None, seed: int) -> list[Candidate]:
    recipe = spec.recipe
    if spec.pool and recipe.space:
        # A pool may repeat settings: its members then differ by their seeds.
        distinct = Random(trials=spec.pool).draw(recipe.space, seed)
        return [distinct[number % len(distinct)].candidate for number in range(spec.pool)]
    if result is None or (result.timed_out and not result.ranking):
        return [{}]
    shortlist, count = [result.best, *result.ranking[1 : SHORTLIST * recipe.finalists]], recipe.finalists
    if recipe.trades_size:
        shortlist = result.pareto_front
    elif recipe.blends and count > 1:
        further = [trial for trial in result.ranking[len(shortlist) :] if trial.budget == result.best.budget]
        shortlist += [trial for trial in further if trial.loss <= (1 + NEAR_THE_BEST) * result.best.loss]
        count += recipe.spare_finalists
    chosen = _most_unlike([trial.settings for trial in shortlist], count)
    if issubclass(recipe.forecaster, Averaged):
        return [{VARIANTS: [candidate | recipe.pinned for candidate in chosen]}]
    return chosen


def search(context: Context, validation: Validation, names: list[str], partner: Partner | None) -> Searched:
    """Search each named model. Finalists get fresh seeds, since a search's winner is partly the luckiest seed."""
    task, searched = context.plan.task, Searched()
    for name in names:
        spec = context.plan.models.specs[name]
        result = None if spec.pool else _run_search(context, validation, name, partner)
        if result is not None:
            searched.results[name] = result
        try:
            ranked = dict(enumerate(_finalists(spec, result, task.seed), 1))
        except SearchFailed as error:
            context.fail(name, Failure(str(error), result.trials[-1].traceback if result and result.trials else ""))
            continue
        if result and result.trials and isinstance(spec.recipe.searcher, Genetic) and spec.recipe.searcher.start:
            ranked[0] = result.trials[0].settings
        is_blended = spec.recipe.blends and len(ranked.keys() - {0}) > 1
        for rank, candidate in ranked.items():
            settings = spec.recipe.settings_for(candidate, final=True)
            seeded = replace(task, seed=derive_seed(task.seed, settings, max(rank - 1, 0)))
            member = Member(spec.kind, spec.recipe.forecaster, settings, seeded, code_of(spec.kind))
            searched.finalists.append(Finalist(name, rank, member, is_blended))
    return searched
