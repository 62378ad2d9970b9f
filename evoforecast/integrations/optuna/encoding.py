"""Optuna's distributions as a space of level numbers, with the conditions that the trials have shown."""

import random
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from evoforecast.search import Choice, Integer, Space
from evoforecast.search.dimensions import Dimension
from evoforecast.search.space import OFF

LEVELS_OF_A_RANGE = 1024
MOST_LEVELS_OF_A_SWITCH = 64


def _grid(distribution: Any) -> np.ndarray:
    """The rising values that may be proposed, as Optuna holds them inside."""
    if isinstance(distribution, CategoricalDistribution):
        return np.arange(len(distribution.choices), dtype=float)
    low, high, step = distribution.low, distribution.high, distribution.step
    count = (
        min(round((high - low) / step) + 1, LEVELS_OF_A_RANGE) if step and not distribution.log else LEVELS_OF_A_RANGE
    )
    values = (np.geomspace if distribution.log else np.linspace)(float(low), float(high), count)
    return np.unique(np.clip(low + np.round((values - low) / step) * step if step else values, low, high))


def _dimension(distribution: BaseDistribution, count: int) -> Dimension:
    if isinstance(distribution, CategoricalDistribution) and not Choice(distribution.choices).is_ordered:
        return Choice([str(level) for level in range(count)])  # Text marks a dimension as unordered.
    return Integer(0, count - 1)


class Encoding:
    """Converts between a study's parameters and the levels of `space`."""

    def __init__(self, distributions: dict[str, BaseDistribution], complete: Sequence[FrozenTrial]) -> None:
        self._distributions = distributions
        self._grids = {name: _grid(distribution) for name, distribution in distributions.items()}
        dimensions = [_dimension(distributions[name], len(grid)) for name, grid in self._grids.items()]
        levels = self.levels(complete)
        self.space = Space(
            {
                name: replace(dimensions[column], conditions=self._conditions(column, levels, dimensions))
                for column, name in enumerate(distributions)
            }
        )

    def _conditions(self, column: int, levels: np.ndarray, dimensions: list[Dimension]) -> dict[str, list[Any]]:
        """An earlier parameter whose value has decided in every trial whether this one was used, if there is one."""
        is_used = levels[:, column] != OFF
        if is_used.all() or not is_used.any():
            return {}
        for earlier, name in enumerate(list(self._distributions)[:column]):
            switch = dimensions[earlier]
            on, off = set(levels[is_used, earlier]), set(levels[~is_used, earlier])
            if switch.levels <= MOST_LEVELS_OF_A_SWITCH and OFF not in on and not on & off:
                return {name: [switch.value(level) for level in range(switch.levels) if level not in off]}
        return {}

    def levels(self, trials: Sequence[FrozenTrial]) -> np.ndarray:
        """Return each trial's nearest levels, with `OFF` for a parameter that it has not used."""
        table = np.empty((len(trials), len(self._grids)), np.int64)
        for column, (name, grid) in enumerate(self._grids.items()):
            values = np.array([_inner_value(trial, name) for trial in trials])
            table[:, column] = np.where(np.isnan(values), OFF, np.searchsorted((grid[1:] + grid[:-1]) / 2, values))
        return table

    def genome(self, levels: np.ndarray, source: random.Random) -> bytearray:
        """Return the chromosome of a trial. The genes that it has not used are drawn at random."""
        pairs = zip(levels, self.space.shape, strict=True)
        return self.space.genome_at([source.randrange(count) if level == OFF else level for level, count in pairs])

    def parameters(self, levels: np.ndarray) -> dict[str, Any]:
        """Return a value for every parameter. Optuna takes those that the objective asks for."""
        return {
            name: self._distributions[name].to_external_repr(float(grid[level]))
            for (name, grid), level in zip(self._grids.items(), levels, strict=True)
        }


def _inner_value(trial: FrozenTrial, name: str) -> float:
    return trial.distributions[name].to_internal_repr(trial.params[name]) if name in trial.params else np.nan
