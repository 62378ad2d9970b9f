"""Gradient-boosted trees."""

from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoforecast._utils.libraries import library
from evoforecast.data.series.forecast import LEVELS, interpolate
from evoforecast.models.contract.hooks import Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular

WARM_ROUND_SHARE = 0.05
OLDEST_VERSION = (3, 1)
LEARNED_LEVELS = (0.1, 0.5, 0.9)
"""Each level costs a forest of its own, so the others are interpolated."""
KINK_WIDTH = 0.3
"""Errors below this share of their mean size count as squared."""
STEP = 1.5
"""Reweighted least squares overstates the curvature by about this much."""


class BoostingLearner(Learner):
    """Gradient-boosted trees, whose settings have XGBoost's meanings."""

    n_estimators: int = Field(default=100, ge=1)
    max_depth: int = Field(default=6, ge=1)
    learning_rate: float = Field(default=0.3, gt=0)
    subsample: float = Field(default=1.0, gt=0, le=1)
    colsample_bytree: float = Field(default=1.0, gt=0, le=1)
    min_child_weight: float = Field(default=1.0, ge=0)
    base_score: float = 0.0
    max_bin: int = Field(default=256, ge=2)
    loss: Literal["mse", "mae", "huber", "pinball"] = "mse"

    def fit(self, examples: Examples) -> Learned:
        if self.loss != "pinball":
            return {"booster": self._boost(examples, examples.y, (examples.warm_start or {}).get("booster"))}
        # XGBoost learns the quantiles of one target at a time.
        starts = examples.warm_start["boosters"] if examples.warm_start else [None] * examples.y.shape[1]
        return {"boosters": [self._boost(examples, y, start) for y, start in zip(examples.y.T, starts, strict=True)]}

    def _boost(self, examples: Examples, y: np.ndarray, start: np.ndarray | None) -> np.ndarray:
        options = self.model_dump(exclude={"n_estimators", "loss"})
        options |= {"nthread": 1, "seed": examples.task.seed, "verbosity": 0, "objective": "reg:squarederror"}
        objective = None
        if self.loss == "huber":
            options |= {"objective": "reg:pseudohubererror", "huber_slope": float(examples.y.std()) or 1.0}
        if self.loss in ("mae", "pinball"):
            levels = np.array(LEARNED_LEVELS if self.loss == "pinball" else [0.5] * y.shape[1], np.float32)
            y = np.broadcast_to(y.reshape(len(y), -1), (len(y), len(levels))).astype(np.float32)
            objective = partial(_pinball_derivatives, y, levels)
            options["base_score"] = [
                float(np.quantile(column, level)) for column, level in zip(y.T, levels, strict=True)
            ]
        if start is not None:
            del options["base_score"]  # The booster has its own.
        xgb = _xgboost()
        table = xgb.QuantileDMatrix(examples.x, y, max_bin=self.max_bin, nthread=1)
        rounds = max(round(self.n_estimators * (examples.task.budget if start is None else WARM_ROUND_SHARE)), 1)
        booster = xgb.train(options, table, rounds, obj=objective, xgb_model=None if start is None else _booster(start))
        return np.frombuffer(booster.save_raw("ubj"), np.uint8)

    def work(self, learned: Learned, rows: int, columns: int) -> float:
        per_tree = rows * (1e-7 + 6e-10 * columns * self.colsample_bytree * self.max_depth)
        return self.n_estimators * (2e-4 + per_tree) * (len(LEARNED_LEVELS) if self.loss == "pinball" else 1)

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        if "booster" in learned:
            return _booster(learned["booster"]).inplace_predict(x).reshape(len(x), -1)
        quantiles = (np.sort(_booster(trees).inplace_predict(x)) for trees in learned["boosters"])
        return np.hstack([interpolate(learned_quantiles, LEARNED_LEVELS, LEVELS) for learned_quantiles in quantiles])


def _pinball_derivatives(
    y: np.ndarray, levels: np.ndarray, predicted: np.ndarray, _table: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The gradient and curvature of a pinball loss whose kink is rounded, as reweighted least squares.

    XGBoost's own objectives for this changed in version 3.4, and the same settings then gave other models.
    """
    errors = predicted.reshape(y.shape) - y
    sizes = np.abs(errors)
    weights = 1 / np.maximum(sizes, KINK_WIDTH * sizes.mean(axis=0) + 1e-12)
    # At a mean curvature of 1, `min_child_weight` counts rows.
    scale = 1 / weights.mean(axis=0)
    return STEP * scale * (errors * weights + 1 - 2 * levels), scale * weights


def _xgboost() -> Any:
    try:
        xgboost = library("xgboost")
    except ValueError as error:  # XGBoost's own error, when its library does not load.
        raise ImportError(f"XGBoost does not load. On macOS, run 'brew install libomp'. {error}") from None

    if tuple(map(int, xgboost.__version__.split(".")[:2])) < OLDEST_VERSION:
        raise ImportError(
            f"XGBoost {xgboost.__version__} misreads newer models in silence. Upgrade it to 3.1 or later."
        )
    return xgboost


def _booster(trees: np.ndarray) -> Any:
    return _xgboost().Booster({"nthread": 1}, model_file=bytearray(trees))


class Boosting(Tabular):
    """XGBoost on the input table."""

    learner_type = BoostingLearner
