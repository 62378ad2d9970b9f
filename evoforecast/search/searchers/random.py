"""Random search."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from evoforecast._utils.settings import Settings
from evoforecast.search.history import History, Point
from evoforecast.search.space import Space

DRAWS_PER_TRIAL = 20


class Random(Settings):
    """Candidates drawn uniformly.

    Args:
        trials: How many distinct ones, or as many as the space readily gives.

    Example:
        >>> len(minimize(lambda settings: settings["x"], {"x": Float(0, 1)}, Random(trials=5), workers=1).trials)
        5
    """

    trials: int = Field(default=50, ge=1)

    def draw(self, space: Space, seed: int) -> list[Point]:
        """The points."""
        random, distinct = np.random.default_rng(seed), dict[str, Point]()
        for _ in range(DRAWS_PER_TRIAL * self.trials):
            point = Point.at(space, space.sample(random))
            distinct[point.key] = point
            if len(distinct) == self.trials:
                break
        return list(distinct.values())

    def propose(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        """Propose all points at once."""
        history.share_done = 1.0
        yield self.draw(space, seed)
