"""Any scikit-learn regressor as a model on the input table."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from evoforecast._utils.errors import unknown
from evoforecast._utils.fingerprint import fingerprint
from evoforecast._utils.settings import Parameters
from evoforecast.models.contract.forecaster import Task
from evoforecast.models.contract.hooks import Description, Learned
from evoforecast.models.contract.learner import Examples, Learner
from evoforecast.models.contract.tabular import Tabular

PREFIX = "regressor__"
"""Marks a setting as one of the regressor's parameters, as against one of the inputs."""


@dataclass(frozen=True, eq=False)
class Prototype:
    """An unfitted regressor. Settings hold plain data, so `choices` has the objects that their labels stand for."""

    estimator: Any
    choices: dict[str, dict[str, Any]] = field(default_factory=dict)

    def __str__(self) -> str:
        # Seeds and the keys of stored jobs follow from this text.
        return f"{type(self.estimator).__name__} {fingerprint(self.estimator)[:8]}"

    def build(self, parameters: Parameters, seed: int) -> Any:
        """Return a clone with the parameters. Where the user has left it open, it is seeded and uses one thread."""
        from sklearn.base import clone

        chosen = {
            name: self.choices[name][value] if name in self.choices else value for name, value in parameters.items()
        }
        estimator = clone(self.estimator).set_params(
            **{name: clone(value, safe=False) for name, value in chosen.items()}
        )
        defaults = {"random_state": seed, "n_jobs": 1}
        settings = estimator.get_params()
        unset = {name: name.rpartition("__")[2] for name, value in settings.items() if value is None}
        estimator.set_params(**{name: defaults[key] for name, key in unset.items() if key in defaults})
        for part in (estimator, *settings.values()):
            if type(part).__module__.startswith("lightgbm") and not {"verbose", "verbosity"} & set(part.get_params()):
                part.set_params(verbose=-1)
        return estimator


class RegressorLearner(Learner):
    """Fits one clone of the regressor for each output."""

    regressor: Any
    parameters: Parameters = Field(default_factory=dict)

    def fit(self, examples: Examples) -> Learned:
        estimators = [self.regressor.build(self.parameters, examples.task.seed) for _ in examples.y.T]
        for estimator, target in zip(estimators, examples.y.T, strict=True):
            try:
                estimator.fit(examples.x, target)
            except ValueError as error:
                if target.min() < 0 and re.search(r"negative|positive|NaN|valid range", str(error)):
                    raise ValueError(
                        f"Its target is centred and scaled, and so has negative values. {error}"
                    ) from error
                raise
        return {"estimators": estimators}

    def predict(self, learned: Learned, x: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings():
            # LightGBM makes up names for an array's columns, and then misses them.
            warnings.filterwarnings("ignore", "X does not have valid feature names")
            return np.column_stack([estimator.predict(x) for estimator in learned["estimators"]])

    def describe(self, learned: Learned, columns: list[str]) -> Description:
        importance = np.asarray(getattr(learned["estimators"][0], "feature_importances_", ()), float)
        if importance.shape != (len(columns),) or not importance.sum() > 0:
            return {}
        return {"importance": dict(zip(columns, (importance / importance.sum()).tolist(), strict=True))}


class Regressor(Tabular):
    """A user's regressor on the input table. Its setting `regressor` is a `Prototype`."""

    learner_type = RegressorLearner

    def __init__(self, settings: Parameters, task: Task) -> None:
        parameters = {key.removeprefix(PREFIX): value for key, value in settings.items() if key.startswith(PREFIX)}
        known = settings["regressor"].estimator.get_params()
        for name in parameters.keys() - known.keys():
            if name.partition("__")[0] not in parameters:
                raise unknown("parameter of the regressor:", name, known)
        others = {key: value for key, value in settings.items() if not key.startswith(PREFIX)}
        super().__init__(others | {"parameters": parameters}, task)
