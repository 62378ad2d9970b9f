"""The fitted model of one series, or of one panel of pooled series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from evoforecast._utils.execution import Failure
from evoforecast._utils.fingerprint import fingerprint
from evoforecast._utils.settings import Json
from evoforecast.data.history import History
from evoforecast.data.reading.memory import SourceMemory
from evoforecast.data.series import Forecast, Panel, Series, Windows
from evoforecast.ensemble.ensemble import Ensemble, Prediction
from evoforecast.ensemble.scenarios.whole_periods import Period
from evoforecast.models.contract.forecaster import Learned, Task
from evoforecast.models.contract.member import Member, failure_notes

MOST_REPLAYED = 1_000_000
"""Of the forecasts that were due since the fit, the latest are made again, up to so many values."""


class Fit(NamedTuple):
    """What a worker returns of a member's fit."""

    learned: Learned


Train = Callable[[Callable[[Member], Fit], Mapping[str, Member]], Mapping[str, Fit | Failure]]
"""Runs a job for each member, wherever it likes, and returns the outcomes by title."""


def fit_member(history: Series, warm: bool, member: Member) -> Fit:
    """Fit a member on `history`. This is the job that workers run."""
    return Fit(member.fit(history, warm).learned)


def rows_to_fit(series: Series, task: Task, earlier_rows: int) -> int:
    """Return how many rows to fit on: all, or after a gap those up to the time of day at which `earlier_rows` end.

    A gap ties the forecast to its time of issue, whatever the time at which a file happens to end.
    """
    return len(series) - ((len(series) - earlier_rows) % series.origin_spacing(task.stride) if task.gap else 0)


@dataclass(frozen=True)
class DataSource:
    """How a model's data was read, so that new rows are read alike.

    Attributes:
        reading: The settings of reading.
        series_name: What the data called the series, if anything.
        memories: What reading keeps of each source.
        memories_by_series: In a panel, each series' `memories`.
    """

    reading: Json
    series_name: str | None
    memories: tuple[SourceMemory, ...]
    memories_by_series: dict[str, tuple[SourceMemory, ...]] = field(default_factory=dict)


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
        can_warm_start: Whether the history still starts where it did at the members' fit, with the same series.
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

    def windows(self, origins: np.ndarray, rows: np.ndarray | None = None) -> Windows:
        """Return what the members read at those origins. In a panel, `rows` has the series of each."""
        return Windows.at(self.history.inputs, origins, self.task.horizon, self.task.gap, rows)

    def member_forecasts(self, windows: Windows, notes: list[str]) -> dict[str, Forecast]:
        """Return each member's forecast, by title."""
        forecasts = {}
        for title, member in self.members.items():
            forecasts[title], failures = member.forecast(windows, self.history.inputs.season)
            notes += failure_notes(title, failures)
        return forecasts

    def predict(self, windows: Windows, member_forecasts: Mapping[str, Forecast]) -> tuple[Prediction, Self]:
        """Return the ensemble's forecast, and the model that will learn from its errors."""
        prediction, ensemble = self.ensemble.predict(member_forecasts, windows, self.history)
        return prediction, replace(self, ensemble=ensemble)

    def observe(self, series: Series, rows: np.ndarray, notes: list[str]) -> tuple[Prediction | None, Self]:
        """Take in a longer history, and learn from the errors that the model would have made on it.

        Args:
            series: The history with the new rows, as read.
            rows: The series that have new rows.
            notes: Gains what the user should know.

        Returns:
            The forecasts that were due since the fit, if any, and the model that knows of them.
        """
        model = self._continued(series).rescaled(notes)
        if not (due := model._windows_due(rows)):
            return None, model
        return model.predict(due, model.member_forecasts(due, notes))

    def rescaled(self, notes: list[str]) -> Self:
        """Return it with a new scale for each pooled series that has outgrown its own.

        Its past errors are forgotten.
        """
        truth = self.history.truth
        if not isinstance(truth, Panel) or not len(rows := np.flatnonzero(truth.outgrown)):
            return self
        notes += [
            f"Series '{truth.names[row]}' has moved far from its earlier level, so it gets a new scale, and its "
            "intervals start afresh."
            for row in rows
        ]
        history = replace(self.history, scales=truth.rescaled().scales_by_name)
        return replace(self, history=history, ensemble=self.ensemble.without(rows), can_warm_start=False)

    def _continued(self, series: Series) -> Self:
        if series is self.history.series:
            return self
        history = self.history.continued(series)
        earlier_start = int(history.truth.times.searchsorted(self.history.series.times[0]))
        return replace(
            self,
            ensemble=self.ensemble.moved(earlier_start),
            members={
                title: replace(member, rows=member.rows + earlier_start) for title, member in self.members.items()
            },
            history=history,
            can_warm_start=self.can_warm_start and not earlier_start and series.count == self.history.series.count,
        )

    def _windows_due(self, rows: np.ndarray) -> Windows | None:
        truth, task = self.history.truth, self.task
        ends = truth.last_observed[rows]
        starts = np.maximum(truth.first_origins, self.ensemble.last_origins(truth.count) + 1)[rows]
        due = np.arange(self.fitted_rows - 1, ends.max(), task.stride)
        due = due[-max(MOST_REPLAYED // (len(rows) * task.horizon), 1) :]
        places, numbers = np.nonzero((due >= starts[:, None]) & (due < ends[:, None]))
        return self.windows(due[numbers], rows[places]) if len(numbers) else None

    def refit(self, train: Train, notes: list[str], warm: bool = True) -> Self:
        """Fit the members on the whole history. One that fails keeps its earlier fit."""
        inputs = self.history.inputs
        rows = rows_to_fit(inputs, self.task, self.fitted_rows)
        warm = warm and self.can_warm_start and self._is_same_time_of_day(rows, self.fitted_rows)
        members = dict(self.members)
        to_fit = members if warm else {title: replace(member, learned={}) for title, member in members.items()}
        for title, outcome in train(partial(fit_member, inputs.head(rows), warm), to_fit).items():
            if isinstance(outcome, Failure):
                notes.append(f"'{title}' was not refitted on the latest rows, and keeps its fit. {outcome.reason}")
            else:
                members[title] = replace(members[title], learned=outcome.learned, rows=rows)
        ensemble = self.ensemble.after_refit(self.fitted_rows, len(inputs))
        return replace(self, members=members, ensemble=ensemble, can_warm_start=True)

    def _is_same_time_of_day(self, rows: int, other_rows: int) -> bool:
        return (rows - other_rows) % self.history.inputs.origin_spacing(self.task.stride) == 0

    def for_origin(self, origin: int, notes: list[str]) -> Self:
        """Return it ready to forecast from `origin`: members trained for another time of day are fitted again."""
        members = dict(self.members)
        for title, member in self.members.items():
            if member.code and member.code != fingerprint(member.forecaster):
                notes.append(f"The code of '{member.kind}' has changed since the run, so its intervals may not hold.")
            if member.forecaster.tied_to_time_of_day and not self._is_same_time_of_day(origin + 1, member.rows):
                members[title] = member.fit(self.history.inputs.head(origin + 1))
        if any(members[title] is not member for title, member in self.members.items()):
            notes.append(
                f"The data ends at another time of day than '{self.ensemble.name}' knows, so it was fitted again."
            )
        return replace(self, members=members)
