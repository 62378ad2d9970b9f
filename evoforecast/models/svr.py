"""Support vector regression with an RBF kernel."""

import warnings
from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from evoforecast.models.forecaster import Learned
from evoforecast.models.input_genes import default_inputs
from evoforecast.models.learner import Examples, Learner
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.models.tabular import Tabular
from evoforecast.search import Bayesian, Choice, Float, Random, Space


class SvrLearner(Learner):
    """`gamma` is divided by the number of inputs. Rows and iterations are bounded, so that any C finishes."""

    C: float = Field(default=1.0, gt=0)
    epsilon: float = Field(default=0.1, ge=0)
    gamma: float = Field(default=0.3, gt=0)
    support_rows: int = Field(default=1500, ge=2)
    max_iterations: int = Field(default=20_000, ge=1)

    def fit(self, examples: Examples) -> Learned:
        from sklearn.svm import SVR

        # Evenly spaced rows keep every season; overlapping neighbours add little anyway.
        count = min(self.support_rows, len(examples.x))
        rows = np.linspace(0, len(examples.x) - 1, count).round().astype(int)
        x, y = examples.x[rows], examples.y[rows]
        kernel, weights = self._kernel(x, x), np.zeros((count + 1, y.shape[1]))
        for output, target in enumerate(y.T):
            with warnings.catch_warnings(action="ignore"):
                svr = SVR(kernel="precomputed", C=self.C, epsilon=self.epsilon, max_iter=self.max_iterations)
                svr.fit(kernel, target)
            weights[svr.support_, output], weights[-1, output] = svr.dual_coef_[0], svr.intercept_[0]
        return {"rows": x, "weights": weights}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        weights, chunks = learned["weights"], np.array_split(x, -(-len(x) // 4000))
        return np.vstack([self._kernel(chunk, learned["rows"]) @ weights[:-1] for chunk in chunks]) + weights[-1]

    def _kernel(self, left: np.ndarray, right: np.ndarray) -> np.ndarray:
        return np.exp(-self.gamma / left.shape[1] * cdist(left, right, "sqeuclidean"))


class Svr(Tabular):
    learner_type = SvrLearner


_KERNEL_GENES = {
    "C": Float(0.03, 100, log=True),
    "epsilon": Float(0.003, 0.5, log=True),
    "gamma": Float(0.003, 3, log=True),
}


def svr_random(situation: Situation) -> Recipe:
    genes = _KERNEL_GENES | {"lags": Choice([1, 2, 3, 6, 12, 24, 48])}
    settings = default_inputs(situation) | {"support_rows": situation.by_effort(700, 1200, 2500)}
    return Recipe(Svr, settings, Space(genes), Random(trials=situation.by_effort(10, 24, 80)))


def svr_bayes(situation: Situation) -> Recipe:
    searcher = Bayesian(trials=situation.by_effort(10, 24, 60), initial=situation.by_effort(6, 10, 16))
    return replace(svr_random(situation), searcher=searcher)


def svr_random_published(situation: Situation) -> Recipe:
    genes = _KERNEL_GENES | {
        "lags": Choice([1, 2, 3, 6, 12, 24, 48, 88]),
        "strategy": Choice(["direct", "recursive"]),
    }
    return Recipe(Svr, {"scaling": "minmax"}, Space(genes), Random(trials=40), fitness="mse")


def svr_bayes_published(situation: Situation) -> Recipe:
    return replace(svr_random_published(situation), searcher=Bayesian(trials=40))
