"""Least squares and ridge regression."""

import numpy as np
from pydantic import Field

from evoforecast.models.averaging import Averaged
from evoforecast.models.forecaster import Learned
from evoforecast.models.input_genes import (
    PUBLISHED_INPUTS,
    SPARSE_CHANGES,
    as_genes,
    default_inputs,
    express_inputs,
    input_genes,
)
from evoforecast.models.learner import Examples, Learner
from evoforecast.models.least_squares import PENALTIES, apply_weights, fit_ridge
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.models.tabular import Tabular
from evoforecast.search import Genetic, Space

SHORT_SERIES = 1000


class LinearLearner(Learner):
    """`penalty` is per row; 0 is ordinary least squares, and none lets the training rows choose."""

    penalty: float | None = Field(default=None, ge=0)

    def fit(self, examples: Examples) -> Learned:
        x, y = examples.x.astype(np.float64), examples.y
        if self.penalty != 0:
            return {"weights": fit_ridge(x, y, [self.penalty] if self.penalty else PENALTIES)[0]}
        # The cut-off drops directions that only float32 rounding tells apart.
        weights = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean(axis=0), rcond=1e-5)[0]
        return {"weights": np.vstack([weights, y.mean(axis=0) - x.mean(axis=0) @ weights])}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        return apply_weights(learned["weights"], x)


class Linear(Tabular):
    learner_type = LinearLearner


class Ridge(Averaged):
    part_type = Linear


def linear(situation: Situation) -> Recipe:
    return Recipe(Linear, default_inputs(situation) | {"penalty": 0.0}, complexity=1)


def linear_published(situation: Situation) -> Recipe:
    return Recipe(Linear, PUBLISHED_INPUTS | {"penalty": 0.0}, fitness="mse", complexity=1)


def ridge(situation: Situation) -> Recipe:
    inputs = default_inputs(situation)
    # Broad and brief: the finalists are averaged, which pays only if they differ.
    searcher = Genetic(
        population=situation.by_effort(16, 64, 64),
        generations=situation.by_effort(2, 2, 3),
        start=(as_genes(inputs, situation), as_genes(inputs | SPARSE_CHANGES, situation, covariates=False)),
    )
    space = Space(input_genes(situation), express_inputs)
    # The shorter the series, the more of its ranking is luck.
    finalists = situation.by_effort(5, 10, 10) * (3 if len(situation.training) < SHORT_SERIES else 1)
    return Recipe(Ridge, inputs, space, searcher, finalists, complexity=1)
