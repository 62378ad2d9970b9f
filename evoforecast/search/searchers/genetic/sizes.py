"""Sizing the genetic algorithm to a space and a budget."""

import math
from typing import Any, NamedTuple

from evoforecast.search.history import REVISION
from evoforecast.search.searchers.genetic.operators import Operator
from evoforecast.search.space import Space

USUAL_GENERATIONS = 70
MOST_ELITE = 12
SCREENING = 120
FLIPS, FLIPS_PER_DIMENSION = 2.5, 0.05
"""Mutation can be this bold since screening discards the children that it spoils."""
MOST_MUTATION = 0.3


class Sizes(NamedTuple):
    """The settings of `Genetic`, resolved. A limit that does not apply is infinite."""

    trials: float
    population: int
    generations: float
    tournament: int
    elite: int
    crossover: float
    mutation: float
    screening: int
    select: Operator | None = None
    mate: Operator | None = None
    mutate: Operator | None = None
    revision: int = REVISION


def adapted_sizes(space: Space, trials: int, given: dict[str, Any]) -> Sizes:
    """The `given` settings, and others that suit them."""
    # A few children at a time profit from every result so far. Their number is even, for pairs and for workers.
    children = 2 * max(round(trials / USUAL_GENERATIONS / 2), 1)
    elite = given.get("elite", min(MOST_ELITE, max(trials // 5, 1)))
    if "population" in given:
        elite = given.get("elite", max(given["population"] - children, given["population"] // 2))
    screened = given.get("screening", SCREENING) > 1
    flips = FLIPS + FLIPS_PER_DIMENSION * len(space.dimensions) if screened else FLIPS
    sizes = Sizes(
        trials=trials,
        population=elite + children,
        generations=math.inf,
        tournament=3,
        elite=elite,
        crossover=0.75,
        mutation=min(flips / max(space.bits, 1), MOST_MUTATION),
        screening=SCREENING,
    )
    return sizes._replace(**given)
