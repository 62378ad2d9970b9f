"""Fully specified models, and the three jobs that workers do with them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evoforecast.evaluation.backtest import backtest
from evoforecast.evaluation.validation import Validation
from evoforecast.models.forecaster import Forecaster, Task
from evoforecast.series import Series


@dataclass(frozen=True)
class Member:
    """One finalist or pool component of the entry `model`."""

    model: str
    kind: str
    forecaster: type[Forecaster]
    settings: dict[str, Any]
    task: Task

    def build(self) -> Forecaster:
        return self.forecaster(self.settings, self.task)

    def settled(self, settings: dict[str, Any]) -> "Member":
        return replace(self, settings=self.settings | settings)


def validate(validation: Validation, member: Member) -> dict[str, Any]:
    model = member.build()
    validation.fit([model])
    return {"forecast": validation.forecast(model), "settled": model.settled(), "description": model.describe()}


def run_backtest(
    series: Series, origins: np.ndarray, refit_every: int, keep_model: bool, member: Member
) -> dict[str, Any]:
    model = member.build()
    return {"forecast": backtest(model, series, origins, refit_every), "learned": model.learned if keep_model else None}


def fit_on_all(series: Series, member: Member) -> dict[str, Any]:
    model = member.build()
    model.fit(series.head(len(series)))
    return {"learned": model.learned}
