"""Bayesian search with scikit-optimize."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from evoforecast._utils.execution import single_threaded
from evoforecast._utils.libraries import library, without_warnings
from evoforecast._utils.settings import Settings
from evoforecast.search.history import History, Point, Standing
from evoforecast.search.space import OFF, Space


class Bayesian(Settings):
    """A Gaussian process proposes the candidates of the highest expected improvement.

    Args:
        trials: How many candidates in all.
        initial: How many random ones come first.
        batch: How many it proposes at a time, whatever the number of workers.

    Example:
        >>> searcher = Bayesian(trials=6, initial=4)
        >>> minimize(lambda settings: settings["x"], {"x": Float(0, 1)}, searcher, workers=1).best.score < 0.2
        True
    """

    trials: int = Field(default=30, ge=1)
    initial: int = Field(default=10, ge=1)
    batch: int = Field(default=2, ge=1)

    def propose(self, space: Space, seed: int, history: History) -> Iterator[list[Point]]:
        """The random points, and then one batch after another."""
        random, shape = np.random.default_rng(seed), np.array(space.shape)
        places: list[list[float]] = []
        points: list[Point] = []
        while len(points) < self.trials:
            count = min(self.batch if points else self.initial, self.trials - len(points))
            batch = random.random((count, len(shape)))
            standings = [history.standings[point.key] for point in points]
            if len(set(standings)) > 1:
                batch = _most_promising(places, standings, count, int(random.integers(2**31)))
            levels = np.minimum(batch * shape, shape - 1).astype(int)
            places += np.where(space.switched(levels) == OFF, 0.5, batch).tolist()
            points += [Point.at(space, row) for row in levels]
            history.share_done = len(points) / self.trials
            yield points[-count:]


def _most_promising(places: list[list[float]], standings: list[Standing], count: int, seed: int) -> np.ndarray:
    stats = library("scipy.stats")
    skopt = library("skopt")
    order = sorted(set(standings))
    with without_warnings(), single_threaded():
        optimizer = skopt.Optimizer(
            [(0.0, 1.0)] * len(places[0]),
            n_initial_points=1,
            acq_func="EI",
            acq_optimizer="sampling",
            acq_optimizer_kwargs={"n_points": 1000},
            random_state=seed,
        )
        # Ranks keep one failed or wild trial from flattening the model.
        optimizer.tell(places, stats.rankdata([order.index(standing) for standing in standings]).tolist())
        return np.array(optimizer.ask(count))
