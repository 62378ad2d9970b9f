"""Support vector regression with an RBF kernel."""

import math

import numpy as np
from pydantic import Field

from evoforecast._utils.libraries import library, without_warnings
from evoforecast.models.contract.hooks import Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular

ROWS_AT_ONCE = 4000


class SvrLearner(Learner):
    """Support vector regression with an RBF kernel.

    `gamma` is divided by the number of inputs. Rows and iterations are bounded, so that any C finishes.
    """

    C: float = Field(default=1.0, gt=0)
    epsilon: float = Field(default=0.1, ge=0)
    gamma: float = Field(default=0.3, gt=0)
    support_rows: int = Field(default=1500, ge=2)
    max_iterations: int = Field(default=20_000, ge=1)

    def fit(self, examples: Examples) -> Learned:
        svm = library("sklearn.svm")
        # Evenly spaced rows keep every season; overlapping neighbours add little anyway.
        count = min(self.support_rows, len(examples.x))
        rows = np.linspace(0, len(examples.x) - 1, count).round().astype(int)
        x, y = examples.x[rows], examples.y[rows]
        kernel, weights = self._kernel(x, x), np.zeros((count + 1, y.shape[1]))
        for output, target in enumerate(y.T):
            with without_warnings():
                svr = svm.SVR(kernel="precomputed", C=self.C, epsilon=self.epsilon, max_iter=self.max_iterations)
                svr.fit(kernel, target)
            weights[svr.support_, output], weights[-1, output] = svr.dual_coef_[0], svr.intercept_[0]
        return {"rows": x, "weights": weights}

    def work(self, learned: Learned, rows: int, columns: int) -> float:
        return 5e-7 * min(rows, self.support_rows) ** 2

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        weights, chunks = learned["weights"], np.array_split(x, math.ceil(len(x) / ROWS_AT_ONCE))
        return np.vstack([self._kernel(chunk, learned["rows"]) @ weights[:-1] for chunk in chunks]) + weights[-1]

    def _kernel(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        distance = library("scipy.spatial.distance")
        return np.exp(-self.gamma / left.shape[1] * distance.cdist(left, right, "sqeuclidean"))


class Svr(Tabular):
    """One support vector regression for each output, on the input table."""

    learner_type = SvrLearner
