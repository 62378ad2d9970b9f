"""Putting values on a common scale, and back."""

from typing import Literal, NamedTuple, Self

import numpy as np

Scaling = Literal["standard", "robust", "minmax", "max"]


class Scale(NamedTuple):
    shift: float
    unit: float

    @classmethod
    def of(cls, values: np.ndarray, kind: Scaling = "standard") -> Self:
        """Learn a scale from some values.

        A constant column gets a unit in proportion to its size, so that a change of units changes nothing.
        """
        present = values[np.isfinite(values)]
        if not len(present):
            return cls(0.0, 1.0)
        if np.ptp(present) <= 1e-12 * abs(present[0]):
            return cls(float(present[0]), abs(float(present[0])) or 1.0)
        if kind == "minmax":
            return cls(float(present.min()), float(np.ptp(present)))
        if kind == "max":
            return cls(0.0, float(np.abs(present).max()))
        if kind == "robust":
            middle = float(np.median(present))
            return cls(middle, max(1.4826 * float(np.median(np.abs(present - middle))), 0.05 * float(present.std())))
        return cls(float(present.mean()), float(present.std()))

    def apply(self, values: np.ndarray) -> np.ndarray:
        return (values - self.shift) / self.unit

    def invert(self, values: np.ndarray) -> np.ndarray:
        return values * self.unit + self.shift
