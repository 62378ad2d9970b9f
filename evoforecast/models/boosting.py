"""Gradient-boosted trees."""

from typing import Literal

import numpy as np
import xgboost as xgb
from pydantic import Field

from evoforecast.models.forecaster import Learned
from evoforecast.models.forests import PUBLISHED_TREE_GENES, published_tree_inputs
from evoforecast.models.input_genes import default_inputs
from evoforecast.models.learner import Examples, Learner
from evoforecast.models.recipe import Recipe, Situation
from evoforecast.models.tabular import Tabular
from evoforecast.search import Choice, Flag, Genetic, Random, Space

WARM_ROUND_SHARE = 0.05


class BoostingLearner(Learner):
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
        table = xgb.QuantileDMatrix(examples.x, examples.y, max_bin=self.max_bin, nthread=1)
        booster = xgb.train(options, table, max(round(share * self.n_estimators), 1), xgb_model=start)
        return {"booster": np.frombuffer(booster.save_raw("ubj"), np.uint8)}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        return _booster(learned).inplace_predict(x).reshape(len(x), -1)


def _booster(learned: Learned) -> xgb.Booster:
    return xgb.Booster({"nthread": 1}, model_file=bytearray(learned["booster"]))


class Boosting(Tabular):
    learner_type = BoostingLearner


def xgboost(situation: Situation) -> Recipe:
    rounds = situation.by_effort(150, 300, 600)
    settings = default_inputs(situation, "stepwise") | {
        "base": "ridge", "n_estimators": rounds, "learning_rate": 12 / rounds, "max_depth": 5, "subsample": 0.7,
        "colsample_bytree": 0.4, "min_child_weight": 20, "max_bin": 64, "loss": "huber",
    }  # fmt: skip
    genes = {
        "base": Choice(["none", "ridge"]),
        "max_depth": Choice([2, 3, 5, 7]),
        "min_child_weight": Choice([5, 20, 80, 300]),
        "rescale": Flag(),
        "level": Flag(),
    }
    searcher = Genetic(population=4, generations=situation.by_effort(1, 2, 5), screening=8, start=(settings,))
    return Recipe(Boosting, settings, Space(genes), situation.by_effort(None, searcher, searcher))


def xgboost_published(situation: Situation) -> Recipe:
    shares = Choice([0.2, 0.5, 0.7, 1.0])
    genes = PUBLISHED_TREE_GENES | {"base_score": shares, "colsample_bytree": shares}
    return Recipe(Boosting, published_tree_inputs(situation), Space(genes), Random(trials=100), fitness="mape")
