"""Gradient-boosted trees."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from evoforecast.models.contract.forecaster import Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular

WARM_ROUND_SHARE = 0.05
OLDEST_VERSION = (3, 1)


class BoostingLearner(Learner):
    """The settings have XGBoost's meanings."""

    n_estimators: int = Field(default=100, ge=1)
    max_depth: int = Field(default=6, ge=1)
    learning_rate: float = Field(default=0.3, gt=0)
    subsample: float = Field(default=1.0, gt=0, le=1)
    colsample_bytree: float = Field(default=1.0, gt=0, le=1)
    min_child_weight: float = Field(default=1.0, ge=0)
    base_score: float = 0.0
    max_bin: int = Field(default=256, ge=2)
    loss: Literal["mse", "huber"] = "mse"

    def fit(self, examples: Examples) -> Learned:
        options = self.model_dump(exclude={"n_estimators", "loss"})
        options |= {"nthread": 1, "seed": examples.task.seed, "verbosity": 0}
        if self.loss == "huber":
            options |= {"objective": "reg:pseudohubererror", "huber_slope": float(examples.y.std()) or 1.0}
        share, start = examples.task.budget, None
        if examples.warm_start:
            share, start = WARM_ROUND_SHARE, _booster(examples.warm_start)
            # The booster has its own by now, with one value for each output.
            del options["base_score"]
        xgb = _xgboost()
        table = xgb.QuantileDMatrix(examples.x, examples.y, max_bin=self.max_bin, nthread=1)
        booster = xgb.train(options, table, max(round(share * self.n_estimators), 1), xgb_model=start)
        return {"booster": np.frombuffer(booster.save_raw("ubj"), np.uint8)}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        return _booster(learned).inplace_predict(x).reshape(len(x), -1)


def _xgboost() -> Any:
    import xgboost

    if tuple(map(int, xgboost.__version__.split(".")[:2])) < OLDEST_VERSION:
        raise ImportError(
            f"XGBoost {xgboost.__version__} misreads newer models in silence. Upgrade it to 3.1 or later."
        )
    return xgboost


def _booster(learned: Learned) -> Any:
    return _xgboost().Booster({"nthread": 1}, model_file=bytearray(learned["booster"]))


class Boosting(Tabular):
    """XGBoost on the input table."""

    learner_type = BoostingLearner
