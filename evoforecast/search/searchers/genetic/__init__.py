"""The genetic algorithm: a binary chromosome, and DEAP's selection, crossover and mutation."""

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from pydantic import Field, model_validator

from evoforecast._utils.settings import Parameters, Settings
from evoforecast.search.dimensions import Integer
from evoforecast.search.history import History, Point
from evoforecast.search.racing import Racing
from evoforecast.search.searchers.genetic.breeding import Breeder
from evoforecast.search.searchers.genetic.evolution import Evolution
from evoforecast.search.searchers.genetic.operators import Operator
from evoforecast.search.searchers.genetic.sizes import Sizes, adapted_sizes
from evoforecast.search.searchers.genetic.steady import SteadyEvolution
from evoforecast.search.space import Candidate, Space

DEFAULT_TRIALS = 200
PLAIN_SIZES = {"population": 24, "generations": 20, "elite": 1, "screening": 1}


class Genetic(Settings):
    """Tournament selection, two-point crossover, bit-flip mutation and elitism; NSGA-II for several objectives.

    With `trials`, whatever else is left out adapts to the space and to that budget, and shows as None. Without it,
    this is the plain generational algorithm, with the defaults named below.

    Args:
        trials: How many distinct candidates to evaluate.
        population: The individuals in a generation; 24.
        generations: The most generations; 20.
        tournament: The size of a tournament; 3.
        elite: How many of the best pass on unchanged; 1.
        crossover: The chance of a two-point crossover; 0.75.
        mutation: The chance that each bit flips; one bit in a chromosome.
        screening: Breed this many times the children needed, and keep those with the best lower confidence bound
            under a Gaussian process of the results so far; 1.
        stagnation: Stop after so many generations without gain.
        target: Stop at this score.
        start: Settings to put in the first generation.
        parallel: How many trials may be under way at once. Children are then bred one by one, as results come in.
            It is part of the search's identity, and the number of workers is not.
        racing: Short for `Racing(rungs=racing, promote=promote, heats=heats)`.
        promote: See `racing`.
        heats: See `racing`.
        select: In the place of the tournament, a DEAP operator: its name, a dict with its `name` and parameters, or a
            function of DEAP's form. Individuals are lists of bits, whose fitness is the higher the better they rank.
        mate: Likewise in the place of the two-point crossover, as in `mate="cxUniform"`.
        mutate: Likewise in the place of flipping bits. Its `indpb` is `mutation`, unless it is given.
        gray: Whether a dimension's bits are a Gray code. Otherwise they are a plain binary number.

    Example:
        >>> space = {"x": Float(-1, 1), "y": Float(-1, 1)}
        >>> result = minimize(lambda point: point["x"] ** 2 + point["y"] ** 2, space, Genetic(trials=60), workers=1)
        >>> result.best.score < 0.01
        True
    """

    trials: int | None = Field(default=None, ge=1)
    population: int | None = Field(default=None, ge=2)
    generations: int | None = Field(default=None, ge=1)
    tournament: int = Field(default=3, ge=1)
    elite: int | None = Field(default=None, ge=0)
    crossover: float = Field(default=0.75, ge=0, le=1)
    mutation: float | None = Field(default=None, ge=0, le=1)
    screening: int | None = Field(default=None, ge=1)
    stagnation: int | None = Field(default=None, ge=1)
    target: float | None = None
    start: tuple[Candidate, ...] = ()
    parallel: int | None = Field(default=None, ge=1)
    racing: tuple[float, ...] = ()
    promote: float = Field(default=1 / 3, gt=0, le=1)
    heats: tuple[str, ...] = ()
    select: Operator | None = None
    mate: Operator | None = None
    mutate: Operator | None = None
    gray: bool = True

    @model_validator(mode="after")
    def _check(self) -> Self:
        for name, default in PLAIN_SIZES.items() if self.trials is None else ():
            vars(self)[name] = default if vars(self)[name] is None else vars(self)[name]
        if self.population and (self.elite or 0) >= self.population:
            raise ValueError(f"elite ({self.elite}) must be smaller than population ({self.population}).")
        self.own_racing()
        if self.select or self.mate or self.mutate:
            # An operator that cannot work is refused now, and not after a generation of trials.
            sizes = self.sizes(Space({"bits": Integer(0, 255)}))._replace(crossover=1)
            Breeder(random.Random(0)).breed([bytearray([number % 2, 1] * 4) for number in range(8)], range(8), 8, sizes)
        return self

    def own_racing(self) -> Racing:
        """The racing that its own settings stand for."""
        return Racing.parse({"rungs": self.racing, "promote": self.promote, "heats": self.heats})

    def sizes(self, space: Space) -> Sizes:
        """Return the algorithm's settings for this space, with nothing left open."""
        given: Parameters = {name: value for name, value in self if name in Sizes._fields and value is not None}
        if self.trials is None:
            given.setdefault("mutation", 1 / max(space.bits, 2))
            return Sizes(trials=math.inf, **given)
        return adapted_sizes(space, self.trials, given)

    def propose(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        """Yield one generation after another or, with `parallel`, one child after another."""
        space = space if self.gray else replace(space, gray=False)
        if self.parallel:
            return self._children(space, seed, history, self.parallel)
        return self._generations(space, seed, history)

    def _children(self, space: Space, seed: int, history: History, parallel: int) -> Iterator[list[Point]]:
        sizes = self.sizes(space)._replace(revision=history.revision)
        generation_size = max(sizes.population - sizes.elite, parallel)
        sizes = sizes._replace(trials=min(sizes.trials, sizes.generations * generation_size))
        evolution = SteadyEvolution(space, sizes, seed, history, self.start)
        while child := evolution.next_child(history.share_done):
            history.share_done = evolution.evaluations / sizes.trials
            yield child
            if evolution.evaluations % generation_size == 0 and self._ends(history, evolution):
                return

    def _ends(self, history: History, evolution: Evolution) -> bool:
        """Record a generation, and tell whether the search has reached its target or has stalled."""
        generation = history.generation = history.generation + 1
        if scores := evolution.scores():
            fitness = {"best": scores[0], "mean": sum(scores) / len(scores)}
            history.generations.append({"generation": generation, **fitness, "diversity": evolution.diversity()})
        best = min(history.generations, key=lambda record: record["best"], default={"best": math.inf, "generation": 0})
        reached = self.target is not None and best["best"] <= self.target
        return reached or generation - best["generation"] == self.stagnation

    def _generations(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        sizes = self.sizes(space)._replace(revision=history.revision)
        evolution = Evolution(space, sizes, seed, history)
        newcomers = evolution.first_generation(self.start)
        while newcomers:
            history.share_done = max((history.generation + 1) / sizes.generations, evolution.evaluations / sizes.trials)
            yield newcomers
            if self._ends(history, evolution) or history.generation == sizes.generations:
                return
            newcomers = evolution.advance(history.share_done)
