"""From members' forecasts to the one that is given out: combined, corrected and calibrated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from evoforecast.data.history import History
from evoforecast.data.series import Forecast, Windows
from evoforecast.ensemble.committees import (
    Blends,
    Combiner,
    Correction,
    Mixture,
    combine_forecasts,
    members_of,
    with_blends,
)
from evoforecast.ensemble.quantiles.calibration import Calibration, ForecastBatch
from evoforecast.ensemble.quantiles.columns import forecast_columns, symmetric_intervals
from evoforecast.ensemble.quantiles.folding import folded
from evoforecast.ensemble.quantiles.forecast_log import ForecastLog


class Prediction(NamedTuple):
    """Forecasts from many windows, on the members' scale.

    Attributes:
        windows: Where they were made from.
        point: Windows x steps.
        uncorrected: The same before an adaptive committee's correction.
        quantiles: Windows x steps x `LEVELS`, before any bounds. A model of run format 1 has none.
        mixed_in: What an adaptive committee's mixture has added to the point.
    """

    windows: Windows
    point: np.ndarray
    uncorrected: np.ndarray
    quantiles: np.ndarray | None
    mixed_in: np.ndarray | float = 0.0


@dataclass(frozen=True)
class Ensemble:
    """One row of the leaderboard, apart from its members. A single model is an ensemble of one.

    Attributes:
        name: The model's or committee's name.
        combiner: How the members are combined.
        blends: The finalists of each member that is their mean.
        correction: What an adaptive committee has learned from its errors.
        calibration: What gives the quantiles.
        half_widths: In run format 1, which has no calibration, those of the intervals as intervals x steps.
        mixture: What mixes members' own quantiles into an adaptive committee's.
    """

    name: str
    combiner: Combiner
    blends: Blends = field(default_factory=dict)
    correction: Correction | None = None
    calibration: Calibration | None = None
    half_widths: np.ndarray | None = None
    mixture: Mixture | None = None

    @property
    def titles(self) -> list[str]:
        """The titles of the members whose forecasts it needs."""
        mixed = [
            title for name in (self.mixture.members if self.mixture else ()) for title in self.blends.get(name, [name])
        ]
        return list(dict.fromkeys([*self.combined_titles, *mixed]))

    @property
    def combined_titles(self) -> list[str]:
        """The titles of those that `combine` needs."""
        return members_of(self.combiner, self.blends)

    @property
    def log(self) -> ForecastLog | None:
        """The forecasts that it has given out. A model of run format 1 keeps none."""
        return self.mixture.log if self.mixture else self.calibration.log if self.calibration else None

    def combine(
        self, forecasts: Mapping[str, Forecast], windows: Windows, history: History
    ) -> tuple[Forecast, dict[str, Forecast]]:
        """Return the combined forecast within the bounds, and the members' and blends' likewise."""
        limit, rows = history.scaled_bounds.limit, windows.series_rows
        bounded = {title: limit(forecasts[title], rows) for title in self.titles if title in forecasts}
        bounded = with_blends(bounded, self.blends, windows)
        return limit(combine_forecasts(self.combiner, bounded, windows), rows), bounded

    def correct(self, batch: ForecastBatch, members: Mapping[str, Forecast]) -> tuple[ForecastBatch, Self]:
        """Return the corrected forecast, and the ensemble that will learn from its errors."""
        if self.correction is None:
            return batch, self
        corrected, correction = self.correction.apply(
            batch, [members[name].point for name in members_of(self.combiner)]
        )
        return corrected, replace(self, correction=correction)

    def calibrate(self, batch: ForecastBatch, members: Mapping[str, Forecast]) -> tuple[Forecast, Self]:
        """Return the forecast with calibrated quantiles and any mixture, and the ensemble that will learn from it."""
        if self.calibration is None:
            return Forecast(batch.forecast.point), self
        quantiles, calibration = self.calibration.apply(batch)
        forecast, mixture = Forecast(batch.forecast.point, quantiles), self.mixture
        if mixture:
            mixed = [members[name] for name in mixture.members]
            forecast, mixture = mixture.apply(batch._replace(forecast=forecast), mixed, calibration)
        return forecast, replace(self, calibration=calibration, mixture=mixture)

    def predict(self, forecasts: Mapping[str, Forecast], windows: Windows, history: History) -> tuple[Prediction, Self]:
        """Combine, correct and calibrate the members' forecasts. Each origin uses only the errors known by then."""
        combined, members = self.combine(forecasts, windows, history)
        batch = ForecastBatch(combined, windows, history.sound, history.scaled_bounds)
        batch, ensemble = self.correct(batch, members)
        (point, quantiles, _), ensemble = ensemble.calibrate(batch, members)
        return Prediction(windows, point, combined.point, quantiles, point - batch.forecast.point), ensemble

    def columns(self, prediction: Prediction, levels: tuple[float, ...]) -> dict[str, np.ndarray]:
        """Return the point forecast, the intervals' edges and the quantiles at `levels`, by column name."""
        if prediction.quantiles is None:
            return {"forecast": prediction.point} | symmetric_intervals(prediction.point, np.asarray(self.half_widths))
        return forecast_columns(prediction.point, prediction.quantiles, levels)

    def last_origins(self, count: int) -> np.ndarray:
        """Return the latest origin that it has forecast from, for each of so many series; -1 for none."""
        latest = np.full(count, -1)
        if self.calibration:
            np.maximum.at(latest, self.calibration.log.rows, self.calibration.log.origins)
        return latest

    def moved(self, steps: int) -> Self:
        """Return it with its positions shifted, for a series that begins so many steps earlier."""
        return replace(
            self,
            correction=self.correction and self.correction.moved(steps),
            calibration=self.calibration and self.calibration.moved(steps),
            mixture=self.mixture and self.mixture.moved(steps),
        )

    def before(self, origins: np.ndarray) -> Self:
        """Return it having forgotten what it has forecast and learned from each series' origin on."""
        return replace(
            self,
            correction=self.correction and self.correction.before(origins),
            calibration=self.calibration and replace(self.calibration, log=self.calibration.log.before(origins)),
            mixture=self.mixture and self.mixture.before(origins),
        )

    def with_short_logs(self, history: History, gap: int) -> Self:
        """Return it with the old forecasts of long logs folded into sums. It forecasts the same."""
        if not self.calibration:
            return self
        inner, changes = self.calibration.inner(history.scaled_bounds), dict[str, Any]()
        for name in ("correction", "calibration", "mixture"):
            if stage := getattr(self, name):
                changes[name] = replace(stage, log=folded(stage.log, history.sound, gap, inner))
        return replace(self, **changes)

    def after_refit(self, rows_before: int, rows_now: int) -> Self:
        """Return it for members that were fitted on `rows_before`, and now know `rows_now`."""
        return replace(self, correction=self.correction and self.correction.after_refit(rows_before, rows_now))
