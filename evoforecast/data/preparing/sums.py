"""Covariates that stand for many columns at once."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from evoforecast._utils.settings import Json
from evoforecast.data.series import Series


@dataclass(frozen=True)
class WeightedSum:
    """A sum of columns that are all known in advance, or all not.

    Attributes:
        name: What models and reports call it.
        columns: All that any series uses.
        weights: Series x columns. A series that has none, or joins later, takes the mean of the others'.
    """

    name: str
    columns: list[str]
    weights: np.ndarray

    @property
    def is_signed(self) -> bool:
        """Whether each series' columns differ only in their sign."""
        return all(len(np.unique(np.abs(row[row != 0]))) <= 1 for row in self.weights)

    def weights_of(self, count: int) -> np.ndarray:
        """Return the weights of each of so many series."""
        own = np.vstack([self.weights, np.zeros((count, len(self.columns)))])[:count]
        return np.where(own.any(axis=1, keepdims=True), own, self.weights[self.weights.any(axis=1)].mean(axis=0))

    def values(self, series: Series) -> np.ndarray:
        """Return the sum, laid out like its columns. One that is published late counts from when it is at hand."""
        shape = series.covariates[self.columns[0]].shape
        total = np.zeros((series.count, shape[-1]))
        for name, weight in zip(self.columns, self.weights_of(series.count).T[..., None], strict=True):
            delay = series.delays.get(name, 0)
            values = np.pad(np.atleast_2d(series.covariates[name]), ((0, 0), (delay, 0)), constant_values=np.nan)
            total += np.where(weight == 0, 0, weight * values[:, : shape[-1]])
        return total.reshape(shape)


@dataclass(frozen=True)
class ChosenInputs:
    """What models read in the place of many covariates: some columns as they are, and sums of others."""

    alone: list[str]
    sums: list[WeightedSum] = field(default_factory=list)

    @property
    def columns(self) -> list[str]:
        """All that it needs."""
        return list(dict.fromkeys([*self.alone, *(name for one in self.sums for name in one.columns)]))

    def apply(self, series: Series) -> Series:
        """Return the series with these inputs as its covariates."""
        kept = series.with_columns(self.alone)
        known = {one.name: one.values(series) for one in self.sums if one.columns[0] in series.known}
        past = {one.name: one.values(series) for one in self.sums if one.columns[0] in series.past}
        return replace(kept, known=kept.known | known, past=kept.past | past)

    @classmethod
    def from_state(cls, state: Json) -> Self:
        """Rebuild it from its fields as plain data."""
        return cls(state["alone"], [WeightedSum(**one) for one in state["sums"]])
