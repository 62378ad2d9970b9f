"""A population without generations, for searches that keep many trials under way."""

import itertools
from collections.abc import Sequence

from evoforecast._utils.execution import single_threaded
from evoforecast.search.history import History, Point
from evoforecast.search.searchers.genetic.evolution import SPARE_CHILDREN, Evolution
from evoforecast.search.searchers.genetic.sizes import Sizes
from evoforecast.search.space import Candidate, Space

FEWEST_PARENTS = 4


class SteadyEvolution(Evolution):
    """Breeds one child at a time from the individuals that have a standing. The others are still under way."""

    def __init__(self, space: Space, sizes: Sizes, seed: int, history: History, start: Sequence[Candidate]) -> None:
        super().__init__(space, sizes, seed, history)
        self._start = map(space.encode, start)
        self._pending: list[str] = []

    def next_child(self, share_done: float) -> list[Point]:
        """Return one new individual; none if the budget or the space is used up."""
        if self.evaluations >= self._sizes.trials:
            return []
        self._take_in_results()
        children = self._offspring(share_done) if len(self._standings) >= FEWEST_PARENTS else []
        newcomers = self._newcomers(itertools.chain(self._start, children, self._random_genomes()), 1)
        self._pending += [individual.point.key for individual in newcomers]
        return [individual.point for individual in newcomers]

    def _take_in_results(self) -> None:
        finished = [self._seen[key] for key in self._pending if key in self._standings]
        self._pending = [key for key in self._pending if key not in self._standings]
        self._population = self._population + finished
        if len(self._population) > self._sizes.population:
            self._population = self._elite(self._sizes.population)

    def _offspring(self, share_done: float) -> Sequence[bytearray]:
        parents, ranks = [individual.genome for individual in self._population], self._ranks(self._population)
        if not self._screen:
            return self._breeder.breed(parents, ranks, SPARE_CHILDREN, self._sizes)
        with single_threaded():
            self._screen.learn(self._standings, [individual.point.key for individual in self._population])
            return self._screen.offspring(parents, ranks, 2, share_done)
