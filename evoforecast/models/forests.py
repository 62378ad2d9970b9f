"""A regression tree and a random forest, grown by scikit-learn and kept as arrays."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from evoforecast.models.forecaster import Learned
from evoforecast.models.input_genes import PUBLISHED_INPUTS, default_inputs
from evoforecast.models.learner import Examples, Learner
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.models.tabular import Tabular
from evoforecast.search import Choice, Random, Space

_FACTORS = Choice([0.7, 0.8, 0.9, 1.0, 1.07, 1.1, 1.2])
PUBLISHED_TREE_GENES = {
    "n_estimators": Choice([10, 100, 200, 300]),
    "max_depth": Choice([3, 6, 9, 12]),
    "holiday_factor": _FACTORS,
    "day_after_factor": _FACTORS,
}


def published_tree_inputs(situation: Situation) -> dict[str, Any]:
    """Method D. The time of year enters only once a whole year has been seen."""
    inputs = {"strategy": "recursive", "per_weekday": True, "lags": 1, "covariate_lags": 0, "scaling": "max"}
    return inputs | {"calendar": True, "annual": len(situation.training) >= situation.training.year}


class ForestLearner(Learner):
    n_estimators: int = Field(default=100, ge=1)
    max_depth: int | None = Field(default=None, ge=1)
    min_samples_leaf: int = Field(default=1, ge=1)
    max_features: float = Field(default=1.0, gt=0, le=1)
    min_impurity_decrease: float = Field(default=0.0, ge=0)
    bootstrap: bool = True

    def fit(self, examples: Examples) -> Learned:
        from sklearn.ensemble import RandomForestRegressor

        forest = RandomForestRegressor(**self.model_dump(), random_state=examples.task.seed % 2**32)
        forest.fit(examples.x, examples.y if examples.y.shape[1] > 1 else examples.y[:, 0])
        trees = [estimator.tree_ for estimator in forest.estimators_]
        roots = np.cumsum([0] + [tree.node_count for tree in trees[:-1]])
        # A leaf points to itself, so that every row can take the same number of steps.
        children = [
            root + np.where(side < 0, np.arange(tree.node_count), side)
            for root, tree in zip(roots, trees, strict=True)
            for side in [np.array([tree.children_left, tree.children_right])]
        ]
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
        for roots in np.array_split(learned["roots"], -(-len(learned["roots"]) * len(x) // 200_000)):
            nodes = np.tile(roots, (len(x), 1))
            for _ in range(learned["depth"]):
                right = x[rows, learned["feature"][nodes]] > learned["threshold"][nodes]
                nodes = learned["children"][right.astype(np.int8), nodes]
            total += learned["value"][nodes].sum(axis=1, dtype=np.float64)
        return total / len(learned["roots"])

    def describe(self, learned: Learned, columns: list[str]) -> dict[str, Any]:
        return {"importance": dict(zip(columns, learned["importance"].tolist(), strict=True))}


class Forest(Tabular):
    learner_type = ForestLearner


def tree(situation: Situation) -> Recipe:
    single = {"n_estimators": 1, "bootstrap": False, "max_depth": 5, "min_samples_leaf": 5}
    return Recipe(Forest, default_inputs(situation) | single, Space({"max_depth": Choice([2, 3, 5, 8, 12])}))


def tree_published(situation: Situation) -> Recipe:
    return Recipe(Forest, PUBLISHED_INPUTS | {"n_estimators": 1, "bootstrap": False, "max_depth": 5}, fitness="mse")


def forest(situation: Situation) -> Recipe:
    settings = {"n_estimators": situation.by_effort(50, 100, 200), "min_samples_leaf": 5, "max_features": 0.2}
    space = Space({"min_samples_leaf": Choice([2, 5, 10, 25]), "max_features": Choice([0.1, 0.2, 0.4])})
    recipe = Recipe(Forest, default_inputs(situation) | settings | {"max_rows": 5000}, space)
    return replace(recipe, searcher=situation.by_effort(None, Random(trials=4), Random(trials=12)))


def forest_published(situation: Situation) -> Recipe:
    # scikit-learn dropped the study's min_impurity_split; min_impurity_decrease is its successor.
    genes = PUBLISHED_TREE_GENES | {"min_impurity_decrease": Choice([1e-7, 1e-6, 1e-5, 1e-4])}
    return Recipe(Forest, published_tree_inputs(situation), Space(genes), Random(trials=100), fitness="mape")
