"""Search spaces and their binary encoding."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evoforecast.errors import InputError

Candidate = dict[str, Any]


class Dimension:
    """An ordered set of `levels` values."""

    @property
    def levels(self) -> int:
        raise NotImplementedError

    def value(self, level: int) -> Any:
        raise NotImplementedError

    @property
    def bits(self) -> int:
        return (self.levels - 1).bit_length()


@dataclass(frozen=True)
class Integer(Dimension):
    """Whole numbers from `low` to `high`, both included."""

    low: int
    high: int

    def __post_init__(self) -> None:
        if self.low > self.high:
            raise InputError(f"An integer range needs low <= high, but got {self.low} and {self.high}.")

    @property
    def levels(self) -> int:
        return self.high - self.low + 1

    def value(self, level: int) -> int:
        return self.low + level


@dataclass(frozen=True)
class Float(Dimension):
    """`steps` numbers from `low` to `high`, spaced evenly or, with `log`, geometrically."""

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
    """One of `values`. Put similar values next to each other."""

    values: Sequence[Any]

    def __post_init__(self) -> None:
        if len(self.values) == 0:
            raise InputError("A choice needs at least one value, but got none.")

    @property
    def levels(self) -> int:
        return len(self.values)

    def value(self, level: int) -> Any:
        return self.values[level]


@dataclass(frozen=True)
class Flag(Choice):
    """False or true."""

    values: Sequence[Any] = (False, True)


@dataclass(frozen=True)
class Space:
    """Named dimensions, which lie one after another on the chromosome.

    `express` turns the genes into the candidate that the objective sees. Genes that it drops cost nothing,
    since equal candidates are evaluated once.
    """

    dimensions: Mapping[str, Dimension]
    express: Callable[[Candidate], Candidate] = dict

    @property
    def bits(self) -> int:
        return sum(dimension.bits for dimension in self.dimensions.values())

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(dimension.levels for dimension in self.dimensions.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def at(self, levels: Sequence[int]) -> Candidate:
        pairs = zip(self.dimensions.items(), levels, strict=True)
        return self.express({name: dimension.value(int(level)) for (name, dimension), level in pairs})

    def levels_of(self, genome: Sequence[int]) -> list[int]:
        """Each field is a Gray code, so neighbours differ in one bit. Spare codes are spread over the levels."""
        if len(genome) != self.bits:
            raise InputError(f"This space has {self.bits} bits, but the genome has {len(genome)}.")
        remaining, levels = iter(genome), []
        for dimension in self.dimensions.values():
            code = 0
            for _ in range(dimension.bits):
                code = code << 1 | (code & 1) ^ int(next(remaining))
            levels.append(code * dimension.levels >> dimension.bits)
        return levels

    def decode(self, genome: Sequence[int]) -> Candidate:
        return self.at(self.levels_of(genome))

    def encode(self, genes: Mapping[str, Any]) -> list[int]:
        """A genome with the given values, or the nearest numbers. Genes left out take their first value."""
        genome = []
        for name, dimension in self.dimensions.items():
            level = _nearest_level(name, dimension, genes[name]) if name in genes else 0
            code = -(-(level << dimension.bits) // dimension.levels)
            genome += [(code ^ code >> 1) >> shift & 1 for shift in reversed(range(dimension.bits))]
        return genome

    def sample(self, random: np.random.Generator) -> Candidate:
        return self.at([int(random.integers(levels)) for levels in self.shape])


def _nearest_level(name: str, dimension: Dimension, value: Any) -> int:
    if isinstance(dimension, Integer):
        return min(max(round(value), dimension.low), dimension.high) - dimension.low
    values = [dimension.value(level) for level in range(dimension.levels)]
    if value in values:
        return values.index(value)
    if all(isinstance(item, int | float) for item in (value, *values)):
        return int(np.argmin(np.abs(np.array(values) - value)))
    raise InputError(f"'{name}' cannot be {value!r}. Choose from {values}.")
