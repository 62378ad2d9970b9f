"""One series as it was given. Nothing here is ever repaired or taken away."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.errors import InputError
from evoforecast.data.preparing.categories import Categories
from evoforecast.data.preparing.stuck import doubts_on
from evoforecast.data.series import Panel, Series


def _no_rows() -> pd.DataFrame:
    return pd.DataFrame(index=pd.DatetimeIndex([]))


@dataclass(frozen=True)
class Observed:
    """All rows of one series so far.

    Attributes:
        series: On its grid, with an indicator for every label of a column of text. Excluded periods are only marked.
        rows: As they came, where the grid does not show them: those that were resampled, and a register's readings.
        row_freq: The step of the rows.
        doubts: For a sum, the gravest `Doubt` on any of its parts at each step.
    """

    series: Series
    rows: pd.DataFrame = field(default_factory=_no_rows)
    row_freq: str | None = None
    doubts: np.ndarray | None = None

    def usable(self, until: pd.Timestamp | None = None) -> Series:
        """Return the series without its excluded values, from its first value to its last, or to `until`."""
        series = self.series
        stop = int(np.flatnonzero(np.isfinite(series.y))[-1]) + 1
        if series.excluded:
            series = replace(series, y=np.where(series.is_excluded, np.nan, series.y))
        if until is not None:
            stop = int(series.reaching(until).times.searchsorted(until, "right"))
        if not np.isfinite(series.y[:stop]).any():
            return _blank_at(series, until) if until is not None else series
        return series.between(int(np.isfinite(series.y).argmax()), stop)

    def blank(self) -> Self:
        """Return a series of the same form that has no values yet."""
        return type(self)(_blank_at(self.series, self.series.times[0]), self.rows.iloc[:0], self.row_freq)

    @classmethod
    def sum_of(cls, name: str, parts: Mapping[str, "Observed"]) -> Self:
        """The sum of the targets, missing where any is, with the mean of each covariate but a rival."""
        members = {key: part.usable() for key, part in parts.items()}
        labels = Categories().extended(members.values(), most=2**31)
        panel = Panel.of({key: labels.encode(series) for key, series in members.items()})
        if np.isnan(total := panel.y.sum(axis=0)).all():
            raise InputError(
                f"The parts of '{name}' never all have a value at one time, so they have no sum. Leave some out."
            )
        known, past = (
            {key: pd.DataFrame(values.T).mean(axis=1).to_numpy() for key, values in covariates.items()}
            for covariates in (panel.known, panel.past)
        )
        known |= {key: panel.known[key].sum(axis=0) for key in panel.rivals}
        fields = {key: getattr(panel, key) for key in Series.__dataclass_fields__}
        doubts = np.max([doubts_on(values, panel.day) for values in panel.y], axis=0)
        return cls(Series(**fields | {"y": total, "known": known, "past": past}), doubts=doubts)


def _blank_at(series: Series, time: pd.Timestamp) -> Series:
    """One step without a value. Forecasts by issue time are shared by all series, and stay."""
    times = series.times if series.vintages else pd.DatetimeIndex([time]).as_unit("us")
    known = {name: np.full(len(times), np.nan) for name in series.known}
    missing = np.full(1, np.nan)
    return replace(series, times=times, y=missing, known=known, past=dict.fromkeys(series.past, missing))
