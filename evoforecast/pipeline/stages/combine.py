"""Forming the committees on the validation span."""

from typing import NamedTuple

from evoforecast.committees import Combiner, Committee, CommitteeKind, Evidence, combine_forecasts, members_of
from evoforecast.committees.combiner import distribution_around, is_sole
from evoforecast.evaluation.splits import separate_forecasts
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.models.contract.forecaster import Task
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.lineup import Lineup
from evoforecast.pipeline.stages.search import Partner
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.presets.registry import BASELINES
from evoforecast.series import Forecast
from evoforecast.storage import digest


class FormedCommittee(NamedTuple):
    """How it combines its members, and its cross-fitted validation forecasts."""

    combiner: Combiner
    forecast: Forecast


def _seated(committee: Committee, lineup: Lineup, selection: Selection) -> dict[str, str]:
    """Each seat's model. A pool stands for all its members; runners-up serve only a greedy committee of everyone."""
    members = selection.members.values()
    everyone = {member.title: member.model for member in members} | {name: name for name in selection.blends}
    if committee.members is None and committee.kind.selects_greedily:
        return everyone
    present = set(everyone.values())
    models = committee.members or (present - set(BASELINES)) or present
    return {
        title: own for title, own in everyone.items() if own in models and (title == own or lineup.entries[own].pool)
    }


def _evidence(
    committee: Committee, seats: dict[str, str], lines: dict[str, Forecast], validation: Validation, task: Task
) -> Evidence:
    return Evidence(
        {title: lines[title].point for title in seats},
        validation.actual,
        validation.windows.weekdays,
        task.seed,
        seats,
        {title: validation.quantiles(lines[title]) for title in seats if committee.metric == "pinball"},
        validation.levels,
        validation.windows.rows,
        frozenset(title for title, model in seats.items() if title == model and model not in BASELINES),
        separate_forecasts(validation.actual, task.stride, validation.series.day),
    )


def partner_of(context: RunContext, validation: Validation, selection: Selection) -> Partner | None:
    """The greedy committee of the models so far, unless there are only baselines."""
    if all(member.model in BASELINES for member in selection.members.values()):
        return None
    committee, lines = Committee(kind=CommitteeKind.GREEDY), selection.lines(validation.windows)
    seats = _seated(committee, context.plan.lineup, selection)
    combiner = committee.fit(_evidence(committee, seats, lines, validation, context.plan.task))
    identity = digest([[member.title, member.task.seed] for member in selection.members.values()])
    return Partner(combine_forecasts(combiner, lines, validation.windows).point, identity)


def form_committees(context: RunContext, validation: Validation, selection: Selection) -> dict[str, FormedCommittee]:
    """A committee fails if a member that it names has."""
    lineup, lines = context.plan.lineup, selection.lines(validation.windows)
    present, formed = {member.model for member in selection.members.values()}, {}
    for name, committee in lineup.committees.items():
        if absent := [model for model in committee.members or () if model not in present]:
            context.fail(name, Failure(f"Its member '{absent[0]}' failed."))
            continue
        seats = _seated(committee, lineup, selection)
        evidence = _evidence(committee, seats, lines, validation, context.plan.task)
        combiner = committee.fit(evidence)
        forecast = distribution_around(committee.cross_fit(evidence, combiner), combiner, lines)
        if is_sole(combiner):
            forecast = lines[members_of(combiner)[0]]._replace(point=forecast.point)
        formed[name] = FormedCommittee(combiner, validation.bounds.limit(forecast, validation.windows.series_rows))
    return formed
