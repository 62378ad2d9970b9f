"""From members' forecasts to the one that is given out: combined, corrected and calibrated."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from evoforecast.data.history import History
from evoforecast.data.series import Forecast, Windows
from evoforecast.ensemble.committees import Blends, Combiner, Correction, combine_forecasts, members_of, with_blends
from evoforecast.ensemble.quantiles.calibration import Calibration, ForecastBatch
from evoforecast.ensemble.quantiles.columns import forecast_columns, symmetric_intervals


class Prediction(NamedTuple):
    """Forecasts from many windows, on the members' scale.

    Attributes:
        windows: Where they were made from.
        point: Windows x steps.
        uncorrected: The same before an adaptive committee's correction.
        quantiles: Windows x steps x `LEVELS`, before any bounds. A model of run format 1 has none.
    """

    windows: Windows
    point: np.ndarray
    uncorrected: np.ndarray
    quantiles: np.ndarray | None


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
    """

    name: str
    combiner: Combiner
    blends: Blends = field(default_factory=dict)
    correction: Correction | None = None
    calibration: Calibration | None = None
    half_widths: np.ndarray | None = None

    @property
    def titles(self) -> list[str]:
        """The titles of the members whose forecasts it needs."""
        return members_of(self.combiner, self.blends)

    def combine(
        self, forecasts: Mapping[str, Forecast], windows: Windows, history: History
    ) -> tuple[Forecast, list[np.ndarray]]:
        """Return the combined forecast within the bounds, and the point forecasts that went into it."""
        limit, rows = history.scaled_bounds.limit, windows.series_rows
        bounded = with_blends({title: limit(forecasts[title], rows) for title in self.titles}, self.blends, windows)
        combined = limit(combine_forecasts(self.combiner, bounded, windows), rows)
        return combined, [bounded[name].point for name in members_of(self.combiner)]

    def correct(self, batch: ForecastBatch, member_points: list[np.ndarray]) -> tuple[ForecastBatch, Self]:
        """Return the corrected forecast, and the ensemble that will learn from its errors."""
        if self.correction is None:
            return batch, self
        corrected, correction = self.correction.apply(batch, member_points)
        return corrected, replace(self, correction=correction)

    def calibrate(self, batch: ForecastBatch) -> tuple[np.ndarray | None, Self]:
        """Return the forecast's quantiles, and the ensemble that will learn from its errors."""
        if self.calibration is None:
            return None, self
        quantiles, calibration = self.calibration.apply(batch)
        return quantiles, replace(self, calibration=calibration)

    def predict(self, forecasts: Mapping[str, Forecast], windows: Windows, history: History) -> tuple[Prediction, Self]:
        """Combine, correct and calibrate the members' forecasts. Each origin uses only the errors known by then."""
        combined, member_points = self.combine(forecasts, windows, history)
        batch = ForecastBatch(combined, windows, history.sound, history.scaled_bounds)
        batch, ensemble = self.correct(batch, member_points)
        quantiles, ensemble = ensemble.calibrate(batch)
        return Prediction(windows, batch.forecast.point, combined.point, quantiles), ensemble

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
        )

    def before(self, origins: np.ndarray) -> Self:
        """Return it having forgotten what it has forecast and learned from each series' origin on."""
        return replace(
            self,
            correction=self.correction and self.correction.before(origins),
            calibration=self.calibration and replace(self.calibration, log=self.calibration.log.before(origins)),
        )

    def after_refit(self, rows_before: int, rows_now: int) -> Self:
        """Return it for members that were fitted on `rows_before`, and now know `rows_now`."""
        return replace(self, correction=self.correction and self.correction.after_refit(rows_before, rows_now))
