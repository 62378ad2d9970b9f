"""The forest: Poisson bootstrap, trees in parallel, and stopping on the out-of-bag error."""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import numpy as np
from pydantic import Field

from evoforecast._utils.execution.workers import count_cores
from evoforecast._utils.libraries import library
from evoforecast._utils.settings import Settings
from evoforecast.models.contract.hooks import Learned

_KERNELS = "evoforecast.models.stream_forest.trees"
"""They bring Numba, which is slow to load."""

TREES_PER_CHECK = 8
_POISSON = np.searchsorted(
    np.cumsum([1 / math.factorial(k) for k in range(12)]) / math.e, (np.arange(2**16) + 0.5) / 2**16
).astype(np.float32)
"""Quantiles of Poisson(1): looking one up is several times faster than drawing it."""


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

        places = shuffled.argsort()

        def grow_one(number: int) -> tuple[np.ndarray, ...]:
            weights = _POISSON[
                np.random.default_rng([seed, number]).integers(len(_POISSON), size=len(x), dtype=np.uint16)
            ]
            weights[0] += not weights.any()
            bag = weights > 0
            out_of_bag = np.flatnonzero(~bag[places])
            sample = np.vstack([table.compress(bag, axis=1), weights.compress(bag)])
            options = (self.min_split, self.split == "stream", self.optimal_stopping, (seed + number) % 2**32)
            nodes, gains = library(_KERNELS).grow(sample, categorical, *options)
            return nodes, gains, out_of_bag, library(_KERNELS).read(nodes, x.take(out_of_bag, axis=0))

        trees, importance, errors = list[np.ndarray](), np.zeros(x.shape[1]), list[float]()
        sums, votes = np.zeros(len(x)), np.zeros(len(x))
        with ThreadPoolExecutor(count_cores()) as pool:
            while len(trees) < self.trees:
                numbers = range(len(trees), min(len(trees) + TREES_PER_CHECK, self.trees))
                for nodes, gains, out_of_bag, predictions in pool.map(grow_one, numbers):
                    trees.append(nodes)
                    importance += gains
                    sums[out_of_bag] += predictions
                    votes[out_of_bag] += 1
                voted = votes > 0
                errors.append(float(np.abs(sums[voted] / votes[voted] - y[voted]).sum() / max(voted.sum(), 1)))
                if self.tolerance and len(errors) > 1 and errors[-1] >= errors[-2] * (1 - self.tolerance):
                    break
        return {"trees": trees, "importance": importance / (importance.sum() or 1), "out_of_bag": errors}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        x = np.ascontiguousarray(x, np.float32)
        return sum((library(_KERNELS).read(nodes, x) for nodes in learned["trees"]), np.zeros(len(x))) / len(
            learned["trees"]
        )
