"""The data that a fitted model holds, as it was read and as its members see it."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from evoforecast.data.series import Bounds, Forecast, Panel, Series, Windows
from evoforecast.data.series.local_clock import on_local_clock
from evoforecast.ensemble.quantiles.calibration import ForecastBatch
from evoforecast.models.cleaning import Cleaner


@dataclass(frozen=True)
class History:
    """One series or a panel, with all that turns it into the members' inputs.

    Attributes:
        series: As it was read. In a panel, series that joined after tuning come last.
        bounds: Of the target, in the data's units.
        scales: In a panel, the shift and unit of each series, by name.
        cleaner: What repairs the inputs, if anything does.
        local_clock: Whether members work on the local clock. Those of run format 1 do not.
    """

    series: Series
    bounds: Bounds
    scales: dict[str, list[float]] = field(default_factory=dict)
    cleaner: Cleaner | None = None
    local_clock: bool = True

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def truth(self) -> Series:
        """The original values, on the members' clock and scale. Errors are measured against these."""
        view = on_local_clock(self.series) if self.local_clock else self.series
        return view.scaled_by_first(len(view), self.scales) if isinstance(view, Panel) else view

    @cached_property
    def inputs(self) -> Series:
        """What the members read: `truth` after any cleaning."""
        return replace(self.truth, y=self.cleaner.clean(self.truth.y).values) if self.cleaner else self.truth

    @cached_property
    def scaled_bounds(self) -> Bounds:
        """The bounds on the scale of `truth`."""
        return self.bounds.on_scale_of(self.truth)

    def batch(self, forecast: Forecast, windows: Windows) -> ForecastBatch:
        """Bundle a forecast with what its errors are measured against."""
        return ForecastBatch(forecast, windows, self.truth, self.scaled_bounds)

    def in_units(self, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Convert forecasts to the data's units, within the bounds. `rows` has the series of each."""
        return self.bounds.clip(self.truth.in_units(values, rows), rows)

    def continued(self, series: Series) -> Self:
        """Return the history with a longer series. New series of a panel get a scale and the usual bounds."""
        joined = series.count - self.series.count
        bounds = Bounds(*(np.r_[side, np.full(joined, np.median(side))] for side in self.bounds))
        longer = replace(self, series=series, bounds=bounds)
        return replace(longer, scales=longer.truth.scales_by_name) if joined else longer
