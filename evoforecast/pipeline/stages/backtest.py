"""Forecasting the test span with every model and committee."""

from dataclasses import dataclass
from functools import partial

from evoforecast.committees import (
    Combiner,
    CommitteeKind,
    Correction,
    combine_forecasts,
    mean_of,
    members_of,
    with_blends,
)
from evoforecast.evaluation.validation import Validation
from evoforecast.execution import Failure
from evoforecast.pipeline.context import RunContext
from evoforecast.pipeline.members import Member, Tested, run_backtest
from evoforecast.pipeline.stages.adapt import Span, adapt
from evoforecast.pipeline.stages.combine import FormedCommittee, form_committees
from evoforecast.pipeline.stages.validate import Selection
from evoforecast.pipeline.time_budget import Stage
from evoforecast.series import Forecast, Series, Windows


@dataclass(frozen=True)
class Contender:
    """A line of the leaderboard: a model or a committee, with its forecasts of both spans.

    Those of an adaptive committee include its `correction`.
    """

    combiner: Combiner
    members: list[Member]
    validation: Forecast
    test: Forecast
    is_committee: bool
    correction: Correction | None = None


@dataclass(frozen=True)
class Backtest:
    """The test windows, the contenders by name, and the result of each member's backtest by title."""

    windows: Windows
    contenders: dict[str, Contender]
    tested: dict[str, Tested]


def _listed(context: RunContext, selection: Selection) -> list[str]:
    """The models on the leaderboard and, of a pool, also its worst member."""
    entries, members = context.plan.lineup.entries, selection.members.values()
    worst = {member.model: member.title for member in members if entries[member.model].pool}
    listed = [own for own in members if own.rank == 1 or own.is_blended or own.title in worst.values()]
    listed.sort(key=lambda member: list(entries).index(member.model))
    return list(dict.fromkeys(member.model if member.is_blended else member.title for member in listed))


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
        combiners = [mean_of([name]) for name in _listed(context, selection)] + [
            own.combiner for own in committees.values()
        ]
        needed = dict.fromkeys(title for combiner in combiners for title in members_of(combiner, selection.blends))
        # Each model's best goes first, in case time runs out.
        members = sorted(
            (selection.members[title] for title in needed if title not in tested), key=lambda own: own.rank > 1
        )
        for member, result in zip(members, context.run_jobs(Stage.BACKTEST, job, Tested, members), strict=True):
            if isinstance(result, Failure):
                del selection.members[member.title]
                _drop(context, selection, member, result)
            else:
                tested[member.title] = result
        if all(member.title in tested for member in members):
            return committees, tested


def _drop(context: RunContext, selection: Selection, member: Member, failure: Failure) -> None:
    if member.is_blended and member.model in selection.blends:
        context.notes.append(f"'{member.title}' failed in the backtest, and is left out. {failure.reason}")
    else:
        context.fail(member.model if member.is_blended else member.title, failure)


def backtest(context: RunContext, inputs: Series, validation: Validation, selection: Selection) -> Backtest:
    """Form the committees, and backtest the members that they and the leaderboard need."""
    committees, tested = _test_members(context, inputs, validation, selection)
    split, bounds = context.plan.split, validation.bounds
    windows = Windows.at(inputs, split.test_origins, split.horizon, split.gap)
    forecasts = {title: bounds.limit(result.forecast, windows.series_rows) for title, result in tested.items()}
    forecasts, lines = with_blends(forecasts, selection.blends, windows), selection.lines(validation.windows)
    models = {name: FormedCommittee(mean_of([name]), lines[name]) for name in _listed(context, selection)}
    contenders = {}
    for name, (combiner, forecast) in (models | committees).items():
        members = [selection.members[title] for title in members_of(combiner, selection.blends)]
        test = bounds.limit(combine_forecasts(combiner, forecasts, windows), windows.series_rows)
        correction = None
        if name in committees and context.plan.lineup.committees[name].kind == CommitteeKind.ADAPTIVE:
            seats = members_of(combiner)
            forecast, test, correction = adapt(
                context.plan,
                Span(validation.windows, forecast, [lines[title] for title in seats]),
                Span(windows, test, [forecasts[title] for title in seats]),
            )
        contenders[name] = Contender(combiner, members, forecast, test, name in committees, correction)
    return Backtest(windows, contenders, tested)
