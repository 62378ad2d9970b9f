"""Forming the committees on the validation span."""

from typing import NamedTuple

import numpy as np

from evoforecast.committees import Combiner, Committee, CommitteeKind, Evidence
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.lineup import Lineup
from evoforecast.pipeline.members import Member
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.presets.registry import BASELINES


class FormedCommittee(NamedTuple):
    """How it combines its members, and its cross-fitted validation forecasts."""

    combiner: Combiner
    forecast: np.ndarray


def _seated(committee: Committee, lineup: Lineup, members: list[Member]) -> list[Member]:
    """A pool stands for all its members. Otherwise runners-up serve only a greedy committee of the whole lineup."""
    if committee.members is None and committee.kind == CommitteeKind.GREEDY:
        return members
    present = {member.model for member in members}
    models = committee.members or (present - set(BASELINES)) or present
    return [own for own in members if own.model in models and (own.rank == 1 or lineup.entries[own.model].pool)]


def form_committees(context: RunContext, validation: Validation, selection: Selection) -> dict[str, FormedCommittee]:
    """A committee fails if a member that it names has."""
    lineup, members = context.plan.lineup, list(selection.members.values())
    formed = {}
    for name, committee in lineup.committees.items():
        if absent := [model for model in committee.members or () if all(own.model != model for own in members)]:
            context.fail(name, Failure(f"Its member '{absent[0]}' failed."))
            continue
        seated = _seated(committee, lineup, members)
        evidence = Evidence(
            {member.title: selection.forecasts[member.title] for member in seated},
            validation.actual,
            validation.weekdays,
            context.plan.task.seed,
            {member.title: member.model for member in seated},
        )
        formed[name] = FormedCommittee(committee.fit(evidence), committee.cross_fit(evidence))
    return formed
