"""scikit-learn's ways of giving a space, as one that the genetic algorithm can search."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from evoforecast._utils.errors import InputError
from evoforecast.search.dimensions import Choice, Dimension, Integer
from evoforecast.search.space import Candidate, Space

QUANTILES = 256
_BRANCH = "branch"


def as_dimension(name: str, values: Any, seed: int) -> Dimension:
    """Turn a list or a SciPy distribution into a dimension."""
    if isinstance(values, Dimension):
        return values
    if hasattr(values, "ppf"):
        quantiles = values.ppf((np.arange(QUANTILES) + 0.5) / QUANTILES)
        whole = hasattr(values, "pmf")
        return Choice((np.unique(quantiles).astype(int) if whole else quantiles).tolist())
    if hasattr(values, "rvs"):
        random = np.random.RandomState(seed % 2**32)
        return Choice([values.rvs(random_state=random) for _ in range(QUANTILES)])
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"The space of '{name}' is {values!r}. Give a list, a distribution or a dimension.")
    return Choice(list(values))


class EstimatorSpace:
    """The search sees level numbers in `levels`, so that values need not be hashable or printable.

    Of a list of dicts, one more dimension chooses the dict, and switches on that one's parameters.
    """

    def __init__(self, space: Mapping[str, Any] | Sequence[Mapping[str, Any]], seed: int) -> None:
        branches = [space] if isinstance(space, Mapping) else list(space)
        self._branches = [
            Space({name: as_dimension(name, branch[name], seed) for name in branch}) for branch in branches
        ]
        # Text marks a dimension as unordered.
        dimensions: dict[str, Dimension] = {_BRANCH: Choice([str(number) for number in range(len(branches))])}
        for number, branch in enumerate(self._branches):
            for name, dimension in branch.dimensions.items():
                conditions = {
                    f"{number} {other}": _levels_among(branch.dimensions[other], values)
                    for other, values in dimension.conditions.items()
                }
                dimensions[f"{number} {name}"] = replace(
                    _numbered(dimension), conditions=conditions | {_BRANCH: [str(number)]}
                )
        self.levels = Space(dimensions)

    def parameters(self, levels: Candidate) -> Candidate:
        """The estimator's parameters for a candidate of `levels`."""
        number = int(levels[_BRANCH])
        branch = self._branches[number]
        return branch.at([int(levels.get(f"{number} {name}", 0)) for name in branch.dimensions])


def _numbered(dimension: Dimension) -> Dimension:
    if dimension.is_ordered:
        return Integer(0, dimension.levels - 1)
    return Choice([str(level) for level in range(dimension.levels)])


def _levels_among(dimension: Dimension, values: Sequence[Any]) -> list[Any]:
    return [_numbered(dimension).value(level) for level in range(dimension.levels) if dimension.value(level) in values]
