"""Gradient-boosted trees."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoforecast.models.contract.forecaster import Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular
from evoforecast.series.forecast import LEVELS, interpolate

WARM_ROUND_SHARE = 0.05
OLDEST_VERSION = (3, 1)
LEARNED_LEVELS = (0.1, 0.5, 0.9)
"""Each level costs a forest of its own, so the others are interpolated."""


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
        options |= {"nthread": 1, "seed": examples.task.seed, "verbosity": 0}
        if self.loss == "mae":
            options |= {"objective": "reg:absoluteerror"}
        if self.loss == "huber":
            options |= {"objective": "reg:pseudohubererror", "huber_slope": float(examples.y.std()) or 1.0}
        if self.loss == "pinball":
            options |= {"objective": "reg:quantileerror", "quantile_alpha": np.array(LEARNED_LEVELS)}
        if start is not None or self.loss in ("mae", "pinball"):
            del options["base_score"]  # The booster has its own, with one value for each output.
        xgb = _xgboost()
        table = xgb.QuantileDMatrix(examples.x, y, max_bin=self.max_bin, nthread=1)
        rounds = max(round(self.n_estimators * (examples.task.budget if start is None else WARM_ROUND_SHARE)), 1)
        booster = xgb.train(options, table, rounds, xgb_model=None if start is None else _booster(start))
        return np.frombuffer(booster.save_raw("ubj"), np.uint8)

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        if "booster" in learned:
            return _booster(learned["booster"]).inplace_predict(x).reshape(len(x), -1)
        quantiles = (np.sort(_booster(trees).inplace_predict(x)) for trees in learned["boosters"])
        return np.hstack([interpolate(learned_quantiles, LEARNED_LEVELS, LEVELS) for learned_quantiles in quantiles])


def _xgboost() -> Any:
    import xgboost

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
