"""A regression tree and a random forest, grown by scikit-learn and kept as arrays."""

import math

import numpy as np
from pydantic import Field

from evoforecast._utils.libraries import library
from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular

NODES_AT_ONCE = 200_000


class ForestLearner(Learner):
    """A random forest, whose settings have scikit-learn's meanings."""

    n_estimators: int = Field(default=100, ge=1)
    max_depth: int | None = Field(default=None, ge=1)
    min_samples_leaf: int = Field(default=1, ge=1)
    max_features: float = Field(default=1.0, gt=0, le=1)
    min_impurity_decrease: float = Field(default=0.0, ge=0)
    bootstrap: bool = True

    def fit(self, examples: Examples) -> Learned:
        ensembles = library("sklearn.ensemble")
        forest = ensembles.RandomForestRegressor(**self.model_dump(), random_state=examples.task.seed % 2**32)
        forest.fit(examples.x, examples.y if examples.y.shape[1] > 1 else examples.y[:, 0])
        trees = [estimator.tree_ for estimator in forest.estimators_]
        roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
        # A leaf points to itself, so that every row can take the same number of steps.
        children = []
        for root, tree in zip(roots, trees, strict=True):
            sides = np.array([tree.children_left, tree.children_right])
            children.append(root + np.where(sides < 0, np.arange(tree.node_count), sides))
        return {
            "roots": roots,
            "depth": max(tree.max_depth for tree in trees),
            "children": np.hstack(children).astype(np.int32),
            "feature": np.concatenate([np.maximum(tree.feature, 0) for tree in trees]).astype(np.int32),
            "threshold": np.concatenate([tree.threshold for tree in trees]),
            "value": np.concatenate([tree.value[:, :, 0] for tree in trees]).astype(np.float32),
            "importance": forest.feature_importances_,
        }

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        total, rows = np.zeros((len(x), learned["value"].shape[1])), np.arange(len(x))[:, None]
        for roots in np.array_split(learned["roots"], math.ceil(len(learned["roots"]) * len(x) / NODES_AT_ONCE)):
            nodes = np.tile(roots, (len(x), 1))
            for _ in range(learned["depth"]):
                right = x[rows, learned["feature"][nodes]] > learned["threshold"][nodes]
                nodes = learned["children"][right.astype(np.int8), nodes]
            total += learned["value"][nodes].sum(axis=1, dtype=np.float64)
        return total / len(learned["roots"])

    def describe(self, learned: Learned, columns: list[str]) -> Description:
        return {"importance": dict(zip(columns, learned["importance"].tolist(), strict=True))}


class Forest(Tabular):
    """One tree, or a random forest, on the input table."""

    learner_type = ForestLearner
