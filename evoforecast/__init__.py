"""Evolutionary hyperparameter search for forecasting electricity load, price and wind."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evoforecast.api import clean, compare, export, predict, read, run
    from evoforecast.errors import InputError
    from evoforecast.experiment.result import Run, open_run
    from evoforecast.models.catalogue import register_model
    from evoforecast.models.forecaster import Forecaster
    from evoforecast.search.estimator import GeneticSearchCV

__all__ = [
    "Forecaster", "GeneticSearchCV", "InputError", "Run", "clean", "compare", "export", "open_run", "predict", "read",
    "register_model", "run",
]  # fmt: skip

_HOMES = {
    "Forecaster": "models.forecaster",
    "GeneticSearchCV": "search.estimator",
    "InputError": "errors",
    "Run": "experiment.result",
    "open_run": "experiment.result",
    "register_model": "models.catalogue",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `--help` and worker processes start quickly.
    if name not in __all__:
        raise AttributeError(f"module 'evoforecast' has no attribute '{name}'")
    return getattr(importlib.import_module(f"evoforecast.{_HOMES.get(name, 'api')}"), name)
