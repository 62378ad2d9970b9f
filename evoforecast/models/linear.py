"""Least squares and ridge regression."""

import numpy as np
from pydantic import Field

from evoforecast.models.contract.averaging import Averaged
from evoforecast.models.contract.hooks import Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular
from evoforecast.models.features.least_squares import PENALTIES, apply_weights, fit_ridge


class LinearLearner(Learner):
    """Least squares or ridge regression.

    `penalty` is per row; 0 is ordinary least squares, and none lets the training rows choose.
    """

    penalty: float | None = Field(default=None, ge=0)

    def fit(self, examples: Examples) -> Learned:
        x, y = examples.x.astype(np.float64), examples.y
        if self.penalty != 0:
            return {"weights": fit_ridge(x, y, [self.penalty] if self.penalty else PENALTIES).weights}
        # The cut-off drops directions that only float32 rounding tells apart.
        weights = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean(axis=0), rcond=1e-5)[0]
        return {"weights": np.vstack([weights, y.mean(axis=0) - x.mean(axis=0) @ weights])}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        return apply_weights(learned["weights"], x)


class Linear(Tabular):
    """One regression on the input table."""

    learner_type = LinearLearner


class Ridge(Averaged):
    """The mean of several regressions, each with its own inputs."""

    part_type = Linear
    tied_to_time_of_day = True
    pools = True
