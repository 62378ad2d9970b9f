"""Search spaces and their binary encoding."""

import graphlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from evoforecast._utils.errors import InputError, unknown
from evoforecast.search.dimensions import Dimension

Candidate = dict[str, Any]
"""The settings that an objective is given."""
OFF = -1
"""The level of a dimension that is switched off."""
MOST_INDICATORS = 16
"""An unordered choice among more values than this is treated as ordered."""


@dataclass(frozen=True)
class Space:
    """Named dimensions, which lie one after another on the chromosome. A plain dict of them serves as well.

    Args:
        dimensions: Each setting's dimension, by name.
        express: Turns the genes into the candidate that the objective sees. Equal candidates are evaluated once.
        gray: Whether each dimension's bits are a Gray code, and not a plain binary number.

    Example:
        >>> genes = {"width": Integer(8, 64), "depth": Integer(1, 3)}
        >>> Space(genes, lambda values: {"units": [values["width"]] * values["depth"]}).at([0, 1])
        {'units': [8, 8]}
    """

    dimensions: Mapping[str, Dimension]
    express: Callable[[Candidate], Candidate] = dict
    gray: bool = True

    def __post_init__(self) -> None:
        for name, dimension in self.dimensions.items():
            if not isinstance(dimension, Dimension):
                raise InputError(f"The space of '{name}' is {dimension!r}. Use Integer, Float, Choice or Flag.")
        self._switches  # noqa: B018  (checks the conditions)

    @classmethod
    def of(cls, space: "Space | Mapping[str, Dimension]") -> "Space":
        """The space itself, or one of the dimensions."""
        return space if isinstance(space, Space) else cls(space)

    @cached_property
    def bits(self) -> int:
        """The length of the chromosome."""
        return sum(dimension.bits for dimension in self.dimensions.values())

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """Each dimension's number of levels."""
        return tuple(dimension.levels for dimension in self.dimensions.values())

    @property
    def size(self) -> int:
        """The number of combinations."""
        return math.prod(self.shape)

    @cached_property
    def _switches(self) -> list[tuple[int, int, list[int]]]:
        """A dimension, one that it depends on, and the levels of that one which switch it on; the innermost last."""
        names, switches = list(self.dimensions), []
        try:
            order = list(
                graphlib.TopologicalSorter(
                    {n: dimension.conditions for n, dimension in self.dimensions.items()}
                ).static_order()
            )
        except graphlib.CycleError as error:
            raise InputError(f"The conditions of {error.args[1][1:]} depend on one another. Remove one.") from None
        for name in order:
            if name not in self.dimensions:
                raise unknown("setting in a condition:", name, names)
            for other, values in self.dimensions[name].conditions.items():
                parent = self.dimensions[other]
                if not (levels := [level for level in range(parent.levels) if parent.value(level) in values]):
                    raise InputError(f"'{name}' needs '{other}' to be one of {list(values)}, which it never is.")
                switches.append((names.index(name), names.index(other), levels))
        return switches

    def switched(self, levels: np.ndarray) -> np.ndarray:
        """Rows of levels, with `OFF` for each dimension that its conditions switch off."""
        levels = np.array(levels, dtype=np.int64)
        for dependent, other, allowed in self._switches:
            levels[..., dependent] = np.where(np.isin(levels[..., other], allowed), levels[..., dependent], OFF)
        return levels

    def genes(self, levels: Sequence[int]) -> Candidate:
        """The values of the dimensions that are switched on."""
        pairs = zip(self.dimensions.items(), self.switched(np.asarray(levels)).tolist(), strict=True)
        return {name: dimension.value(level) for (name, dimension), level in pairs if level != OFF}

    def at(self, levels: Sequence[int]) -> Candidate:
        """The candidate with these levels."""
        return self.express(self.genes(levels))

    def without(self, fixed: Mapping[str, Any]) -> Self:
        """The space that is left when some settings are fixed."""
        free = {name: dimension for name, dimension in self.dimensions.items() if name not in fixed}
        while gone := [name for name, dimension in free.items() if not _can_apply(dimension, fixed, free)]:
            free = {name: dimension for name, dimension in free.items() if name not in gone}
        for name, dimension in free.items():
            free[name] = replace(
                dimension, conditions={key: values for key, values in dimension.conditions.items() if key in free}
            )
        return replace(self, dimensions=free)

    @cached_property
    def _fields(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each field's number of bits, where each bit's field starts, and each bit's worth in each field."""
        widths = np.array([dimension.bits for dimension in self.dimensions.values()], dtype=np.int64)
        fields = np.repeat(np.arange(len(widths)), widths)
        stops = widths.cumsum()
        worth = np.zeros((self.bits, len(widths)))
        worth[np.arange(self.bits), fields] = 2.0 ** (stops[fields] - 1 - np.arange(self.bits))
        return widths, (stops - widths)[fields], worth

    def levels_of(self, genomes: np.ndarray) -> np.ndarray:
        """Rows of bits as rows of levels.

        In a Gray code, neighbours differ in one bit. Spare codes are spread over the levels.
        """
        if genomes.shape[1] != self.bits:
            raise InputError(f"This space has {self.bits} bits, but the genome has {genomes.shape[1]}.")
        widths, starts, worth = self._fields
        parity = np.bitwise_xor.accumulate(np.pad(genomes, ((0, 0), (1, 0))), axis=1)
        codes = (parity[:, 1:] ^ parity[:, starts] if self.gray else genomes) @ worth
        shape = np.array(self.shape)
        return np.minimum((codes * (shape / 2.0**widths)).astype(np.int64), shape - 1)

    def decode(self, genome: Sequence[int]) -> Candidate:
        """The candidate that a chromosome stands for."""
        return self.at(self.levels_of(np.array([list(genome)], np.uint8))[0])

    def genome_at(self, levels: Sequence[int]) -> bytearray:
        """A chromosome with these levels, one bit to a byte."""
        genome = bytearray()
        for dimension, level in zip(self.dimensions.values(), levels, strict=True):
            code = -(-(int(level) << dimension.bits) // dimension.levels)
            code ^= code >> 1 if self.gray else 0
            genome.extend(code >> shift & 1 for shift in reversed(range(dimension.bits)))
        return genome

    def encode(self, genes: Mapping[str, Any]) -> bytearray:
        """A chromosome with the given values, or the nearest numbers. Genes left out take their first value."""
        levels = []
        for name, dimension in self.dimensions.items():
            level = dimension.nearest_level(genes[name]) if name in genes else 0
            if level is None:
                raise InputError(f"'{name}' cannot be {genes[name]!r}. Choose from {dimension}.")
            levels.append(level)
        return self.genome_at(levels)

    def sample(self, random: np.random.Generator) -> list[int]:
        """Levels drawn uniformly."""
        return [int(random.integers(levels)) for levels in self.shape]

    @cached_property
    def _columns(self) -> tuple[np.ndarray, np.ndarray]:
        """For each coordinate: its dimension, and the level that it indicates, or `OFF` if it is a position."""
        columns = []
        for number, dimension in enumerate(self.dimensions.values()):
            ordered = dimension.is_ordered or dimension.levels > MOST_INDICATORS
            columns += [(number, OFF)] if ordered else [(number, level) for level in range(dimension.levels)]
        dimensions, indicated = np.array(columns, dtype=np.int64).reshape(-1, 2).T
        return dimensions, indicated

    def coordinates(self, levels: np.ndarray) -> np.ndarray:
        """Rows of levels as points in the unit cube, where distance stands for difference."""
        dimensions, indicated = self._columns
        chosen = self.switched(levels)[:, dimensions]
        positions = np.where(chosen == OFF, 0.5, chosen / np.maximum(np.array(self.shape)[dimensions] - 1, 1))
        return np.where(indicated == OFF, positions, (chosen == indicated) / math.sqrt(2))


def _can_apply(dimension: Dimension, fixed: Mapping[str, Any], free: Mapping[str, Dimension]) -> bool:
    return all(
        name in free or (name in fixed and fixed[name] in values) for name, values in dimension.conditions.items()
    )
