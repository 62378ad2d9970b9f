"""A known covariate as it was forecast at each time of issue."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from evoforecast._utils.caching import PickledWithoutCaches

_SHIFT = 2**31


@dataclass(frozen=True, eq=False)
class Vintages(PickledWithoutCaches):
    """One entry for each value issued, sorted by `steps` and then by `origins`.

    Attributes:
        steps: The position in the series that the value is for.
        origins: The first position from which, as an origin, the value is at hand. It may be negative.
        values: The values, none of them missing.
    """

    steps: np.ndarray
    origins: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, steps: np.ndarray, origins: np.ndarray, values: np.ndarray) -> Self:
        """Build vintages from entries in the order of their issue."""
        present = np.flatnonzero(np.isfinite(values) & (steps >= 0))
        order = present[np.lexsort((origins[present], steps[present]))]
        return cls(steps[order].astype(np.int64), origins[order].astype(np.int64), values[order])

    @classmethod
    def joined(cls, parts: Sequence["Vintages"]) -> Self:
        """Join the parts' entries. Where two have one step and origin, the later part's stands."""
        columns = zip(*((part.steps, part.origins, part.values) for part in parts), strict=True)
        every = cls.of(*map(np.concatenate, columns))
        last = np.diff(every._keys, append=-1) != 0
        return cls(every.steps[last], every.origins[last], every.values[last])

    @cached_property
    def _keys(self) -> np.ndarray:
        return 2 * _SHIFT * self.steps + _SHIFT + self.origins

    def _at_hand(self, entries: np.ndarray, steps: np.ndarray, origins: np.ndarray | int) -> np.ndarray:
        if not len(self.values):
            return np.full(np.shape(steps), np.nan)
        found = np.searchsorted(self._keys, 2 * _SHIFT * steps + _SHIFT + origins, "right") - 1
        return np.where((found >= 0) & (self.steps[found] == steps), entries[found], np.nan)

    def latest(self, steps: np.ndarray, origins: np.ndarray | int) -> np.ndarray:
        """Return for each step the last value issued by its origin; NaN if there is none."""
        return self._at_hand(self.values, steps, origins)

    def issued(self, steps: np.ndarray, origins: np.ndarray | int) -> np.ndarray:
        """Return the position at which each of the `latest` values came to hand."""
        return self._at_hand(self.origins, steps, origins)

    def head(self, count: int) -> Self:
        """What is at hand for the first `count` steps by the last of them."""
        kept = (self.steps < count) & (self.origins < count)
        return type(self)(self.steps[kept], self.origins[kept], self.values[kept])

    def moved(self, positions: np.ndarray) -> Self:
        """Return the vintages on another grid, on which each position has its place in `positions`."""
        inside = np.clip(self.origins, 0, len(positions) - 1)
        return self.of(positions[self.steps], positions[inside] + self.origins - inside, self.values)
