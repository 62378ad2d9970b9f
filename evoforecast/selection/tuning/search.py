"""Searching each model's space, and taking its finalists."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast._utils.execution import Failure
from evoforecast._utils.files import derive_seed
from evoforecast.models.contract.averaging import VARIANTS, Averaged
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.member import Member
from evoforecast.models.presets.genomes import candidate_of
from evoforecast.models.presets.input_genes import PANEL_ROW_FACTOR
from evoforecast.models.presets.recipe import Effort, Recipe
from evoforecast.models.presets.registry import code_of
from evoforecast.search import Random, SearchFailed, SearchResult
from evoforecast.search.driver import drive
from evoforecast.search.space import Candidate
from evoforecast.search.study import Study
from evoforecast.selection.planning.model_set import ModelSpec
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.finalists import Finalist
from evoforecast.selection.tuning.objective import Objective
from evoforecast.selection.tuning.time_budget import Stage
from evoforecast.selection.validation import Validation

SHORTLIST = 2
"""Finalists come from this many times their number of the best trials."""
NEAR_THE_BEST = 0.06
"""A search ends on near-copies of its winner, so a blend also draws on any trial within this share of it."""
NEAR_IN_A_LARGE_PANEL = 0.02
"""There, a child that is only level with its parents still adds to their mean."""
LUCK = 0.25
"""On n separate forecasts, a child may lead by this share over the square root of n through luck alone."""
MOST_VALUES_PER_TRIAL = 30_000


class _Candidates(NamedTuple):
    """Those that are finalists without a search, and those that a search has found."""

    given: list[Candidate]
    found: list[Candidate]


class Searched(NamedTuple):
    """A model's finalists, the result of its search if it had one, and its failure if it has no finalist."""

    finalists: list[Finalist]
    result: SearchResult | None
    failure: Failure | None = None


def _run_search(context: Context, validation: Validation, name: str) -> SearchResult | None:
    plan, recipe = context.plan, context.plan.models.specs[name].recipe
    if not (recipe.searcher and recipe.space):
        return None
    seed = derive_seed(plan.task.seed, name)
    study = Study(recipe.space, recipe.searcher, racing=recipe.racing, seed=seed, journal=context.journal, name=name)
    most_values = MOST_VALUES_PER_TRIAL * (PANEL_ROW_FACTOR if plan.problem.is_large_panel else 1)
    objective = Objective(validation.select(validation.sample(most_values)), recipe, plan.task)
    searches = [other for other, spec in plan.models.specs.items() if spec.is_searched]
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


def _best_trials(recipe: Recipe, result: SearchResult) -> list[Candidate]:
    shortlist = [result.best, *result.ranking[1 : SHORTLIST * recipe.finalists]]
    if recipe.trades_size:
        shortlist = result.pareto_front
    elif recipe.blends and recipe.finalists > 1:
        further = [trial for trial in result.ranking[len(shortlist) :] if trial.budget == result.best.budget]
        shortlist += [trial for trial in further if trial.loss <= (1 + NEAR_THE_BEST) * result.best.loss]
    return _most_unlike([trial.settings for trial in shortlist], recipe.finalists)


def _proven_children(result: SearchResult, starts: list[Candidate], margin: float, count: int) -> list[Candidate]:
    """Those that went the whole way, and beat the starting points by the margin at the last budget that any had."""
    of_starts = [trial for trial in result.trials if trial.settings in starts and trial.score is not None]
    budget = max((trial.budget for trial in of_starts), default=1)
    bar = (1 - margin) * min((trial.loss for trial in of_starts if trial.budget == budget), default=math.inf)
    ahead = [trial.settings for trial in result.trials if trial.budget == budget and trial.loss < bar]
    finished = [trial.settings for trial in result.ranking if trial.budget == 1 and trial.settings not in starts]
    proven = [candidate for candidate in finished if candidate in ahead]
    return _most_unlike(proven[: SHORTLIST * count], count)


def _candidates(context: Context, spec: ModelSpec, result: SearchResult | None, evidence: float) -> _Candidates:
    recipe = spec.recipe
    if spec.pool and recipe.space:
        # A pool may repeat settings: its members then differ by their seeds.
        distinct = Random(trials=spec.pool).draw(recipe.space, context.plan.task.seed)
        return _Candidates([distinct[number % len(distinct)].candidate for number in range(spec.pool)], [])
    starts = [candidate_of(genes, recipe.space) for genes in recipe.starts]
    if result is None or (not result.ranking and (result.timed_out or starts)):
        return _Candidates(starts or [{}], [])
    if not starts:
        return _Candidates([], _best_trials(recipe, result))
    if context.plan.experiment.effort == Effort.THOROUGH:
        return _Candidates(starts, _proven_children(result, starts, -NEAR_THE_BEST, recipe.finalists))
    if context.plan.problem.is_large_panel:
        return _Candidates(starts, _proven_children(result, starts, -NEAR_IN_A_LARGE_PANEL, 1))
    return _Candidates(starts, _proven_children(result, starts, LUCK / math.sqrt(max(evidence, 1)), 1))


def _finalists(name: str, spec: ModelSpec, candidates: _Candidates, task: Task) -> list[Finalist]:
    """Finalists get fresh seeds, since a search's winner is partly the luckiest seed."""
    recipe = spec.recipe
    if issubclass(recipe.forecaster, Averaged) and not spec.pool:
        variants = [[candidate | recipe.pinned | recipe.final for candidate in group] for group in candidates]
        candidates = _Candidates(*([{VARIANTS: group}] if group else [] for group in variants))
    chosen, first_found = [*candidates.given, *candidates.found], len(candidates.given)
    finalists, is_blended = [], recipe.blends and len(chosen) > 1
    for number, candidate in enumerate(chosen):
        settings = recipe.settings_for(candidate, final=True)
        seeded = replace(task, seed=derive_seed(task.seed, settings, number))
        member = Member(spec.kind, recipe.forecaster, settings, seeded, code_of(spec.kind))
        finalists.append(Finalist(name, number + 1, member, is_blended, is_found=number >= first_found))
    return finalists


def certain_finalists(context: Context, name: str) -> list[Finalist]:
    """Return those that a model will have whatever its search finds: the portfolio's genomes."""
    spec = context.plan.models.specs[name]
    if spec.pool:
        return []
    starts = [candidate_of(genes, spec.recipe.space) for genes in spec.recipe.starts]
    return _finalists(name, spec, _Candidates(starts, []), context.plan.task)


def search(context: Context, validation: Validation, name: str) -> Searched:
    """Search a model, and take its finalists: the portfolio's genomes, and the best that was found."""
    task, spec = context.plan.task, context.plan.models.specs[name]
    result = None if spec.pool else _run_search(context, validation, name)
    try:
        candidates = _candidates(context, spec, result, validation.separate_forecasts(task.stride))
    except SearchFailed as error:
        return Searched(
            [], result, Failure(str(error), result.trials[-1].traceback if result and result.trials else "")
        )
    return Searched(_finalists(name, spec, candidates, task), result)
