"""The fitted model of one series, or of one panel of pooled series."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast._utils.execution import Failure, Workers, attempt
from evoforecast._utils.fingerprint import fingerprint
from evoforecast._utils.notes import caution, say
from evoforecast.data.history import History, Name
from evoforecast.data.reading.batch import DataSource
from evoforecast.data.series import Forecast, Series, Windows
from evoforecast.ensemble.ensemble import Ensemble, Prediction
from evoforecast.ensemble.scenarios.whole_periods import Period
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.hooks import Learned
from evoforecast.models.contract.member import Member, note_failures

MOST_REPLAYED = 1_000_000
"""Of the forecasts that were due since the fit, the latest are made again, up to so many values."""
MOST_REPLAYED_IF_COSTLY = 60
"""Forecasts, not values."""


class Fit(NamedTuple):
    """What a worker returns of a member's fit."""

    learned: Learned


def fit_member(history: Series, warm: bool, member: Member) -> Fit:
    """Fit a member on `history`. This is the job that workers run."""
    return Fit(member.fit(history, warm).learned)


def rows_to_fit(series: Series, task: Task, earlier_rows: int) -> int:
    """Return how many rows to fit on: all, or after a gap those up to the time of day at which `earlier_rows` end.

    A gap ties the forecast to its time of issue, whatever the time at which a file happens to end.
    """
    return len(series) - ((len(series) - earlier_rows) % series.origin_spacing(task.stride) if task.gap else 0)


@dataclass(frozen=True)
class SeriesModel:
    """An ensemble with its members and its history. Every method returns a new model, and changes nothing.

    Attributes:
        ensemble: How the members' forecasts become one.
        members: The ensemble's members, by title.
        history: The data so far.
        source: How that data was read.
        levels: The quantile levels that it forecasts.
        tuned_until: The last time of the data at hand when it was chosen.
        per: The periods whose sums and peaks it forecasts, if any.
        paths: How many sample paths it gives, if any.
        can_warm_start: Whether the history still starts where it did at the members' fit, with the same inputs.
    """

    ensemble: Ensemble
    members: dict[str, Member]
    history: History
    source: DataSource
    levels: tuple[float, ...]
    tuned_until: str
    per: Period | None = None
    paths: int | None = None
    can_warm_start: bool = True

    @property
    def task(self) -> Task:
        """The horizon, gap and stride, which all members share."""
        return next(iter(self.members.values())).task

    @property
    def fitted_rows(self) -> int:
        """How much of the history the members have been fitted on."""
        return max(member.rows for member in self.members.values())

    def named(self, name: Name) -> Self:
        """Return it with its one series under that name. A panel's series keep theirs."""
        [observed, *others] = self.history.observed.values()
        if others or name in self.history.observed:
            return self
        return replace(self, history=self.history.changed(observed={name: observed}))

    def rows_of(self, names: Collection[Name]) -> np.ndarray:
        """Return the rows of the history that hold those series, in its order."""
        return np.sort([self.history.rows[name] for name in names])

    def windows(self, origins: np.ndarray, rows: np.ndarray | None = None) -> Windows:
        """Return what the members read at those origins. In a panel, `rows` has the series of each."""
        return Windows.at(self.history.inputs, origins, self.task.horizon, self.task.gap, rows)

    def member_forecasts(self, windows: Windows, titles: Collection[str] = ()) -> dict[str, Forecast]:
        """Return the forecast of each member, or of some, by title."""
        forecasts = {}
        for title in titles or self.members:
            forecasts[title], failures = self.members[title].forecast(windows, self.history.inputs.season)
            note_failures(title, failures)
        return forecasts

    def predict(self, windows: Windows, member_forecasts: Mapping[str, Forecast]) -> tuple[Prediction, Self]:
        """Return the ensemble's forecast, and the model that will learn from its errors."""
        prediction, ensemble = self.ensemble.predict(member_forecasts, windows, self.history)
        return prediction, replace(self, ensemble=ensemble)

    def with_history(self, history: History) -> Self:
        """Return the model on a history with other rows. What it knows by position is moved by time.

        Of a series that now ends earlier, it forgets the later forecasts.
        """
        before, now = self.history.truth.times, history.truth.times
        shift = int(now.searchsorted(before[0]) - before.searchsorted(now[0]))
        members = {title: replace(member, rows=max(member.rows + shift, 1)) for title, member in self.members.items()}
        is_alike = not shift and history.series.count == self.history.series.count
        earlier_ends = np.r_[self.history.origins + shift, history.origins[self.history.series.count :]]
        kept_until = np.where(history.origins < earlier_ends, history.origins, np.inf)
        return replace(
            self,
            ensemble=self.ensemble.moved(shift).before(kept_until),
            members=members,
            history=history,
            can_warm_start=self.can_warm_start and is_alike,
        )

    def caught_up(self, rows: np.ndarray) -> tuple[Prediction | None, Self]:
        """Learn from the errors that the model would have made on some series since its fit.

        Returns:
            The forecasts that were due, if any, and the model that knows of them.
        """
        model = self._prepared_as(self.history.rescaled(self.task.reach))
        if not (due := model._windows_due(rows)):
            return None, model
        return model.predict(due, model.member_forecasts(due))

    def for_training(self) -> Self:
        """Return it with the categories and scales that a fit on its whole history has."""
        return self._prepared_as(self.history.for_training(self.task.reach))

    def _prepared_as(self, history: History) -> Self:
        """The errors of a series that gets a new scale are forgotten."""
        if history is self.history:
            return self
        kept_until = np.full(history.series.count, np.inf)
        for name, scale in self.history.scales.items():
            if history.scales[name] != scale:
                kept_until[history.rows[name]] = -1
                caution(
                    f"Series '{name}' has moved far from its earlier level, so it gets a new scale, and its intervals "
                    "start afresh."
                )
        return replace(self, history=history, ensemble=self.ensemble.before(kept_until), can_warm_start=False)

    def _windows_due(self, rows: np.ndarray) -> Windows | None:
        truth, task = self.history.truth, self.task
        ends = self.history.origins[rows]
        starts = np.maximum(truth.first_origins, self.ensemble.last_origins(truth.count) + 1)[rows]
        due = np.arange(self.fitted_rows - 1, ends.max(), task.stride)
        due = due[-max(MOST_REPLAYED // (len(rows) * task.horizon), 1) :]
        if any(member.forecaster.is_costly for member in self.members.values()):
            due = due[-max(MOST_REPLAYED_IF_COSTLY // len(rows), 1) :]
        places, numbers = np.nonzero((due >= starts[:, None]) & (due < ends[:, None]))
        return self.windows(due[numbers], rows[places]) if len(numbers) else None

    def refit(self, workers: Workers) -> Self:
        """Fit the members on the whole history, from what they have learned where that helps."""
        model = self.for_training()
        inputs, titles = model.history.inputs, list(model.members)
        rows = rows_to_fit(inputs, self.task, self.fitted_rows)
        warm = model.can_warm_start and self._is_same_time_of_day(rows, self.fitted_rows)
        members = [member if warm else replace(member, learned={}) for member in model.members.values()]
        fitted = {}
        for place, fit, _ in workers.map(partial(fit_member, inputs.head(rows), warm), members):
            if isinstance(fit, Failure):
                raise InputError(f"'{titles[place]}' could not be trained on the newer data. {fit.reason}")
            fitted[titles[place]] = replace(members[place], learned=fit.learned, rows=rows)
        return model.with_members(fitted)

    def with_members(self, fitted: Mapping[str, Member]) -> Self:
        """Return it with members that have been fitted on the whole history."""
        ensemble = self.ensemble.after_refit(self.fitted_rows, len(self.history.inputs))
        return replace(self, members={**self.members, **fitted}, ensemble=ensemble, can_warm_start=True)

    def _is_same_time_of_day(self, rows: int, other_rows: int) -> bool:
        return (rows - other_rows) % self.history.inputs.origin_spacing(self.task.stride) == 0

    def for_origin(self, origin: int) -> Self:
        """Return it ready to forecast from `origin`.

        A member is fitted again if it has learned from later rows, or for another time of day.
        """
        members, inputs, name = dict(self.members), self.history.inputs, self.ensemble.name
        for title, member in self.members.items():
            if member.code and member.code != fingerprint(member.forecaster):
                caution(f"The code of '{member.kind}' has changed since the run, so its intervals may not hold.")
            if member.rows > len(inputs):
                caution(
                    f"The origin lies before the data that the model has seen, so '{name}' was fitted again on the "
                    "rows up to it. Its settings, weights and intervals were still chosen on later ones."
                )
            elif member.forecaster.tied_to_time_of_day and not self._is_same_time_of_day(origin + 1, member.rows):
                say(f"The data ends at another time of day than '{name}' knows, so it was fitted again.")
            else:
                continue
            if isinstance(fitted := attempt(member.fit, inputs.head(origin + 1)), Failure):
                raise InputError(f"'{title}' cannot be fitted up to that origin. Choose a later one. {fitted.reason}")
            members[title] = fitted
        return replace(self, members=members)
