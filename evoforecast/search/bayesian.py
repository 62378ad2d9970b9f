"""Bayesian search with scikit-optimize."""

import warnings

import numpy as np
from pydantic import Field

from evoforecast.execution.workers import single_threaded
from evoforecast.search.space import Space
from evoforecast.search.study import Study
from evoforecast.settings import Settings


class Bayesian(Settings):
    """A Gaussian process proposes `batch` candidates at a time, whatever the number of workers."""

    trials: int = Field(default=30, ge=1)
    initial: int = Field(default=10, ge=1)
    batch: int = Field(default=2, ge=1)

    def search(self, space: Space, study: Study) -> None:
        from scipy.stats import rankdata
        from skopt import Optimizer

        random, shape = np.random.default_rng(study.seed), np.array(space.shape)
        points: list[list[float]] = []
        scores: list[float] = []
        while len(points) < self.trials:
            count = min(self.batch if points else self.initial, self.trials - len(points))
            batch = random.random((count, len(shape))).tolist()
            if len(set(scores)) > 1:
                with warnings.catch_warnings(action="ignore"), single_threaded():
                    optimizer = Optimizer(
                        [(0.0, 1.0)] * len(shape),
                        n_initial_points=1,
                        acq_func="EI",
                        acq_optimizer="sampling",
                        acq_optimizer_kwargs={"n_points": 1000},
                        random_state=int(random.integers(2**31)),
                    )
                    # Ranks keep one failed or wild trial from flattening the model.
                    optimizer.tell(points, rankdata(scores).tolist())
                    batch = optimizer.ask(count)
            candidates = [space.at(np.minimum(np.array(point) * shape, shape - 1).astype(int)) for point in batch]
            scores += study.evaluate(candidates, share=count / self.trials)
            points += batch
