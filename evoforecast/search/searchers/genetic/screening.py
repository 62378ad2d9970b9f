"""Breeding many more children than are needed, and keeping the most promising."""

from collections.abc import Sequence

import numpy as np

from evoforecast.search.history import Standing
from evoforecast.search.searchers.genetic.breeding import Breeder, as_array
from evoforecast.search.searchers.genetic.sizes import Sizes
from evoforecast.search.searchers.genetic.surrogate import Surrogate, qualities
from evoforecast.search.space import Space

MOST_POINTS = 120
ADDITIVE_SHARE, LARGEST_GRID = 0.5, 10**6
"""On a coarse grid, trials lie too far apart for their nearness alone to tell much."""
ROUNDS = 3
FIRST_OPTIMISM, LAST_OPTIMISM = 3.5, 0.7
"""Deviations in the confidence bound: the search explores at first, and exploits as its budget runs out."""
LEAP_SHARE = 0.3
LEAP_MUTATION = 0.3
"""A share of further children is mutated this heavily, so that a far region can always be chosen."""


class Screen:
    """Remembers where the search has been, and ranks children by a surrogate of what it found there."""

    def __init__(self, space: Space, sizes: Sizes, breeder: Breeder) -> None:
        self._space = space
        self._sizes = sizes
        self._breeder = breeder
        self._places: dict[str, np.ndarray] = {}
        coordinates = space.coordinates(np.zeros((1, len(space.shape)), int)).shape[1]
        self._surrogate = Surrogate(coordinates, ADDITIVE_SHARE * (sizes.revision > 1 and space.size <= LARGEST_GRID))

    def visit(self, key: str, levels: Sequence[int]) -> None:
        """Note an evaluated candidate."""
        self._places[key] = self._space.coordinates(np.array([levels]))[0]

    def learn(self, standings: dict[str, Standing], parents: list[str]) -> None:
        """Fit the surrogate to the best and the latest results, which bounds its cost and keeps it local."""
        keys = [key for key in self._places if key in standings]
        if len(keys) > MOST_POINTS:
            several = any(len(standings[key].scores) > 1 for key in parents)
            best = parents if several else sorted(keys, key=standings.__getitem__)[: MOST_POINTS // 2]
            keys = list(dict.fromkeys([*best, *reversed(keys)]))[:MOST_POINTS]
        self._surrogate.fit(np.array([self._places[key] for key in keys]), qualities([standings[key] for key in keys]))
        if pending := [place for key, place in self._places.items() if key not in standings]:
            self._surrogate.expect(np.array(pending))

    def offspring(
        self, parents: list[bytearray], ranks: Sequence[float], count: int, share_done: float
    ) -> Sequence[bytearray]:
        """Children, the most promising first. In each further round, the best so far are the parents."""
        sizes, space = self._sizes, self._space
        rounds = max(min(ROUNDS, sizes.screening // 8), 1)
        optimism = FIRST_OPTIMISM + share_done * (LAST_OPTIMISM - FIRST_OPTIMISM)
        offspring: dict[bytes, tuple[float, bytearray]] = {}
        for number in range(rounds):
            children = self._breeder.breed(parents, ranks, count * sizes.screening // rounds, sizes)
            if number == 0:
                leaping = sizes._replace(mutation=max(sizes.mutation, LEAP_MUTATION))
                children += self._breeder.breed(parents, ranks, int(LEAP_SHARE * len(children)), leaping)
            levels = space.switched(space.levels_of(as_array(children)))
            bounds = self._surrogate.lower_bounds(space.coordinates(levels), optimism).tolist()
            offspring |= {
                row.tobytes(): pair for row, pair in zip(levels, zip(bounds, children, strict=True), strict=True)
            }
            ranked = [genome for _, genome in sorted(offspring.values(), key=lambda pair: pair[0])]
            parents = ranked[: sizes.population]
            ranks = range(len(parents))
        return ranked
