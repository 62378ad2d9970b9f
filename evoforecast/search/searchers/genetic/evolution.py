"""A population, from one generation to the next."""

import itertools
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from evoforecast._utils.execution import single_threaded
from evoforecast.search.history import Birth, History, Point
from evoforecast.search.searchers.genetic.breeding import Breeder, Genome, as_array, ranks_of
from evoforecast.search.searchers.genetic.screening import Screen
from evoforecast.search.searchers.genetic.sizes import Sizes
from evoforecast.search.space import Candidate, Space

RANDOM_TRIES = 200
SPARE_CHILDREN = 8
LARGEST_SPACE_TO_EXHAUST = 20_000
FEWEST_ON_A_FRONT = 16
_AS_DIGITS = bytes.maketrans(b"\0\1", b"01")


class _Individual(NamedTuple):
    genome: bytearray
    point: Point


class Evolution:
    """The population of a genetic search.

    `history` is the study's, and has every individual's standing before the next generation is asked for.
    """

    def __init__(self, space: Space, sizes: Sizes, seed: int, history: History) -> None:
        self._space = space
        self._sizes = sizes
        self._random = random.Random(seed)
        self._breeder = Breeder(self._random)
        self._history, self._standings = history, history.standings
        self._population: list[_Individual] = []
        self._seen: dict[str, _Individual] = {}
        self._screen = Screen(space, sizes, self._breeder) if sizes.screening > 1 and space.bits else None

    @property
    def evaluations(self) -> int:
        """The distinct candidates so far."""
        return len(self._seen)

    def first_generation(self, start: Sequence[Candidate]) -> list[Point]:
        """The first generation: the given settings, and random ones."""
        genomes = itertools.chain(map(self._space.encode, start), self._random_genomes())
        return self._admit([], genomes, self._sizes.population)

    def advance(self, share_done: float) -> list[Point]:
        """The next generation's children; none if the budget or the space is used up."""
        sizes = self._sizes
        count = sizes.population - sizes.elite
        if self.evaluations >= sizes.trials:
            return []
        ranks = self._ranks(self._population)
        parents = [individual.genome for individual in self._population]
        if self._screen:
            with single_threaded():
                self._screen.learn(self._standings, [individual.point.key for individual in self._population])
                children = self._screen.offspring(parents, ranks, count, share_done)
        else:
            # Under a budget, a child that has been evaluated before gives way to the next.
            wanted = count * (SPARE_CHILDREN if self._wants_new_children else 1)
            children = self._breeder.breed(parents, ranks, wanted, sizes)
        return self._admit(self._elite(sizes.elite), itertools.chain(children, self._random_genomes()), count)

    def scores(self) -> list[float]:
        """The population's first scores, in the order of their standings and without failures."""
        standings = sorted(self._standings[individual.point.key] for individual in self._population)
        return [standing.scores[0] for standing in standings if not standing.failed]

    def diversity(self) -> float:
        """The share of their bits in which two of the population differ, on average."""
        if len(self._population) < 2 or not self._space.bits:
            return 0.0
        ones, count = as_array([one.genome for one in self._population]).mean(axis=0), len(self._population)
        return float((2 * ones * (1 - ones)).mean() * count / (count - 1))

    @property
    def _wants_new_children(self) -> bool:
        return self._sizes.trials < float("inf")

    def _ranks(self, individuals: Sequence[_Individual]) -> list[int]:
        return ranks_of([self._standings[individual.point.key] for individual in individuals])

    def _elite(self, size: int) -> list[_Individual]:
        distinct = {individual.point.key: individual for individual in self._population}
        if any(len(self._standings[key].scores) > 1 for key in distinct):
            size = max(size, self._sizes.population, FEWEST_ON_A_FRONT)  # NSGA-II keeps a whole population.
        # Racing can promote a candidate after its generation has passed.
        if any(self._standings[key].rungs_short and not self._standings[key].failed for key in distinct):
            distinct |= {
                key: individual
                for key, individual in self._seen.items()
                if key in self._standings and not self._standings[key].rungs_short
            }
        individuals = list(distinct.values())
        ranks = self._ranks(individuals)
        return [individuals[position] for position in sorted(range(len(ranks)), key=ranks.__getitem__)[:size]]

    def _random_genomes(self) -> Iterator[bytearray]:
        space = self._space
        for _ in range(RANDOM_TRIES + self._sizes.population):
            yield bytearray(self._random.getrandbits(1) for _ in range(space.bits))
        if space.size <= LARGEST_SPACE_TO_EXHAUST:
            yield from map(space.genome_at, itertools.product(*map(range, space.shape)))

    def _admit(self, elite: list[_Individual], genomes: Iterable[bytearray], count: int) -> list[Point]:
        newcomers = self._newcomers(genomes, count)
        self._population = elite + newcomers
        return [individual.point for individual in newcomers]

    def _newcomers(self, genomes: Iterable[bytearray], count: int) -> list[_Individual]:
        only_new = self._wants_new_children or (self._screen is not None and bool(self._seen))
        count = int(min(count, self._sizes.trials - self.evaluations))
        newcomers: list[_Individual] = []
        for genome in genomes:
            point = Point.at(self._space, self._space.levels_of(as_array([genome]))[0])
            individual = _Individual(Genome.of(genome, [point.key]), point)
            if individual.point.key not in self._seen:
                self._seen[individual.point.key] = individual
                chromosome, parents = genome.translate(_AS_DIGITS).decode(), getattr(genome, "parents", ())
                self._history.births[point.key] = Birth(self._history.generation + 1, chromosome, tuple(parents))
                if self._screen:
                    self._screen.visit(individual.point.key, individual.point.levels)
            elif only_new:
                continue
            newcomers.append(individual)
            if len(newcomers) == count:
                break
        return newcomers
