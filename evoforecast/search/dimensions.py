"""The values that one setting can take."""

import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from evoforecast._utils.errors import InputError


@dataclass(frozen=True)
class Dimension:
    """An ordered set of `levels` values, which may apply only under `conditions`."""

    conditions: Mapping[str, Sequence[Any]] = field(default_factory=dict, kw_only=True, repr=False, hash=False)

    @property
    def levels(self) -> int:
        """How many values there are."""
        raise NotImplementedError

    def value(self, level: int) -> Any:
        """The value at a level, counted from 0."""
        raise NotImplementedError

    @property
    def bits(self) -> int:
        """The length of its field on the chromosome."""
        return (self.levels - 1).bit_length()

    @property
    def is_ordered(self) -> bool:
        """Whether neighbouring levels can be expected to score alike."""
        return True

    def when(self, **conditions: Any) -> Self:
        """The same dimension, switched on only while other settings have certain values.

        A setting that is switched off is left out of the candidate, so it is neither searched nor a difference.

        Args:
            **conditions: For each other setting, its value or a list of them. All must hold.

        Example:
            >>> space = {"optimizer": Choice(["adam", "sgd"]), "momentum": Float(0, 1).when(optimizer="sgd")}
        """
        listed = {name: wanted if isinstance(wanted, list | range) else [wanted] for name, wanted in conditions.items()}
        return replace(self, conditions={**self.conditions, **listed})

    def nearest_level(self, value: Any) -> int | None:
        """The level of the value or of the nearest number; None if there is neither."""
        values = [self.value(level) for level in range(self.levels)]
        if value in values:
            return values.index(value)
        if all(isinstance(item, numbers.Real) for item in (value, *values)):
            return int(np.argmin(np.abs(np.array(values) - value)))
        return None


@dataclass(frozen=True)
class Integer(Dimension):
    """Whole numbers.

    Args:
        low: The lowest.
        high: The highest, which is included.

    Example:
        >>> Integer(1, 5).levels
        5
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise InputError(f"An integer range needs low <= high, but got {self.low} and {self.high}.")

    @property
    def levels(self) -> int:
        return int(self.high - self.low + 1)

    def value(self, level: int) -> int:
        return self.low + level

    def nearest_level(self, value: Any) -> int:
        return min(max(round(value), self.low), self.high) - self.low


@dataclass(frozen=True)
class Float(Dimension):
    """Numbers in a range.

    Args:
        low: The lowest.
        high: The highest, which is included.
        log: Whether they are spaced geometrically rather than evenly.
        steps: How many there are.

    Example:
        >>> Float(0.01, 1, log=True, steps=3).value(1)
        0.1
    """

    low: float
    high: float
    log: bool = False
    steps: int = 256

    def __post_init__(self) -> None:
        if not self.low < self.high or self.steps < 2 or (self.log and self.low <= 0):
            raise InputError(f"A float range needs low < high, steps >= 2 and, with log, low > 0, but got {self}.")

    @property
    def levels(self) -> int:
        return self.steps

    def value(self, level: int) -> float:
        share = level / (self.steps - 1)
        exact = self.low * (self.high / self.low) ** share if self.log else self.low + (self.high - self.low) * share
        return min(max(float(f"{exact:.12g}"), self.low), self.high)


@dataclass(frozen=True)
class Choice(Dimension):
    """One of some values.

    Args:
        values: The values. Put similar ones next to each other.

    Example:
        >>> Choice(["relu", "tanh"]).value(1)
        'tanh'
    """

    values: Sequence[Any]

    def __post_init__(self) -> None:
        if len(self.values) == 0:
            raise InputError("A choice needs at least one value, but got none.")

    @property
    def levels(self) -> int:
        return len(self.values)

    def value(self, level: int) -> Any:
        return self.values[level]

    @property
    def is_ordered(self) -> bool:
        return self.levels <= 2 or all(isinstance(value, numbers.Real) for value in self.values)


@dataclass(frozen=True)
class Flag(Choice):
    """False or true.

    Example:
        >>> Flag().levels
        2
    """

    values: Sequence[Any] = (False, True)
