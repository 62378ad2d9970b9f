"""The genetic algorithm, on DEAP's operators."""

import math
import random
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from deap import tools
from pydantic import Field, model_validator

from evoforecast.search.global_random import drawing_from
from evoforecast.search.racing import Race, Standing
from evoforecast.search.space import Candidate, Space
from evoforecast.search.study import Study
from evoforecast.settings import Settings
from evoforecast.storage import digest

OPTIMISM = 2
"""Screening credits a child with this many standard deviations, which keeps a small population exploring."""


@dataclass
class _Individual:
    genome: list[int]
    candidate: Candidate
    standing: Standing = (0, math.inf)

    @property
    def fitness(self) -> tuple[float, float]:
        """DEAP maximises."""
        return -self.standing[0], -self.standing[1]


class Genetic(Settings):
    """Tournament selection, two-point crossover, bit-flip mutation and elitism; see docs/search.md."""

    population: int = Field(default=24, ge=2)
    generations: int = Field(default=20, ge=1)
    tournament: int = Field(default=3, ge=1)
    elite: int = Field(default=1, ge=0)
    crossover: float = Field(default=0.75, ge=0, le=1)
    mutation: float | None = Field(default=None, ge=0, le=1)
    stagnation: int | None = Field(default=None, ge=1)
    target: float | None = None
    racing: tuple[float, ...] = ()
    promote: float = Field(default=1 / 3, gt=0, le=1)
    heats: tuple[str, ...] = ()
    screening: int = Field(default=1, ge=1)
    start: tuple[dict[str, Any], ...] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.elite >= self.population:
            raise ValueError(f"elite ({self.elite}) must be smaller than population ({self.population}).")
        budgets = (0, *self.racing, 1)
        if sorted(set(budgets)) != list(budgets):
            raise ValueError(f"racing must list rising shares between 0 and 1, but is {list(self.racing)}.")
        return self

    def search(self, space: Space, study: Study) -> None:
        source, race = random.Random(study.seed), Race(study, (*self.racing, 1.0), self.promote, self.heats)
        genomes = [space.encode(genes) for genes in self.start][: self.population]
        genomes += [[source.getrandbits(1) for _ in range(space.bits)] for _ in range(self.population - len(genomes))]
        population = [_Individual(genome, space.decode(genome)) for genome in genomes]
        seen: dict[str, _Individual] = {}
        best, stale = math.inf, 0
        for generation in range(1, self.generations + 1):
            race.enter([individual.candidate for individual in population], 1 / self.generations)
            seen |= {digest(individual.candidate): individual for individual in population}
            for individual in [*population, *seen.values()] if self.racing else population:
                individual.standing = race.standing(individual.candidate)
            leader = min(individual.standing for individual in population)[1]
            scores = [one.standing[1] for one in population if math.isfinite(one.standing[1])]
            if scores:
                study.generations.append({"generation": generation, "best": leader, "mean": float(np.mean(scores))})
            best, stale = min(best, leader), 0 if leader < best else stale + 1
            reached = self.target is not None and best <= self.target
            if reached or stale == self.stagnation or generation == self.generations:
                return
            with drawing_from(source):
                count = self.population - self.elite
                children = self._breed(space, population, count * self.screening)
            if self.screening > 1:
                children = _most_promising(space, children, seen, count)
            distinct = {digest(individual.candidate): individual for individual in population}
            population = tools.selBest(list(distinct.values()), self.elite) + children

    def _breed(self, space: Space, population: list[_Individual], count: int) -> list[_Individual]:
        mutation = 1 / max(space.bits, 2) if self.mutation is None else self.mutation
        genomes = [list(parent.genome) for parent in tools.selTournament(population, count, self.tournament)]
        for left, right in zip(genomes[::2], genomes[1::2], strict=False):
            if space.bits > 1 and random.random() < self.crossover:
                tools.cxTwoPoint(left, right)
        return [_Individual(genome, space.decode(*tools.mutFlipBit(genome, mutation))) for genome in genomes]


def _most_promising(
    space: Space, children: list[_Individual], seen: dict[str, _Individual], count: int
) -> list[_Individual]:
    """The untried children that a Gaussian process over the ranks so far expects most from."""
    fresh = [child for key, child in {digest(c.candidate): c for c in children}.items() if key not in seen]
    if len(fresh) <= count:
        return (fresh + children)[:count]
    ranked = sorted(seen.values(), key=lambda individual: individual.standing)
    genes = np.array([space.levels_of(individual.genome) for individual in ranked + fresh])
    genes = genes / np.maximum(np.array(space.shape) - 1, 1)
    return [fresh[number] for number in _expected_order(genes[: len(ranked)], genes[len(ranked) :])[:count]]


def _expected_order(ranked: np.ndarray, fresh: np.ndarray) -> np.ndarray:
    from scipy.spatial.distance import cdist
    from scipy.special import ndtri

    # Evenly spaced ranks bound the cost of the solve.
    ranked = ranked[:: math.ceil(len(ranked) / 500)]
    quality = ndtri((np.arange(len(ranked)) + 0.5) / len(ranked))
    reach = max(ranked.shape[1] / 3, 1)
    similarity = np.exp(-cdist(np.vstack([ranked, fresh]), ranked, "cityblock") / reach)
    among, towards = similarity[: len(ranked)], similarity[len(ranked) :]
    weights = np.linalg.solve(among + 0.1 * np.eye(len(ranked)), towards.T).T
    doubt = np.sqrt(np.maximum(1 - (weights * towards).sum(axis=1), 0))
    return np.argsort((weights @ quality - OPTIMISM * doubt).round(9), kind="stable")
