"""Making tables of forecasts add up across a hierarchy of series."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.evaluation.quantiles.columns import EDGES
from evoforecast.evaluation.quantiles.levels import levels_in
from evoforecast.evaluation.reconciliation import choose_reconciliation, reconciled
from evoforecast.series.hierarchy import Hierarchy

RECONCILED = "reconciled"


@dataclass(frozen=True)
class Reconciler:
    """A hierarchy, and how its forecasts are reconciled.

    Attributes:
        hierarchy: The bottom series of each sum.
        bounds: Each series' lowest and highest value, the sums last.
        method: `bottom-up` or `MinT`.
        corrections: See `Reconciliation`.
    """

    hierarchy: Hierarchy
    bounds: dict[str, list[float]]
    method: str = "bottom-up"
    corrections: np.ndarray | None = None

    @cached_property
    def bottom(self) -> list[str]:
        """The series that are no sums."""
        return [name for name in self.bounds if name not in self.hierarchy]

    @cached_property
    def _summing(self) -> np.ndarray:
        """Sums x bottom series: 1 where a series is part of a sum."""
        return np.array([np.isin(self.bottom, parts) for parts in self.hierarchy.values()], float)

    @property
    def _bottom_bounds(self) -> np.ndarray:
        return np.array([self.bounds[name] for name in self.bottom]).T

    def _side_by_side(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """A column for each series, at the origins and times at which all have a value."""
        wide = table.pivot(index=["origin", "time"], columns="series", values=column)
        return wide.reindex(columns=[*self.bottom, *self.hierarchy]).dropna()

    def fit(self, validation: pd.DataFrame, notes: list[str]) -> Self:
        """Choose the method on a table of validation forecasts and actuals."""
        actual = self._side_by_side(validation, "actual")
        forecasts = self._side_by_side(validation, "forecast").loc[actual.index]
        chosen = choose_reconciliation(forecasts.to_numpy(), actual.to_numpy(), self._summing, self._bottom_bounds)
        compared = " and ".join(f"{loss:.3f} for {method}" for method, loss in chosen.losses.items())
        reason = f"Validation error, over that of the forecasts as they were: {compared}."
        if not compared:
            reason = "There are too few validation errors, or too many series, to try MinT."
        notes.append(f"Forecasts are reconciled by {chosen.method}. {reason}")
        return replace(self, method=chosen.method, corrections=chosen.corrections)

    def apply(self, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """Return the table with forecasts that add up. A series' quantiles move with its point."""
        base = self._side_by_side(table, "forecast")
        corrections = np.zeros(self._summing.T.shape) if self.corrections is None else self.corrections
        points = reconciled(base.to_numpy(), self._summing, corrections, self._bottom_bounds)
        places = base.index.get_indexer(pd.MultiIndex.from_frame(table[["origin", "time"]]))
        columns = base.columns.get_indexer(table["series"])
        done = (places >= 0) & (columns >= 0)
        if not done.all():
            notes.append(
                f"{(~done).sum():,} forecasts are not reconciled, since not every series has one from their origin."
            )
        table = table.reset_index(drop=True)
        shift = np.zeros(len(table))
        shift[done] = points[places[done], columns[done]] - table["forecast"].to_numpy()[done]
        bounds = np.array([self.bounds[name] for name in base.columns])[columns]
        low, high = np.where(done[:, None], bounds, [-np.inf, np.inf]).T
        keys = [key for key in ("forecast", *EDGES, *levels_in(table.columns)) if key in table]
        moved = {key: np.clip(table[key] + shift, low, high) for key in keys}
        explained = {"from reconciliation": shift} if "baseline" in table else {}
        return table.assign(model=table["model"].mask(done, RECONCILED), **moved, **explained)
