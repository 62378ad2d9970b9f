"""Selection, crossover and mutation, by DEAP."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

import numpy as np
from deap import base, tools

from evoforecast._utils.errors import InputError
from evoforecast.search.history import Standing
from evoforecast.search.private_random import drawing_from
from evoforecast.search.searchers.genetic.operators import bound, operator_name
from evoforecast.search.searchers.genetic.sizes import Sizes

RARE_FLIPS = 0.01


@dataclass
class _Selectable:
    """What DEAP selects among. It maximises `fitness`."""

    position: int
    fitness: object


class Genome(bytearray):
    """A chromosome, one bit to a byte. `parents` has the keys of the evaluated candidates that it comes from."""

    parents: frozenset[str] = frozenset()

    @classmethod
    def of(cls, bits: Any, parents: Iterable[str]) -> "Genome":
        """Return a copy of the bits, with those parents."""
        genome = cls(bits)
        genome.parents = frozenset(parents)
        return genome


class _Ranking(base.Fitness):
    weights = (1.0,)


class _Individual(list):
    """What DEAP's operators are given: a list of bits, with a fitness that is the higher the better it ranks."""

    fitness: _Ranking
    position: int


def _as_bits(genes: Any, like: bytearray) -> bytes:
    """Operators for real numbers leave fractions, and a messy crossover changes the length."""
    bits = (np.asarray(genes, float) > 0.5).astype(np.uint8).tobytes()[: len(like)]
    return bits + bytes(like[len(bits) :])


class Breeder:
    """DEAP's operators, with one source of randomness. Those that `Sizes` names take the place of the usual three."""

    def __init__(self, source: Random) -> None:
        self._source = source
        self._tournament = drawing_from(source, tools.selection).selTournament
        self._two_point = drawing_from(source, tools.crossover).cxTwoPoint
        self._flip = drawing_from(source, tools.mutation).mutFlipBit
        self._bound: dict[tuple[str, float], Callable[..., Any]] = {}

    def _operator(self, role: str, sizes: Sizes) -> Callable[..., Any]:
        if (role, sizes.mutation) not in self._bound:
            given = {"tournsize": sizes.tournament, "fitness_size": sizes.tournament}
            rate = {"indpb": sizes.mutation} if role == "mutate" else {}
            self._bound[role, sizes.mutation] = bound(role, getattr(sizes, role), self._source, given | rate)
        return self._bound[role, sizes.mutation]

    def _select(self, parents: Sequence[bytearray], ranks: Sequence[float], count: int, sizes: Sizes) -> list[int]:
        if sizes.select is None:
            rivals = [_Selectable(position, -rank) for position, rank in enumerate(ranks)]
            return [winner.position for winner in self._tournament(rivals, count, sizes.tournament)]
        individuals = [_Individual(genome) for genome in parents]
        for position, (individual, rank) in enumerate(zip(individuals, ranks, strict=True)):
            individual.position, individual.fitness = position, _Ranking((max(ranks) + 1 - rank,))
        winners: list[int] = []
        # Some, such as selBest, give no individual twice.
        while len(winners) < count:
            chosen = self._operator("select", sizes)(individuals, min(count - len(winners), max(len(parents) // 2, 1)))
            if not chosen:
                raise InputError(f"'{operator_name(sizes.select)}' has selected nobody. It must return k individuals.")
            winners += [winner.position for winner in chosen]
        return winners[:count]

    def _vary(self, role: str, sizes: Sizes, *genomes: Genome) -> None:
        individuals = [_Individual(genome) for genome in genomes]
        returned = self._operator(role, sizes)(*individuals)
        for genome, genes in zip(genomes, returned if isinstance(returned, tuple) else individuals, strict=True):
            genome[:] = _as_bits(genes, genome)

    def _flip_rarely(self, genome: Genome, rate: float) -> None:
        """The same as flipping each bit by chance, but with a draw for each flip and not for each bit."""
        place = -1
        while (place := place + 1 + int(math.log1p(-self._source.random()) / math.log1p(-rate))) < len(genome):
            genome[place] ^= 1

    def breed(self, parents: Sequence[bytearray], ranks: Sequence[float], count: int, sizes: Sizes) -> list[Genome]:
        """Children of parents that are selected by a low rank."""
        winners = [parents[position] for position in self._select(parents, ranks, count, sizes)]
        genomes = [Genome.of(winner, getattr(winner, "parents", ())) for winner in winners]
        for left, right in zip(genomes[::2], genomes[1::2], strict=False):
            if len(left) > 1 and self._source.random() < sizes.crossover:
                left.parents = right.parents = left.parents | right.parents
                if sizes.mate:
                    self._vary("mate", sizes, left, right)
                else:
                    self._two_point(left, right)
        for genome in genomes:
            if sizes.mutate:
                self._vary("mutate", sizes, genome)
            elif sizes.revision > 1 and 0 < sizes.mutation < RARE_FLIPS:
                self._flip_rarely(genome, sizes.mutation)
            else:
                self._flip(genome, sizes.mutation)
        return genomes


def ranks_of(standings: Sequence[Standing]) -> list[int]:
    """Rank standings from 0 for the best. With several objectives it is NSGA-II's: by front, then by crowding."""
    keys: list[tuple[float, ...]] = [(standing.rungs_short, *standing.scores) for standing in standings]
    if any(len(standing.scores) > 1 for standing in standings):
        for rung in {standing.rungs_short for standing in standings if not standing.failed}:
            rivals = {
                position: standing.scores for position, standing in enumerate(standings) if standing.rungs_short == rung
            }
            for position, (front, crowding) in _fronts_and_crowding(rivals).items():
                keys[position] = (rung, front, -crowding)
    order = {key: rank for rank, key in enumerate(sorted(set(keys)))}
    return [order[key] for key in keys]


def _fronts_and_crowding(scores: dict[int, tuple[float, ...]]) -> dict[int, tuple[int, float]]:
    count = len(next(iter(scores.values())))
    fitness = type("Fitness", (base.Fitness,), {"weights": (-1.0,) * count})
    individuals = [_Selectable(position, fitness(values)) for position, values in scores.items()]
    places: dict[int, tuple[int, float]] = {}
    for number, front in enumerate(tools.sortNondominated(individuals, len(individuals))):
        tools.emo.assignCrowdingDist(front)
        places |= {individual.position: (number, individual.fitness.crowding_dist) for individual in front}
    return places


def as_array(genomes: Sequence[bytearray]) -> np.ndarray:
    """Chromosomes as rows of bits."""
    return np.frombuffer(b"".join(genomes), np.uint8).reshape(len(genomes), len(genomes[0]))
