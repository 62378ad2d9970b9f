"""The forest: Poisson bootstrap, trees in parallel, and stopping on the out-of-bag error."""

from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from pydantic import Field

from evoforecast.models.forecaster import Learned
from evoforecast.models.stream_forest.trees import grow, read
from evoforecast.search.workers import count_cores
from evoforecast.settings import Settings

TREES_PER_CHECK = 8


class StreamingForest(Settings):
    """Growth stops at `trees`, or once eight more lower the out-of-bag error by less than `tolerance` of it."""

    trees: int = Field(default=40, ge=1)
    min_split: int = Field(default=10, ge=2)
    tolerance: float = Field(default=0.002, ge=0)
    split: Literal["stream", "sort"] = "stream"
    optimal_stopping: bool = True

    def fit(self, x: np.ndarray, y: np.ndarray, categorical: np.ndarray, seed: int) -> Learned:
        # Bins adapt as rows stream past, which needs them in random order rather than in time order.
        shuffled = np.random.default_rng(seed).permutation(len(x))
        x, table = np.ascontiguousarray(x, np.float32), np.vstack([x[shuffled].T, y[shuffled]]).astype(np.float32)

        def grow_one(number: int) -> tuple[np.ndarray, ...]:
            weights = np.random.default_rng([seed, number]).poisson(1, len(x)).astype(np.float32)
            weights[0] += not weights.any()
            bag, out_of_bag = weights > 0, np.zeros(len(x), bool)
            out_of_bag[shuffled[~bag]] = True
            sample = np.vstack([table.compress(bag, axis=1), weights[bag]])
            options = (self.min_split, self.split == "stream", self.optimal_stopping, (seed + number) % 2**32)
            nodes, gains = grow(sample, categorical, *options)
            return nodes, gains, out_of_bag, read(nodes, x[out_of_bag])

        trees, importance, errors = list[np.ndarray](), np.zeros(x.shape[1]), list[float]()
        sums, votes = np.zeros(len(x)), np.zeros(len(x))
        with ThreadPoolExecutor(count_cores()) as pool:
            while len(trees) < self.trees:
                numbers = range(len(trees), min(len(trees) + TREES_PER_CHECK, self.trees))
                for nodes, gains, out_of_bag, predictions in pool.map(grow_one, numbers):
                    trees.append(nodes)
                    importance += gains
                    sums[out_of_bag] += predictions
                    votes += out_of_bag
                voted = votes > 0
                errors.append(float(np.abs(sums[voted] / votes[voted] - y[voted]).sum() / max(voted.sum(), 1)))
                if self.tolerance and len(errors) > 1 and errors[-1] >= errors[-2] * (1 - self.tolerance):
                    break
        return {"trees": trees, "importance": importance / (importance.sum() or 1), "out_of_bag": errors}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        x = np.ascontiguousarray(x, np.float32)
        return sum((read(nodes, x) for nodes in learned["trees"]), np.zeros(len(x))) / len(learned["trees"])
