"""Fitting the finalists afresh, and ranking each model's on the validation span."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.models.contract.forecaster import Description
from evoforecast.pipeline import members as jobs
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Member, Validated
from evoforecast.pipeline.time_budget import Stage


@dataclass
class Selection:
    """The members that are in the running, with their validation forecasts, by title.

    `descriptions` has that of each model's best member.
    """

    members: dict[str, Member] = field(default_factory=dict)
    forecasts: dict[str, np.ndarray] = field(default_factory=dict)
    descriptions: dict[str, Description] = field(default_factory=dict)


def validate(context: RunContext, validation: Validation, finalists: list[Member]) -> Selection:
    """A model drops out only if all its finalists fail."""
    # Each model's first finalist goes before any runner-up, in case time runs out.
    finalists = sorted(finalists, key=lambda member: member.rank > 1)
    results = context.run_jobs(Stage.VALIDATION, partial(jobs.validate, validation), Validated, finalists)
    selection = Selection()
    for name, entry in context.plan.lineup.entries.items():
        own = [(member, result) for member, result in zip(finalists, results, strict=True) if member.model == name]
        failures = [result for _, result in own if isinstance(result, Failure)]
        finished = [(member, result) for member, result in own if not isinstance(result, Failure)]
        finished.sort(key=lambda pair: validation.fitness(entry.recipe.fitness, pair[1].forecast))
        for rank, (finalist, result) in enumerate(finished, 1):
            member = replace(finalist, rank=rank, settings=finalist.settings | result.settled)
            selection.members[member.title] = member
            selection.forecasts[member.title] = result.forecast
        if finished:
            selection.descriptions[name] = {"members": len(finished)} | finished[0][1].description
        if failures and finished:
            context.notes.append(f"{len(failures)} of the {len(own)} members of '{name}' failed. {failures[0].reason}")
        elif failures:
            context.fail(name, failures[0])
    return selection
