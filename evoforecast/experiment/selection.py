"""The stages that see validation only: search, finalists and committees."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from evoforecast.committees import Combiner
from evoforecast.evaluation.validation import Objective, Validation
from evoforecast.experiment.bench import Bench
from evoforecast.experiment.field import Entry
from evoforecast.experiment.members import Member, validate
from evoforecast.experiment.plan import Plan
from evoforecast.models.averaging import VARIANTS, Averaged
from evoforecast.models.catalogue import BASELINES
from evoforecast.search import Random, SearchFailed
from evoforecast.search.study import Study
from evoforecast.series import Windows
from evoforecast.storage import digest

SEARCH_UNTIL, VALIDATE_UNTIL = 0.5, 0.68
"""Shares of a time limit."""
SHORTLIST = 2
"""Finalists come from this many times their number of the best trials."""


@dataclass
class Selection:
    """A model's best member bears its name; the others are NAME#2, NAME#3 and so on."""

    members: dict[str, Member] = field(default_factory=dict)
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)
    combiners: dict[str, Combiner] = field(default_factory=dict)
    details: dict[str, dict[str, Any]] = field(default_factory=lambda: defaultdict(dict))
    failures: dict[str, str] = field(default_factory=dict)


def _finalists(
    name: str, entry: Entry, plan: Plan, validation: Validation, bench: Bench, selection: Selection
) -> list[dict[str, Any]]:
    recipe, seed = entry.recipe, plan.task.seed
    if entry.pool and recipe.space:
        # A pool may repeat settings: its members then differ by their seeds.
        distinct = Random(trials=entry.pool).draw(recipe.space, seed)
        return [distinct[number % len(distinct)] for number in range(entry.pool)]
    if not (recipe.searcher and recipe.space):
        return [{}]
    objective = Objective(validation, recipe.forecaster, plan.task, recipe.settings, entry.pinned, recipe.fitness)
    names = [other for other, own in plan.field.entries.items() if own.recipe.searcher and not own.pool]
    deadline = bench.slice_of_time(SEARCH_UNTIL, len(names) - names.index(name))
    # Each search draws from its own seed, so that adding a model changes no other.
    study = Study(
        objective,
        bench.workers,
        bench.journal,
        int(digest([seed, name]), 16) % 2**31,
        name,
        deadline,
        partial(bench.progress, name),
    )
    result = study.run(recipe.searcher, recipe.space)
    bench.progress(name, 1.0)
    bench.cut_short |= result.timed_out
    bench.seconds[name] += sum(trial.seconds for trial in result.trials)
    selection.details[name]["search"] = {
        "method": type(recipe.searcher).__name__.lower(),
        "fitness": recipe.fitness,
        "trials": len(result.trials),
        "failed": sum(trial.score is None for trial in result.trials),
        "generations": result.generations,
    }
    if result.timed_out and not result.ranking:
        return [{}]
    chosen = _most_unlike(
        [trial.settings for trial in [result.best, *result.ranking[1 : SHORTLIST * recipe.finalists]]], recipe.finalists
    )
    return [{VARIANTS: [own | entry.pinned for own in chosen]}] if issubclass(recipe.forecaster, Averaged) else chosen


def _most_unlike(ranked: list[dict[str, Any]], count: int) -> list[dict[str, Any]]:
    """The best, and then those that differ most from all taken so far: near-copies add nothing to a committee."""
    chosen, rest = ranked[:1], ranked[1:]
    while rest and len(chosen) < count:
        nearest = [min(sum(own[key] != other.get(key) for key in own) for other in chosen) for own in rest]
        chosen.append(rest.pop(int(np.argmax(nearest))))
    return chosen


def select_members(plan: Plan, validation: Validation, bench: Bench) -> Selection:
    """Finalists get fresh seeds, since the search's winner is partly the luckiest seed."""
    selection, candidates = Selection(failures=dict(plan.field.broken)), dict[str, Member]()
    for name, entry in plan.field.entries.items():
        try:
            finalists = _finalists(name, entry, plan, validation, bench, selection)
        except SearchFailed as error:
            selection.failures[name] = str(error)
            continue
        for number, candidate in enumerate(finalists):
            settings = entry.recipe.settings | candidate | entry.recipe.final | entry.pinned
            task = replace(plan.task, seed=int(digest([plan.task.seed, settings, number]), 16) % 2**31)
            candidates[f"{name}#{number}"] = Member(name, entry.kind, entry.recipe.forecaster, settings, task)
    # Each model's first finalist goes before any runner-up, in case time runs out.
    candidates = dict(sorted(candidates.items(), key=lambda item: not item[0].endswith("#0")))
    results, failures = bench.each("validation", partial(validate, validation), candidates, VALIDATE_UNTIL)
    for name, entry in plan.field.entries.items():
        own = [key for key in results if candidates[key].model == name]
        own.sort(key=lambda key: validation.fitness(entry.recipe.fitness, results[key]["forecast"]))
        for rank, key in enumerate(own, 1):
            title = name if rank == 1 else f"{name}#{rank}"
            selection.members[title] = candidates[key].settled(results[key]["settled"])
            selection.forecasts[title] = results[key]["forecast"]
        if own:
            selection.details[name] |= {"settings": selection.members[name].settings, "members": len(own)}
            selection.details[name] |= results[own[0]]["description"]
        elif name not in selection.failures:
            selection.failures[name] = failures[f"{name}#0"]
    return selection


def _seated(name: str, plan: Plan, selection: Selection) -> list[str]:
    """A pool stands for all its members. Otherwise runners-up serve only a greedy committee of the whole field."""
    committee, entries = plan.field.committees[name], plan.field.entries
    everyone = committee.members is None and committee.kind == "greedy"
    present = {member.model for member in selection.members.values()}
    if missing := [model for model in committee.members or () if model not in present]:
        raise LookupError(f"Its member '{missing[0]}' failed.")
    models = committee.members or (present if everyone else present - set(BASELINES) or present)
    return [
        title
        for title, member in selection.members.items()
        if member.model in models and (everyone or title == member.model or entries[member.model].pool)
    ]


def form_committees(plan: Plan, validation: Validation, selection: Selection) -> None:
    windows = Windows.at(validation.series, validation.origins, plan.task.horizon)
    selection.combiners.clear()
    for name, committee in plan.field.committees.items():
        try:
            forecasts = {title: selection.forecasts[title] for title in _seated(name, plan, selection)}
        except LookupError as error:
            selection.failures[name] = str(error)
            continue
        evidence = (forecasts, validation.actual, windows.calendar("weekday", windows.steps), plan.task.seed)
        selection.combiners[name], selection.forecasts[name] = committee.fit(*evidence), committee.cross_fit(*evidence)
