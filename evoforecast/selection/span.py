"""The origins of a validation or test span, laid on the data's own time steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evoforecast._utils.caching import PickledWithoutCaches
from evoforecast.data.history import History
from evoforecast.data.series import Panel, Series
from evoforecast.data.series.local_clock import Coverage
from evoforecast.models.contract.forecaster import Task

Columns = dict[str, np.ndarray]


def series_column(series: Series, rows: np.ndarray) -> dict[str, object]:
    """Return a table's column `series`, which only a panel has."""
    return {"series": pd.Index(series.names)[rows]} if isinstance(series, Panel) else {}


@dataclass(frozen=True)
class Span(PickledWithoutCaches):
    """The origins of a validation or test span, from which every series is forecast.

    Its arrays are series x origins x steps.
    """

    history: History
    task: Task
    origins: np.ndarray

    @cached_property
    def coverage(self) -> Coverage:
        """The time steps that the forecasts stand for."""
        return Coverage.of(self.history.series, self.history.truth, self.origins, self.task.horizon, self.task.gap)

    @cached_property
    def actual(self) -> np.ndarray:
        """The original values. In a panel, a series is not scored before its warm-up."""
        has_begun = self.origins >= self.history.truth.first_origins[:, None]
        return np.where(has_begun[..., None], self.coverage.actuals(self.history.series), np.nan)

    def by_series(self, values: np.ndarray) -> np.ndarray:
        """Reshape windows x steps to series x origins x steps."""
        return values.reshape(self.history.series.count, -1, values.shape[-1])

    def in_units(self, values: np.ndarray) -> np.ndarray:
        """Lay out forecasts, which are windows x steps on the members' scale, like `actual`."""
        return self.coverage.take(self.history.in_units(self.by_series(values), np.arange(self.history.series.count)))

    def table(self, name: str, actual: np.ndarray, columns: Columns) -> pd.DataFrame:
        """Return one row for each series, origin and step."""
        series, coverage = self.history.series, self.coverage
        shown = np.broadcast_to(coverage.covered & (coverage.positions < len(series)), actual.shape)
        if isinstance(series, Panel):
            shown = shown & np.isfinite(actual).any(axis=-1, keepdims=True)
        rows, origins, steps = np.nonzero(shown)
        keys = series_column(series, rows) | {
            "model": name,
            "origin": series.times[coverage.origins[origins]],
            "time": series.times[coverage.positions[origins, steps]],
            "step": steps + 1,
            "actual": actual[shown],
        }
        return pd.DataFrame(keys | {key: values[shown] for key, values in columns.items()})
