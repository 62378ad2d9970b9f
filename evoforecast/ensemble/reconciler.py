"""Making tables of forecasts add up across a hierarchy of series."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from evoforecast._utils.notes import caution, say
from evoforecast.data.series.hierarchy import SEPARATOR, TOTAL, Hierarchy
from evoforecast.ensemble.quantiles.columns import EDGES
from evoforecast.ensemble.quantiles.levels import levels_in
from evoforecast.ensemble.reconciliation import choose_reconciliation, reconciled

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

    def fit(self, validation: pd.DataFrame) -> Self:
        """Choose the method on a table of validation forecasts and actuals."""
        actual = self._side_by_side(validation, "actual")
        forecasts = self._side_by_side(validation, "forecast").loc[actual.index]
        chosen = choose_reconciliation(forecasts.to_numpy(), actual.to_numpy(), self._summing, self._bottom_bounds)
        compared = " and ".join(f"{loss:.3f} for {method}" for method, loss in chosen.losses.items())
        reason = f"Validation error, over that of the forecasts as they were: {compared}."
        if not compared:
            reason = "There are too few validation errors, or too many series, to try MinT."
        say(f"Forecasts are reconciled by {chosen.method}. {reason}")
        return replace(self, method=chosen.method, corrections=chosen.corrections)

    def apply(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the table with forecasts that add up. A series' quantiles move with its point."""
        base = self._side_by_side(table, "forecast")
        corrections = np.zeros(self._summing.T.shape) if self.corrections is None else self.corrections
        points = reconciled(base.to_numpy(), self._summing, corrections, self._bottom_bounds)
        places = base.index.get_indexer(pd.MultiIndex.from_frame(table[["origin", "time"]]))
        columns = base.columns.get_indexer(table["series"])
        done = (places >= 0) & (columns >= 0)
        if unreconciled := int(((places < 0) & (columns >= 0)).sum()):
            caution(f"{unreconciled:,} forecasts are not reconciled, since not every series has one from their origin.")
        table = table.reset_index(drop=True)
        shift = np.zeros(len(table))
        shift[done] = points[places[done], columns[done]] - table["forecast"].to_numpy()[done]
        bounds = np.array([self.bounds[name] for name in base.columns])[columns]
        low, high = np.where(done[:, None], bounds, [-np.inf, np.inf]).T
        moved = {key: _shifted(table[key].to_numpy(), level, shift, low, high) for key, level in _levels(table).items()}
        explained = {"from reconciliation": shift} if "baseline" in table else {}
        table = table.assign(model=table["model"].mask(done, RECONCILED), **moved, **explained)
        for name in table.loc[columns < 0, "series"].unique():
            self._add_newcomer(table, name)
        return table

    def _add_newcomer(self, table: pd.DataFrame, name: str) -> None:
        """The sums were learned without a series that has joined since, so its forecast is added to theirs."""
        keys = list(_levels(table))
        joined = table[table["series"] == name].set_index(["origin", "time"])
        for total in (total for total in self.hierarchy if total == TOTAL or name.startswith(total + SEPARATOR)):
            rows = table.index[table["series"] == total]
            added = joined[keys].reindex(pd.MultiIndex.from_frame(table.loc[rows, ["origin", "time"]]))
            table.loc[rows, keys] += added.fillna(0).to_numpy()
            if "baseline" in table:
                table.loc[rows, "from reconciliation"] += added["forecast"].fillna(0).to_numpy()
            outcome = (
                "leaves it out where their origins differ" if added.isna().any(axis=None) else "has its forecast added"
            )
            caution(
                f"Series '{name}' has joined since the run, and '{total}' {outcome}. Run again to learn the new sum."
            )


def _levels(table: pd.DataFrame) -> dict[str, float]:
    """The columns of forecasts, with their quantile levels. The point counts as the median."""
    levels = {"forecast": 0.5} | EDGES | levels_in(table.columns)
    return {key: level for key, level in levels.items() if key in table}


def _shifted(values: np.ndarray, level: float, shift: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """An interval that reaches a bound goes on reaching it: a solar farm's night is zero, whatever the shift."""
    stays = (values <= low) if level < 0.5 else (values >= high) & (level > 0.5)
    return np.where(stays, values, np.clip(values + shift, low, high))
