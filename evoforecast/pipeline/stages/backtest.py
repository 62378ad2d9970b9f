"""Forecasting the test span with every model and committee."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from evoforecast.committees import Combiner, combine, members_of, sole
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Member, Tested, run_backtest
from evoforecast.pipeline.stages.combine import FormedCommittee, form_committees
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.pipeline.time_budget import Stage
from evoforecast.series import Series
from evoforecast.series.windows import weekdays_of


@dataclass(frozen=True)
class Contender:
    """A line of the leaderboard: one member or a committee, with its forecasts of both spans."""

    combiner: Combiner
    members: list[Member]
    validation: np.ndarray
    test: np.ndarray
    is_committee: bool


@dataclass(frozen=True)
class Backtest:
    """The contenders by name, and the result of each member's backtest by title."""

    contenders: dict[str, Contender]
    tested: dict[str, Tested]


def _listed(context: RunContext, selection: Selection) -> list[str]:
    """The members on the leaderboard: each model's best and, of a pool, also the worst."""
    entries = context.plan.lineup.entries
    worst = {member.model: title for title, member in selection.members.items() if entries[member.model].pool}
    return [title for title, member in selection.members.items() if member.rank == 1 or title in worst.values()]


def _test_members(
    context: RunContext, inputs: Series, validation: Validation, selection: Selection
) -> tuple[dict[str, FormedCommittee], dict[str, Tested]]:
    """If a member fails here, the committees are formed again without it."""
    plan = context.plan
    job = partial(
        run_backtest, inputs, plan.split.test_origins, plan.experiment.refit_every, bool(context.budget.limit)
    )
    tested: dict[str, Tested] = {}
    while True:
        committees = form_committees(context, validation, selection)
        seated = [title for committee in committees.values() for title in members_of(committee.combiner)]
        titles = [title for title in dict.fromkeys(_listed(context, selection) + seated) if title not in tested]
        results = context.run_jobs(Stage.BACKTEST, job, Tested, [selection.members[title] for title in titles])
        for title, result in zip(titles, results, strict=True):
            if isinstance(result, Failure):
                context.fail(title, result)
                del selection.members[title]
            else:
                tested[title] = result
        if all(title in tested for title in titles):
            return committees, tested


def backtest(context: RunContext, inputs: Series, validation: Validation, selection: Selection) -> Backtest:
    """Form the committees, and backtest the members that they and the leaderboard need."""
    committees, tested = _test_members(context, inputs, validation, selection)
    forecasts = {title: result.forecast for title, result in tested.items()}
    weekdays = weekdays_of(inputs, context.plan.split.test_origins, context.plan.task.horizon)
    contenders = {
        title: Contender(sole(title), [selection.members[title]], selection.forecasts[title], forecasts[title], False)
        for title in _listed(context, selection)
    }
    for name, (combiner, forecast) in committees.items():
        members = [selection.members[title] for title in members_of(combiner)]
        contenders[name] = Contender(combiner, members, forecast, combine(combiner, forecasts, weekdays), True)
    return Backtest(contenders, tested)
