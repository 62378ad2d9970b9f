"""Random and grid search."""

import itertools

import numpy as np
from pydantic import Field

from evoforecast.errors import InputError
from evoforecast.search.space import Candidate, Float, Space
from evoforecast.search.study import Study
from evoforecast.settings import Settings
from evoforecast.storage import digest


class Random(Settings):
    """`trials` distinct candidates, or as many as the space readily gives."""

    trials: int = Field(default=50, ge=1)

    def draw(self, space: Space, seed: int) -> list[Candidate]:
        random, distinct = np.random.default_rng(seed), dict[str, Candidate]()
        for _ in range(20 * self.trials):
            candidate = space.sample(random)
            distinct[digest(candidate)] = candidate
            if len(distinct) == self.trials:
                break
        return list(distinct.values())

    def search(self, space: Space, study: Study) -> None:
        study.evaluate(self.draw(space, study.seed), share=1.0)


class Grid(Settings):
    """Every combination, with at most `points` values of each float range."""

    points: int = Field(default=5, ge=2)
    limit: int = Field(default=10_000, ge=1)

    def search(self, space: Space, study: Study) -> None:
        axes = [
            np.linspace(0, dimension.levels - 1, min(self.points, dimension.levels)).round().astype(int).tolist()
            if isinstance(dimension, Float)
            else range(dimension.levels)
            for dimension in space.dimensions.values()
        ]
        if (size := np.prod([float(len(axis)) for axis in axes])) > self.limit:
            raise InputError(f"The grid has {size:.3g} points, over its limit of {self.limit}. Narrow the space.")
        study.evaluate([space.at(levels) for levels in itertools.product(*axes)], share=1.0)
