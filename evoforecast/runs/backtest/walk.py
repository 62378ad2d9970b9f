"""The rolling-origin backtest: the fitted model of every leaderboard entry, walked through the test span."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from evoforecast._utils.errors import ignore
from evoforecast._utils.execution import Failure, Workers, attempt
from evoforecast._utils.notes import say_failure
from evoforecast.data.history import History
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.ensemble.ensemble import Prediction
from evoforecast.fitted.fitting import entry_model
from evoforecast.fitted.part import SeriesModel
from evoforecast.models.contract.forecasting import in_window_order
from evoforecast.models.contract.hooks import Learned
from evoforecast.models.contract.member import Member, note_failures
from evoforecast.selection.tuning.context import Context
from evoforecast.selection.tuning.time_budget import Stage
from evoforecast.selection.tuning.tune import Tuning

CHUNKS = 16


class Walk(NamedTuple):
    """One member's way through the test span.

    Attributes:
        point: Its point forecasts.
        quantiles: Its quantiles, if it learns any.
        learned: What its last fit had learned, if that was asked for.
        rows: The length of the history of that fit.
        failures: Why it failed at each origin where it did.
        refit_failures: Why each refit that failed did.
    """

    point: np.ndarray
    quantiles: np.ndarray | None
    learned: Learned | None
    rows: int
    failures: list[str]
    refit_failures: list[str]


def walk(series: Series, origins: np.ndarray, refit_every: int, keep_fit: bool, member: Member) -> Walk:
    """Fit a member before the first origin and again every `refit_every` origins, and forecast from each."""
    asked = np.array_split(origins, member.chunk[1])[member.chunk[0]] if member.chunk else origins
    windows = Windows.at(series, asked, member.task.horizon, member.task.gap)
    fit_origins = origins[:: refit_every if refit_every and member.forecaster.needs_refits else len(origins)]
    fit_of_window = np.searchsorted(fit_origins, windows.origins, "right") - 1
    member = member.fit(series.head(int(origins[0]) + 1))
    parts, refit_failures = [], []
    for number, origin in enumerate(fit_origins):
        refitted = attempt(member.fit, series.head(int(origin) + 1), warm=True) if number else member
        if isinstance(refitted, Failure):
            refit_failures.append(refitted.reason)
        else:
            member = refitted
        parts.append(member.forecast(windows.select(fit_of_window == number), series.season))
    whole = in_window_order([part.forecast for part in parts], fit_of_window)
    failures = [reason for part in parts for reason in part.failures]
    return Walk(
        whole.point, whole.quantiles, member.learned if keep_fit else None, member.rows, failures, refit_failures
    )


@dataclass(frozen=True)
class Backtest:
    """The members' test forecasts, and the members as they were at their last fit, by title."""

    tuning: Tuning
    forecasts: dict[str, Forecast]
    members: dict[str, Member]

    def predict(self, name: str) -> tuple[Prediction, SeriesModel]:
        """Return an entry's test forecasts, and its model after the test span."""
        model = entry_model(self.tuning, name, self.members)
        return model.predict(model.windows(self.tuning.context.plan.split.test_origins), self.forecasts)

    def portable(self) -> "Backtest":
        """Return it without the run's workers and files, so that it can be sent to a worker."""
        context = self.tuning.context
        detached = Context(context.plan, Workers(), ignore, context.budget)
        return replace(self, tuning=replace(self.tuning, context=detached, searches={}))


class Walker:
    """Walks members through the test span, on the workers."""

    def __init__(self, context: Context, history: History) -> None:
        plan = context.plan
        # Fits can be large. They are sent back only where the final fit may have to fall back on them.
        keep_fits = bool(context.budget.limit)
        self._context = context
        self._function = partial(walk, history.inputs, plan.split.test_origins, plan.refit_every, keep_fits)

    def __call__(self, members: dict[str, Member]) -> dict[str, Walk | Failure]:
        """Return each member's walk, by title."""
        chunks = {title: self._chunks(title, member) for title, member in members.items()}
        jobs = {name: member for parts in chunks.values() for name, member in parts.items()}
        walks = self._context.run_jobs(Stage.BACKTEST, Walk, self._function, jobs)
        return {title: self._joined([walks[name] for name in parts]) for title, parts in chunks.items()}

    def _chunks(self, title: str, member: Member) -> dict[str, Member]:
        """A costly member's origins are shared among the workers, and a kill loses only some."""
        if not member.forecaster.is_costly or member.forecaster.needs_refits:
            return {title: member}
        count = min(CHUNKS, len(self._context.plan.split.test_origins))
        return {f"{title}#{number}/{count}": replace(member, chunk=(number, count)) for number in range(count)}

    def _joined(self, outcomes: list[Walk | Failure]) -> Walk | Failure:
        walks = [outcome for outcome in outcomes if isinstance(outcome, Walk)]
        if len(outcomes) == 1 or len(walks) < len(outcomes):
            return next((outcome for outcome in outcomes if isinstance(outcome, Failure)), outcomes[0])
        count = self._context.plan.series.count
        chunk_of_origin = np.repeat(np.arange(len(walks)), [len(one.point) // count for one in walks])
        whole = in_window_order([Forecast(one.point, one.quantiles) for one in walks], np.tile(chunk_of_origin, count))
        failures = [reason for one in walks for reason in one.failures]
        return walks[0]._replace(point=whole.point, quantiles=whole.quantiles, failures=failures)


def backtest(tuning: Tuning) -> Backtest:
    """Walk every member that the leaderboard needs through the test span."""
    context = tuning.context
    walks = tuning.train(Walker(context, tuning.history), champion_only=False)
    context.end(Stage.BACKTEST)
    members = {}
    for title, result in walks.items():
        members[title] = replace(
            tuning.selection.finalists[title].member, learned=result.learned or {}, rows=result.rows
        )
        note_failures(title, result.failures)
        if failures := result.refit_failures:
            say_failure(f"{len(failures)} refits of '{title}' failed, so it kept its earlier fit. {failures[0]}")
    return Backtest(
        tuning, {title: Forecast(result.point, result.quantiles) for title, result in walks.items()}, members
    )
