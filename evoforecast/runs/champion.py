"""A saved model laid on a series: what it reads, what it forecasts, and how it has done since it was fitted."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from evoforecast.committees import Correction, combine_forecasts, members_of, with_blends
from evoforecast.evaluation.backtest import forecast_of
from evoforecast.evaluation.quantiles.calibration import Calibration, Issue
from evoforecast.presets.registry import code_of
from evoforecast.runs.saved_model import SavedModel
from evoforecast.series import Bounds, Forecast, Panel, Series, Windows
from evoforecast.series.local_clock import on_local_clock

MOST_REPLAYED = 400_000
"""Of the forecasts that were due since the fit, those of so many values are made again."""


class Replay(NamedTuple):
    """The forecasts that were due since the fit, if any, and the model's calibration and correction after them."""

    issue: Issue | None
    calibration: Calibration | None
    correction: Correction | None


class Champion:
    """`series` continues the model's history. In a panel, series that the model has not seen come last.

    Attributes:
        model: As it was saved.
        series: As it was read.
        truth: On the model's clock and scale.
        inputs: The same after any cleaning.
        bounds: In the data's units.
        members: The fitted models, by title.
    """

    def __init__(self, model: SavedModel, series: Series) -> None:
        self.model, self.series = model, series
        self.truth = on_local_clock(series) if model.local_clock else series
        if isinstance(self.truth, Panel):
            self.truth = self.truth.scaled_by_first(len(self.truth), model.scales)
        self.inputs = replace(self.truth, y=model.cleaner.clean(self.truth.y).values) if model.cleaner else self.truth
        new = series.count - len(model.bounds.low)
        self.bounds = Bounds(*(np.r_[own, np.full(new, np.median(own))] for own in model.bounds))
        self.members = {title: saved.build() for title, saved in model.members.items()}
        self.task = next(iter(model.members.values())).task
        self._scaled_bounds = self.bounds.on_scale_of(self.truth)

    @cached_property
    def _earlier_start(self) -> int:
        """By how many steps the series begins before the model's history."""
        return int(self.truth.times.searchsorted(self.model.history.times[0]))

    @property
    def fitted_rows(self) -> int:
        """How much of the series the members have been fitted on."""
        return self._earlier_start + max(saved.rows for saved in self.model.members.values())

    def windows(self, origins: np.ndarray, rows: np.ndarray | None = None) -> Windows:
        """What the members read at those origins."""
        return Windows.at(self.inputs, origins, self.model.horizon, self.task.gap, rows)

    def _lines(self, windows: Windows) -> dict[str, Forecast]:
        limit, rows = self._scaled_bounds.limit, windows.series_rows
        forecasts = {title: limit(forecast_of(member, windows), rows) for title, member in self.members.items()}
        return with_blends(forecasts, self.model.blends, windows)

    def _combined(self, lines: dict[str, Forecast], windows: Windows) -> Forecast:
        return self._scaled_bounds.limit(combine_forecasts(self.model.combiner, lines, windows), windows.series_rows)

    def forecast(self, windows: Windows) -> Forecast:
        """On the model's scale and within its bounds, before any correction."""
        return self._combined(self._lines(windows), windows)

    def issue(self, windows: Windows, correction: Correction | None) -> tuple[Issue, Correction | None]:
        """The forecast as it is given out, and the `correction` with that forecast on its record."""
        lines = self._lines(windows)
        issue = Issue(self._combined(lines, windows), windows, self.truth, self._scaled_bounds)
        if correction is None:
            return issue, None
        return correction.issued(issue, [lines[title].point for title in members_of(self.model.combiner)])

    def suit_origin(self, origin: int, notes: list[str]) -> None:
        """Fit again the members that were trained for origins at another time of day."""
        refitted = []
        for title, saved in self.model.members.items():
            if saved.code and saved.code != code_of(saved.kind):
                notes.append(f"The code of '{saved.kind}' has changed since the run, so its intervals may not hold.")
            steps_since_fit = origin + 1 - self._earlier_start - saved.rows
            if self.members[title].tied_to_time_of_day and steps_since_fit % self.inputs.origin_spacing(
                self.task.stride
            ):
                self.members[title].fit(self.inputs.head(origin + 1))
                refitted.append(title)
        if refitted:
            notes.append(
                f"The data ends at another time of day than '{self.model.name}' knows, so it was fitted again."
            )

    def _windows_since_fit(self, rows: np.ndarray) -> Windows | None:
        ends = self.truth.last_observed[rows]
        due = np.arange(self.fitted_rows - 1, ends.max(), self.task.stride)
        due = due[-max(MOST_REPLAYED // (len(rows) * self.model.horizon), 1) :]
        places, times = np.nonzero((due < ends[:, None]) & (due >= self.truth.first_origins[rows, None]))
        return self.windows(due[times], rows[places]) if len(times) else None

    def replay(self, rows: np.ndarray) -> Replay:
        """Make the forecasts that were due from the fit until the end of each series in `rows`."""
        calibration = self.model.calibration and self.model.calibration.moved(self._earlier_start)
        correction = self.model.correction and self.model.correction.moved(self._earlier_start)
        if not (due := self._windows_since_fit(rows)):
            return Replay(None, calibration, correction)
        issue, correction = self.issue(due, correction)
        return Replay(issue, calibration and calibration.issued(issue)[1], correction)
