"""A run's reconciliation as it is stored, and applying it to tables of forecasts."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from evoforecast.evaluation.quantiles.columns import EDGES
from evoforecast.evaluation.quantiles.levels import levels_in
from evoforecast.evaluation.reconciliation import reconciled
from evoforecast.runs.folder import read_json, write_json
from evoforecast.series.hierarchy import Hierarchy

RECONCILED = "reconciled"
_FILE = "reconciliation.json"


@dataclass(frozen=True)
class AddingUp:
    """`bounds` has each series' lowest and highest value, the sums last. See `Reconciliation` for `corrections`."""

    hierarchy: Hierarchy
    bounds: dict[str, list[float]]
    method: str = "bottom-up"
    corrections: np.ndarray | None = None

    @cached_property
    def bottom(self) -> list[str]:
        """The series that are no sums."""
        return [name for name in self.bounds if name not in self.hierarchy]

    @cached_property
    def summing(self) -> np.ndarray:
        """Sums x bottom series: 1 where a series is part of a sum."""
        return np.array([np.isin(self.bottom, parts) for parts in self.hierarchy.values()], float)

    @property
    def bottom_bounds(self) -> np.ndarray:
        """The lowest values of the bottom series, and then their highest."""
        return np.array([self.bounds[name] for name in self.bottom]).T

    def side_by_side(self, table: pd.DataFrame, column: str) -> pd.DataFrame:
        """A column for each series, at the origins and times at which all have a value."""
        wide = table.pivot(index=["origin", "time"], columns="series", values=column)
        return wide.reindex(columns=[*self.bottom, *self.hierarchy]).dropna()

    def apply(self, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
        """The table with forecasts that add up. A series' quantiles move with its point, and so stay its own."""
        base = self.side_by_side(table, "forecast")
        corrections = np.zeros(self.summing.T.shape) if self.corrections is None else self.corrections
        points = reconciled(base.to_numpy(), self.summing, corrections, self.bottom_bounds)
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
        low, high = np.where(
            done[:, None], np.array([self.bounds[name] for name in base.columns])[columns], [-np.inf, np.inf]
        ).T
        moved = {key: np.clip(table[key] + shift, low, high) for key in ("forecast", *EDGES, *levels_in(table.columns))}
        explained = {"from reconciliation": shift} if "baseline" in table else {}
        return table.assign(model=table["model"].mask(done, RECONCILED), **moved, **explained)

    def save(self, run: Path) -> None:
        """Write it into the run folder."""
        write_json(run / _FILE, {key: getattr(self, key) for key in self.__dataclass_fields__})

    @classmethod
    def load(cls, run: Path) -> Self | None:
        """The reconciliation of the run in a folder, if it has one."""
        if not (run / _FILE).exists():
            return None
        stored = read_json(run / _FILE)
        bounds = {
            name: [-np.inf if low is None else low, np.inf if high is None else high]
            for name, (low, high) in stored["bounds"].items()
        }
        return cls(stored["hierarchy"], bounds, stored["method"], np.array(stored["corrections"]))
