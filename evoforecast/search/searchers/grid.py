"""Grid search."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from pydantic import Field

from evoforecast._utils.errors import InputError
from evoforecast._utils.settings import Settings
from evoforecast.search.dimensions import Dimension, Float
from evoforecast.search.history import History, Point
from evoforecast.search.space import Space


class Grid(Settings):
    """Every combination.

    Args:
        points: The most values of each float range.
        limit: A larger grid is refused.

    Example:
        >>> len(minimize(lambda settings: 0, {"x": Float(0, 1), "on": Flag()}, Grid(points=3), workers=1).trials)
        6
    """

    points: int = Field(default=5, ge=2)
    limit: int = Field(default=10_000, ge=1)

    def _axis(self, dimension: Dimension) -> Sequence[int]:
        if not isinstance(dimension, Float):
            return range(dimension.levels)
        return np.linspace(0, dimension.levels - 1, min(self.points, dimension.levels)).round().astype(int).tolist()

    def propose(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        """Propose all points at once."""
        axes = [self._axis(dimension) for dimension in space.dimensions.values()]
        if (size := math.prod(float(len(axis)) for axis in axes)) > self.limit:
            raise InputError(f"The grid has {size:.3g} points, over its limit of {self.limit}. Narrow the space.")
        history.share_done = 1.0
        yield [Point.at(space, levels) for levels in itertools.product(*axes)]
